"""The figure of the catch curve."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange, band, retrospective
from mse.views.figures.style import BLUE, GREY, VERMILION, say
from procedures.assessment import Assessment
from procedures.data import Data

MOST_YEARS = 6


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The newest catch curves, the last selection ogive, and mortality over the years."""
    count = len(assessment.series("z"))
    panels = [partial(_curve, assessment, row) for row in range(max(count - MOST_YEARS, 0), count)]
    panels.append(partial(_ogive, assessment, data))
    if count > 1:
        trends = {"z": "Total mortality Z, per year", "f_m": "F/M"}
        panels += [
            partial(_trend, assessment, name, label) for name, label in trends.items() if assessment.series(name)
        ]
    if "retrospective" in assessment.tables:
        panels.append(partial(retrospective, assessment, "z", "Z"))
    return arrange(panels, assessment, title)


def _curve(assessment: Assessment, row: int, panel: Axes) -> None:
    ages, heights, used, intercept = (assessment.curves[name][row] for name in ("ages", "heights", "used", "intercept"))
    z, from_lengths = assessment.series("z")[row], assessment.curves["source"] == "lengths"
    panel.plot(ages[used], heights[used], "o", color=BLUE, markersize=4, label="fitted")
    panel.plot(ages[~used], heights[~used], "o", color=GREY, markersize=4, fillstyle="none", label="left out")
    seen = ages[used & np.isfinite(heights)]
    panel.plot(seen, intercept - z.estimate * seen, color=VERMILION)
    panel.set(
        title=f"{z.year}: Z = {z.estimate:.2f} ({z.low:.2f} to {z.high:.2f})",
        xlabel="Age from length, years" if from_lengths else "Age",
        ylabel="ln(N/dt)" if from_lengths else "ln N",
    )
    if z.year == assessment["z"].year:
        panel.legend(frameon=False, fontsize=8)


def _ogive(assessment: Assessment, data: Data, panel: Axes) -> None:
    curves, year = assessment.curves, assessment["z"].year
    half, most = curves["ogives"][-1]
    if np.isnan(half):
        say(panel, f"No ascending limb in {year},\nand so no selection ogive")
        return
    limb = slice(0, curves["used"][-1].argmax() + 1)
    sizes = curves["sizes"][limb]
    smooth = np.linspace(max(sizes[0], half - 3 * (most - half)), max(sizes[-1], most), 200)
    panel.plot(sizes, curves["selected"][-1, limb], "o", color=BLUE, markersize=4)
    panel.plot(smooth, 1 / (1 + 19 ** ((half - smooth) / (most - half))), color=VERMILION)
    panel.plot([smooth[0], half, half], [0.5, 0.5, 0], ":", color=GREY)
    unit = f", {data.lengths.unit}" if data.lengths and data.lengths.unit else ""
    panel.set(
        title=f"Selection in {year}: 50% at {half:.3g}, 95% at {most:.3g}",
        xlabel=f"Length{unit}" if curves["source"] == "lengths" else "Age",
        ylabel="Probability of capture",
        ylim=(0, None),
    )


def _trend(assessment: Assessment, quantity: str, label: str, panel: Axes) -> None:
    band(assessment, quantity, label, panel)
    if quantity == "f_m":
        panel.axhline(1, color=GREY, linestyle=":")
