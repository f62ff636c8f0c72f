"""The figure of total mortality from mean length."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange, band, retrospective
from mse.views.figures.style import BLUE, GREEN, GREY, VERMILION
from procedures.assessment import Assessment
from procedures.data import Data, present


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The fit to the mean lengths, Z, F with its reference points, residuals, and the choice of Lc."""
    panels: list[Callable[[Axes], None]] = [partial(_fit, assessment), partial(_z, assessment)]
    if assessment.series("f"):
        panels.append(partial(_f, assessment))
    if "models" in assessment.tables:
        panels.append(partial(_residuals, assessment))
    if "lc_check" in assessment.tables:
        panels += [partial(_lengths, assessment, data), partial(_lc_check, assessment)]
    if "retrospective" in assessment.tables:
        panels.append(partial(retrospective, assessment, "z", "Z"))
    return arrange(panels, assessment, title)


def _fit(assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["residuals"]
    sizes = 6 + 24 * table["weight"] / table["weight"].max()
    panel.scatter(table["year"], table["observed"], sizes, color="black", label="Observed")
    panel.plot(table["year"], table["fitted"], color=BLUE, label="Fitted")
    for place, row in enumerate(row for row in assessment.rows if row.quantity.startswith("change_year")):
        panel.axvline(row.estimate, color=GREY, linestyle=":", label=None if place else "Change in Z")
    panel.set(title=f"Mean length above {assessment['lc'].estimate:g}", xlabel="Year")
    _finish(assessment, panel)


def _z(assessment: Assessment, panel: Axes) -> None:
    band(assessment, "z", "Total mortality Z", panel)
    if rows := assessment.series("z_equilibrium"):
        years, alone = np.array([row[1:3] for row in rows], dtype=float).T
        panel.plot(years, alone, "x", color=GREY, markersize=4, label="Each year as an equilibrium")
        panel.set_ylim(0, max(panel.get_ylim()[1], 1.1 * np.quantile(alone, 0.95)))
    _finish(assessment, panel)


def _f(assessment: Assessment, panel: Axes) -> None:
    band(assessment, "f", "Fishing mortality F", panel)
    for name, label, colour, dashes in (("f01", "F0.1", GREEN, "--"), ("f_spr35", "F35%", VERMILION, ":")):
        for row in assessment.series(name):
            panel.axhline(row.estimate, color=colour, linestyle=dashes, label=label)
            panel.set_ylim(0, max(panel.get_ylim()[1], 1.1 * row.estimate))
    _finish(assessment, panel)


def _residuals(assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["residuals"]
    panel.axhline(0, color=GREY, linewidth=1)
    panel.plot(table["year"], table["residual"], "o", color=BLUE, markersize=3)
    panel.set(title="Standardised residuals", xlabel="Year")


def _lengths(assessment: Assessment, data: Data, panel: Axes) -> None:
    lengths = present(data.lengths, "lengths")
    pooled = np.nansum(lengths.values[0], axis=0)
    panel.stairs(pooled / pooled.sum(), lengths.edges, fill=True, color=BLUE, alpha=0.3)
    panel.axvline(assessment["lc"].estimate, color=VERMILION, label="Lc")
    panel.set(title="Share of the fish, all years", xlabel="Length" + (f" ({lengths.unit})" if lengths.unit else ""))
    panel.legend(frameon=False, fontsize=8)


def _lc_check(assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["lc_check"]
    panel.plot(table["lc"], table["mean_z"], "o-", color=BLUE, label="Mean over the years")
    panel.plot(table["lc"], table["newest_z"], "x--", color=VERMILION, label="Newest year")
    top = 1.3 * max(*table["mean_z"], *table["newest_z"])
    panel.set(title="Z at larger Lc: it should be level", xlabel="Lc", ylim=(0, top))
    panel.legend(frameon=False, fontsize=8)


def _finish(assessment: Assessment, panel: Axes) -> None:
    years = assessment.tables["residuals"]["year"]
    panel.set_xlim(years[0] - 0.6, years[-1] + 0.6)
    if panel.get_legend_handles_labels()[0]:
        panel.legend(frameon=False, fontsize=8)
