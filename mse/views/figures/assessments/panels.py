"""Panels and layout that the methods' figures share."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, MaxNLocator

from mse.views.figures.style import BLUE, COLOURS, GREY, new_figure, plain, set_margins
from procedures.assessment import Assessment
from procedures.data import Composition
from procedures.plus_groups import plus_classes

_MARGINS = {"left": 0.9, "right": 0.25, "top": 0.7, "bottom": 0.55, "across": 0.95, "down": 0.8}


def arrange(
    panels: Sequence[Callable[[Axes], None]],
    assessment: Assessment,
    title: str,
    columns: int = 0,
    *,
    plain_panels: bool = False,
) -> Figure:
    """Draw panels in a grid, under a title that gives any status but "ok".

    `plain_panels` have only numbers and one line of text on each side, and so need no measuring.
    """
    columns = columns or (min(len(panels), 3) if len(panels) <= 9 and len(panels) != 4 else 4 if len(panels) > 4 else 2)
    rows = -(-len(panels) // max(columns, 1))
    figure = new_figure(max(4.1 * columns, 6), 0.5 + 3.1 * max(rows, 1))
    if plain_panels:
        set_margins(figure, rows, columns, _MARGINS)
    for place, draw in enumerate(panels, 1):
        draw(panel := figure.add_subplot(rows, columns, place))
        if plain_panels:
            panel.set_title(panel.get_title(), y=1, color=panel.title.get_color())
            for axis in (panel.xaxis, panel.yaxis):
                if isinstance(ticks := axis.get_major_locator(), AutoLocator):
                    ticks.set_params(nbins=5)
        panel.title.set_fontsize(10)
        if panel.get_xlabel() == "Year":
            panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    figure.suptitle(plain(title if assessment.status == "ok" else f"{title} ({assessment.status})", 100))
    return figure


def mark_plus_group(lengths: Composition, year: int, panel: Axes) -> None:
    """Hatch a year's plus group, if it has one, on an axis of length."""
    column = year - lengths.first_year
    if (place := plus_classes(lengths)[column]) < len(lengths.labels):
        panel.axvspan(*lengths.edges[place : place + 2], fill=False, hatch="//", color=GREY, alpha=0.5, linewidth=0)
        text = f" {lengths.labels[place]:g}+"
        panel.text(lengths.edges[place + 1], 0.5, text, transform=panel.get_xaxis_transform(), color=GREY, fontsize=8)


def band(assessment: Assessment, quantity: str, title: str, panel: Axes) -> None:
    """A yearly quantity with its 95% band, which may run off the top."""
    years, estimate, low, high = np.array([row[1:] for row in assessment.series(quantity)], dtype=float).T
    if len(years) > 1:
        panel.fill_between(years, low, high, color=BLUE, alpha=0.2, linewidth=0)
    else:
        panel.vlines(years, low, high, color=BLUE, alpha=0.4, linewidth=6)
    panel.plot(years, estimate, color=BLUE, marker="." if len(years) < 20 else None)
    top = min(np.nanmax([*high, *estimate]), 2 * np.nanmax(estimate))
    panel.set(title=title, xlabel="Year", ylim=(min(0, np.nanmin(estimate)), 1.05 * max(top, 0.1)))


def retrospective(assessment: Assessment, quantity: str, title: str, panel: Axes) -> None:
    """The full fit, with a line for each peel."""
    rho = "".join(f", Mohn's rho {row.estimate:.2f}" for row in assessment.series(f"mohn_rho_{quantity}"))
    band(assessment, quantity, f"Retrospective: {title}{rho}", panel)
    table = {name: np.asarray(column) for name, column in assessment.tables["retrospective"].items()}
    for peel in dict.fromkeys(table["peel"]):
        rows = (table["peel"] == peel) & (table["quantity"] == quantity)
        colour = COLOURS[1 + (peel - 1) % (len(COLOURS) - 1)]
        panel.plot(table["year"][rows], table["estimate"][rows], color=colour, linewidth=1, marker="o", markevery=[-1])
