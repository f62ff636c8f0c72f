"""What the figures have in common. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.fonts import AnyScriptFigure

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000")
MARKERS = "osD^vP"
YEARS = "Years since management began"


def new_figure(width: float, height: float) -> Figure:
    """A figure, in inches, that leaves pyplot's global state alone."""
    return AnyScriptFigure(figsize=(width, height), dpi=110, layout="constrained")


def plain(text: str, width: int = 60, lines: int = 3) -> str:
    """A user's text, wrapped, and with no dollar sign that matplotlib would take for mathematics."""
    return "\n".join(textwrap.wrap(text, width, max_lines=lines, placeholder=" …")).replace("$", r"\$")


def series_style(place: int) -> dict[str, Any]:
    """A colour and a marker, so that neither alone has to tell series apart."""
    return {"color": COLOURS[place % len(COLOURS)], "marker": MARKERS[place % len(MARKERS)]}


def say(panel: Axes, text: str) -> None:
    """Put words in a panel that has nothing to draw."""
    panel.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=panel.transAxes)
    panel.set_axis_off()


def notice(title: str, text: str = "No scenario ran to the end.") -> Figure:
    """A figure that says why there is nothing to draw."""
    figure = new_figure(7, 2.5)
    figure.suptitle(plain(title, 70))
    say(figure.subplots(), text)
    return figure
