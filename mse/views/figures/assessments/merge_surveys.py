"""The merged index among its surveys."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange
from mse.views.figures.style import GREY, plain, series_style
from procedures.assessment import Assessment
from procedures.data import Data


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The trend with each survey over its q, the residuals, and the q's, which also serve as the legend."""
    fit = {name: np.asarray(column) for name, column in assessment.tables["index_fit"].items()}
    surveys = assessment.tables["surveys"]

    def points(panel: Axes, values: np.ndarray) -> None:
        for place, name in enumerate(surveys["series"]):
            rows = fit["series"] == name
            panel.plot(fit["year"][rows], values[rows], linestyle="none", markersize=4, **series_style(place))

    def trend(panel: Axes) -> None:
        years, median, low, high = np.array([row[1:] for row in assessment.series("index")], dtype=float).T
        scaled = fit["observed"] / fit["fitted"] * np.interp(fit["year"], years, median)
        panel.fill_between(years, low, high, color=GREY, alpha=0.2, linewidth=0)
        panel.plot(years, median, color="black")
        points(panel, scaled)
        top = 1.05 * max(scaled.max(), min(high.max(), 2 * median.max()))
        panel.set(title="Merged index, 95% limits, and surveys ÷ q", xlabel="Year", ylim=(0, top))

    def residuals(panel: Axes) -> None:
        panel.axhline(0, color=GREY, linewidth=0.8)
        points(panel, assessment.curves["residuals"])
        panel.set(title="Log residuals, in SDs", xlabel="Year")

    def catchability(panel: Axes) -> None:
        for place, (q, low, high) in enumerate(zip(surveys["q"], surveys["low"], surveys["high"], strict=True)):
            panel.plot([low, high], [place, place], color=series_style(place)["color"])
            panel.plot(q, place, **series_style(place))
        panel.set_yticks(range(len(surveys["q"])), [plain(name, 20, 2) for name in surveys["series"]])
        panel.set(title="q, with 95% limits", ylim=(len(surveys["q"]) - 0.5, -0.5))
        if max(surveys["high"]) > 30 * min(surveys["low"]):
            panel.set_xscale("log")

    return arrange([trend, residuals, catchability], assessment, title)
