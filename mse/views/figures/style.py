"""What the figures have in common. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import io
import textwrap
from collections.abc import Mapping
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


def set_margins(figure: Figure, rows: int, columns: int, inches: Mapping[str, float]) -> None:
    """Lay out a grid whose labels have known sizes. Measuring them would take as long as drawing the figure.

    `inches` are the room at the `left`, `right`, `top` and `bottom`, and between panels `across` and `down`.
    """
    (width, height), room = figure.get_size_inches(), inches
    wide = (width - room["left"] - room["right"] - (columns - 1) * room["across"]) / columns
    high = (height - room["top"] - room["bottom"] - (rows - 1) * room["down"]) / rows
    figure.set_layout_engine(None)
    sides = room["left"] / width, room["bottom"] / height, 1 - room["right"] / width, 1 - room["top"] / height
    figure.subplots_adjust(*sides, room["across"] / wide, room["down"] / high)


def warm_up() -> None:
    """Load the fonts and the writer of pictures."""
    figure = AnyScriptFigure(figsize=(1, 1))
    figure.suptitle("0")
    figure.savefig(io.BytesIO(), format="png")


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
