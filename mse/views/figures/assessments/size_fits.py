"""The layout that LB-SPR and S6 share: a row of summaries above each year's sizes and their fit."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fishmse_common.settings import Array
from mse.views.figures.assessments.panels import band
from mse.views.figures.style import GREY, VERMILION, new_figure, plain
from procedures.assessment import Assessment

MOST_YEARS, _COLUMNS = 30, 5


def lay_out(
    assessment: Assessment,
    title: str,
    summaries: Sequence[Callable[[Axes], None]],
    years: Sequence[int],
    fit: Callable[[int, Axes], None],
    labels: tuple[str, str],
) -> Figure:
    """`fit` draws one year, and `labels` are of its axes. Only the newest 30 years are drawn."""
    shown = years[-MOST_YEARS:]
    columns = min(len(shown), _COLUMNS if len(shown) != 6 else 3)
    rows = -(-len(shown) // columns)
    heights = 3.4, 1.2 + 1.5 * rows
    figure = new_figure(12.5, sum(heights))
    figure.suptitle(plain(title if assessment.status == "ok" else f"{title} ({assessment.status})", 100))
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    for place, draw in enumerate(summaries, 1):
        draw(panel := top.add_subplot(1, len(summaries), place))
        panel.title.set_fontsize(10)
    first = None
    for place, year in enumerate(shown, 1):
        fit(year, panel := bottom.add_subplot(rows, columns, place, sharex=first))
        panel.set_title(str(year), fontsize=9, pad=2)
        panel.tick_params(labelsize=8)
        first = first or panel
    which = f", the newest {MOST_YEARS} years" if len(years) > MOST_YEARS else ""
    bottom.suptitle(f"Observed (bars) and fitted (line){which}", fontsize=10)
    bottom.supxlabel(labels[0], fontsize=10)
    bottom.supylabel(labels[1], fontsize=10)
    return figure


def histogram(edges: Array, observed: Array, fitted: Array, panel: Axes) -> None:
    """One year's classes."""
    panel.stairs(observed, edges, fill=True, color=GREY, alpha=0.4)
    panel.plot((edges[:-1] + edges[1:]) / 2, fitted, color=VERMILION, linewidth=1.3)


def by_year(assessment: Assessment, quantity: str, title: str, reference: float, panel: Axes) -> None:
    """A quantity with its band, on an axis that takes in a reference value."""
    band(assessment, quantity, f"{title}, with 95% limits", panel)
    panel.set_ylim(0, max(panel.get_ylim()[1], 1.15 * reference))
    years = np.array([row.year for row in assessment.series(quantity)])
    if len(years) == 1:
        panel.set_xlim(years[0] - 1, years[0] + 1)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
