"""The figure of the depletion methods."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.views.figures.assessments.panels import arrange
from mse.views.figures.style import BLUE, GREEN, GREY, VERMILION
from procedures.assessment import Assessment
from procedures.data import Data


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The line or the catch rates, the fit to the catches, its residuals, abundance and F."""
    table, curves = assessment.tables["steps"], assessment.curves
    steps, start = table["step"], f" (step {table['step'][0]} is {table['date'][0]})" if "date" in table else ""
    effort = np.where(table["effort"] > 0, table["effort"], np.nan)

    def by_step(panel: Axes, heading: str, bottom: float | None = 0) -> None:
        for place, step in enumerate(curves.get("pulses", ())):
            panel.axvline(step, color=GREEN, linestyle=":", label=None if place else "recruits")
        panel.set(title=heading, xlabel=f"Step{start}", ylim=(bottom, None))
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))

    def rates(panel: Axes) -> None:
        if "line" in curves:
            panel.plot(curves["x"], curves["y"], "o", color=BLUE, markersize=4)
            panel.plot(curves["x"], curves["line"], color=VERMILION)
            panel.set(title=curves["axes"][1], xlabel=curves["axes"][0])
        else:
            panel.plot(steps, table["catch"] / effort, "o", color=BLUE, markersize=3)
            panel.plot(steps, table["predicted"] / effort, color=VERMILION)
            by_step(panel, "Catch per effort")

    def catches(panel: Axes) -> None:
        panel.plot(steps, table["catch"], "o", color=BLUE, markersize=3, label="observed")
        panel.plot(steps, table["predicted"], color=VERMILION, label="fitted")
        by_step(panel, "Catch")
        panel.legend(frameon=False, fontsize=8)

    def efforts(panel: Axes) -> None:
        panel.bar(steps, effort, color=GREY)
        by_step(panel, "Effort")

    def residuals(panel: Axes) -> None:
        panel.axhline(0, color=GREY, linewidth=1)
        panel.plot(steps, table["residual"], "o", color=BLUE, markersize=3)
        by_step(panel, "Residuals", None)

    def abundance(panel: Axes) -> None:
        top = min(np.nanmax(table["high"]), 2.5 * table["abundance"].max())
        panel.fill_between(steps, table["low"], np.minimum(table["high"], 2 * top), color=BLUE, alpha=0.2, linewidth=0)
        panel.plot(steps, table["abundance"], color=BLUE)
        by_step(panel, "Abundance, with 95% limits")
        panel.set_ylim(0, 1.05 * top)

    def mortality(panel: Axes) -> None:
        panel.bar(steps, table["f"], color=BLUE)
        by_step(panel, "F per step")

    return arrange([rates, catches, residuals, abundance, mortality, efforts], assessment, title)
