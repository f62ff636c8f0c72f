"""What the figures have in common. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import textwrap

from matplotlib.figure import Figure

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


def new_figure(width: float, height: float) -> Figure:
    """A figure, in inches, that leaves pyplot's global state alone."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def plain(text: str, width: int = 60, lines: int = 3) -> str:
    """A user's text, wrapped, and with no dollar sign that matplotlib would take for mathematics."""
    return "\n".join(textwrap.wrap(text, width, max_lines=lines, placeholder=" …")).replace("$", r"\$")
