"""The Powell–Wetherall plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange
from mse.views.figures.style import BLUE, GREY, VERMILION
from procedures.assessment import Assessment
from procedures.data import Data, present


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The pooled lengths, the line that meets the axis at Linf, and the resamples."""
    lengths, curves = present(data.lengths, "lengths"), assessment.curves
    cutoffs, used, unit = lengths.edges[:-1], curves["used"], f", {lengths.unit}" if lengths.unit else ""
    linf, z_k = assessment["linf"].estimate, assessment["z_k"].estimate

    def numbers(panel: Axes) -> None:
        colours = np.where(used, BLUE, "#BBBBBB").tolist()
        panel.bar(cutoffs, curves["numbers"], np.diff(lengths.edges), align="edge", color=colours)
        panel.set(title="Pooled lengths", xlabel=f"Length{unit}", ylabel="Numbers")

    def line(panel: Axes) -> None:
        panel.plot(cutoffs[used], curves["excess"][used], "o", color=BLUE, markersize=4, label="fitted")
        panel.plot(cutoffs[~used], curves["excess"][~used], "o", color=GREY, markersize=4, mfc="none", label="left out")
        ends = np.array([cutoffs[used][0], min(linf, 2 * lengths.edges[-1])])
        panel.plot(ends, (linf - ends) / (1 + z_k), color=VERMILION)
        panel.set(title=f"Linf = {linf:.4g}, Z/K = {z_k:.2f}", xlabel=f"Cutoff L′{unit}", ylim=(0, None))
        panel.set_ylabel("Mean length above L′, less L′")
        panel.legend(frameon=False, fontsize=8)

    def resamples(panel: Axes) -> None:
        draws = assessment.draws
        shown = draws["linf"] <= assessment["linf"].high + (assessment["linf"].high - linf)
        panel.plot(draws["linf"][shown], draws["z_k"][shown], ".", color=BLUE, alpha=0.2, markersize=3)
        panel.plot(linf, z_k, "+", color=VERMILION, markersize=12, markeredgewidth=2)
        panel.set(title="Resamples", xlabel=f"Linf{unit}", ylabel="Z/K")

    return arrange([numbers, line, resamples], assessment, title)
