"""The figure of LB-SPR."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishmse_common.formulas import logistic
from mse.views.figures.assessments.panels import mark_plus_group
from mse.views.figures.assessments.size_fits import by_year, histogram, lay_out
from mse.views.figures.style import BLUE, GREEN, SKY, VERMILION
from procedures.assessment import Assessment
from procedures.data import Data, present

SPR_TARGETS, SPR_LIMIT = (0.3, 0.4), 0.2


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """Selectivity against maturity, SPR and F/M by year, and each year's fit."""
    lengths = present(data.lengths, "lengths")
    label = f"Length ({lengths.unit})" if lengths.unit else "Length"
    table = {name: np.array(column) for name, column in assessment.tables["fitted_lengths"].items()}

    def fit(year: int, panel: Axes) -> None:
        rows = table["year"] == year
        histogram(lengths.edges, table["observed"][rows], table["fitted"][rows], panel)
        mark_plus_group(lengths, year, panel)

    summaries = [partial(_ogives, assessment, label), partial(_spr, assessment), partial(_f_m, assessment)]
    return lay_out(assessment, title, summaries, np.unique(table["year"]).tolist(), fit, (label, "Numbers"))


def _ogives(assessment: Assessment, label: str, panel: Axes) -> None:
    traits, newest = assessment.curves["traits"], assessment["sl50"].year
    length = np.linspace(0, traits.linf, 400)
    for place, (half, most) in enumerate(zip(assessment.series("sl50"), assessment.series("sl95"), strict=True)):
        selected = logistic(length, half.estimate, most.estimate - half.estimate)
        if half.year == newest:
            panel.plot(length, selected, color=BLUE, linewidth=2, label=f"Selected, {newest}")
        else:
            panel.plot(length, selected, color=SKY, linewidth=0.7, label=None if place else "Earlier years")
    panel.plot(length, logistic(length, traits.l50, traits.l95 - traits.l50), "k--", label="Mature")
    panel.set(title="Selectivity and maturity", xlabel=label, ylabel="Share")
    panel.legend(fontsize=8)


def _spr(assessment: Assessment, panel: Axes) -> None:
    by_year(assessment, "spr", "SPR", SPR_TARGETS[1], panel)
    panel.axhspan(*SPR_TARGETS, color=GREEN, alpha=0.2, linewidth=0, label="Target")
    panel.axhline(SPR_LIMIT, color=VERMILION, linestyle=":", label="Limit")
    _add_smoothed(assessment, "spr", panel)


def _f_m(assessment: Assessment, panel: Axes) -> None:
    by_year(assessment, "f_m", "F/M", 1, panel)
    panel.axhline(1, color=VERMILION, linestyle=":", label="F = M")
    _add_smoothed(assessment, "f_m", panel)


def _add_smoothed(assessment: Assessment, quantity: str, panel: Axes) -> None:
    years, values = np.array([row[1:3] for row in assessment.series(f"{quantity}_smoothed")], dtype=float).T
    if len(years) > 1:
        panel.plot(years, values, "k--", linewidth=1.2, label="Smoothed")
    panel.legend(fontsize=8, ncols=3)
