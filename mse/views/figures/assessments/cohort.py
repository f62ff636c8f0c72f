"""The newest fit of length cohort analysis, its residuals, F at length, the per-recruit curves, and the trends."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange, band
from mse.views.figures.style import BLUE, COLOURS, GREEN, GREY, VERMILION, series_style
from procedures.assessment import Assessment
from procedures.data import Data

_TRENDS = {"f": "Fully selected F", "spr": "SPR", "sl50": "Length at 50% selection", "recruits": "Recruits"}
_POINTS = {"f": "now", "f01": "F0.1", "f_spr35": "F35%", "fmax": "Fmax"}


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """Trends are drawn if more than one year was fitted."""
    label = "Length" + (f" ({data.lengths.unit})" if data.lengths and data.lengths.unit else "")
    panels = [partial(panel, assessment, label) for panel in (_fit, _residuals, _f_at_length)]
    panels.append(partial(_per_recruit, assessment))
    if len(assessment.series("f")) > 1:
        shown = [name for name in _TRENDS if any(np.isfinite(row.estimate) for row in assessment.series(name))]
        panels += [partial(_trend, assessment, name) for name in shown]
    return arrange(panels, assessment, title, columns=2 if len(panels) == 4 else 4)


def _newest(assessment: Assessment, table: str, *groups: str) -> list[tuple[str, pd.DataFrame]]:
    rows = pd.DataFrame(assessment.tables[table])
    parts = rows[rows["year"] == rows["year"].max()].groupby(list(groups), sort=False)
    return [(" ".join(str(word) for word in key if word != "all") or "all", part) for key, part in parts]


def _fit(assessment: Assessment, label: str, panel: Axes) -> None:
    for place, (name, part) in enumerate(_newest(assessment, "residuals", "sex", "category")):
        panel.plot(part["length"], part["observed"], linestyle="", markersize=3, label=name, **series_style(place))
        panel.plot(part["length"], part["fitted"], color=COLOURS[place])
    panel.set(title=f"Observed and fitted, {assessment['f'].year}", xlabel=label, ylabel="Numbers", ylim=0)
    panel.legend(fontsize=8)


def _residuals(assessment: Assessment, label: str, panel: Axes) -> None:
    for place, (_, part) in enumerate(_newest(assessment, "residuals", "sex", "category")):
        panel.plot(part["length"], part["residual"], linewidth=0.8, markersize=3, **series_style(place))
    panel.axhline(0, color=GREY, linewidth=0.8)
    panel.set(title="Observed less fitted", xlabel=label)


def _f_at_length(assessment: Assessment, label: str, panel: Axes) -> None:
    for place, (name, part) in enumerate(parts := _newest(assessment, "f_at_length", "sex")):
        panel.plot(part["length"], part["f"], color=COLOURS[place], linestyle=("-", "--")[place], label=name)
    panel.set(title="F at length", xlabel=label, ylabel="F per year", ylim=0)
    if len(parts) > 1:
        panel.legend(fontsize=8)


def _per_recruit(assessment: Assessment, panel: Axes) -> None:
    rates, (yields, ssb) = assessment.curves["f"], np.sum(assessment.curves["sums"], axis=0)
    panel.plot(rates, yields / yields.max(), color=BLUE, label="yield, over the highest shown")
    if ssb[0] > 0:
        panel.plot(rates, ssb / ssb[0], color=GREEN, linestyle="--", label="SPR")
    for place, (name, text) in enumerate(_POINTS.items()):
        if assessment.series(name) and (f := assessment[name].estimate) <= rates[-1]:
            colour = VERMILION if name == "f" else GREY
            panel.axvline(f, color=colour, linewidth=0.8)
            panel.annotate(text, (f, 0.02 + 0.06 * place), (2, 0), textcoords="offset points", color=colour, fontsize=8)
    panel.set(title="Per recruit", xlabel="Fully selected F", ylim=(0, 1.05))
    panel.legend(fontsize=8)


def _trend(assessment: Assessment, name: str, panel: Axes) -> None:
    band(assessment, name, _TRENDS[name], panel)
    if females := assessment.series(f"{name}_female"):
        years, estimate, low, high = np.array([row[1:] for row in females], dtype=float).T
        panel.lines[0].set_label("male" if name == "f" else "both sexes")
        panel.fill_between(years, low, high, color=VERMILION, alpha=0.15, linewidth=0)
        panel.plot(years, estimate, color=VERMILION, linestyle="--", label="female")
        panel.set_ylim(top=max(panel.get_ylim()[1], 1.15 * estimate.max()))
        panel.legend(fontsize=8)
