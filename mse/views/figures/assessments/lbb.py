"""LBB's figure: the pooled lengths, the fits of the first and last years, and the course of Lc, F/M and B/B0."""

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
    """The authors' six panels, with one more for `shown_year` and for retrospective runs."""
    unit = present(data.lengths, "lengths").unit
    label = f"Length ({unit})" if unit else "Length"
    years = [row.year for row in assessment.series("b_b0")]
    shown = [year for year in years if year in (years[0], assessment.curves["shown_year"], years[-1])]
    panels: list[Callable[[Axes], None]] = [partial(_pooled, assessment, label)]
    panels += [partial(_year, assessment, year, label) for year in shown]
    panels += [partial(draw, assessment) for draw in (_first_capture, _pressure, _biomass)]
    if "retrospective" in assessment.tables:
        panels.append(partial(retrospective, assessment, "b_b0", "B/B0"))
    return arrange(panels, assessment, title, 4 if len(panels) > 6 else 3)


def _pooled(assessment: Assessment, label: str, panel: Axes) -> None:
    (lengths, shares), priors = assessment.curves["all_years"], assessment.curves["priors"]
    panel.plot(lengths, shares, "o", color=GREY, markersize=3)
    marks = {"Lstart": priors.fully_selected, "Linf": priors.linf[0]}
    _lengths(panel, marks if assessment.curves["gillnet"] else {"Lc": priors.lc[0]} | marks, label)
    panel.set_title("All years, with the priors")


def _year(assessment: Assessment, year: int | None, label: str, panel: Axes) -> None:
    table = assessment.tables["length_fit"]
    lengths, observed, fitted = (table[name][table["year"] == year] for name in ("length", "observed", "fitted"))
    value = {row.quantity: row.estimate for row in assessment.rows if row.year in (year, None)}
    panel.plot(lengths, observed, "o", color=GREY, markersize=3)
    panel.plot(lengths, fitted, color=BLUE)
    _lengths(panel, {"Lc": value["lc"], "Lopt": value["lopt"], "Linf": value["linf"]}, label)
    panel.set_title(f"{year}: Z/K {value['z_k']:.3g}, B/B0 {value['b_b0']:.2g}")


def _lengths(panel: Axes, marks: dict[str, float], label: str) -> None:
    """Mark lengths, and name them at heights that keep them apart."""
    for place, (name, length) in enumerate(marks.items()):
        panel.axvline(length, color=GREEN, linewidth=0.8, linestyle=":")
        side = "right" if name == "Linf" else "left"
        where = panel.get_xaxis_transform()
        panel.text(length, 0.98 - 0.06 * place, f" {name} ", color=GREEN, ha=side, va="top", transform=where)
    panel.set(xlabel=label, ylabel="Share of the fish", xlim=(0, None), ylim=(0, 1.2 * panel.get_ylim()[1]))


def _first_capture(assessment: Assessment, panel: Axes) -> None:
    gillnet = assessment.curves["gillnet"]
    band(assessment, "lc", "Length selected best" if gillnet else "Length at first capture", panel)
    _levels(panel, {"Lopt" if gillnet else "Lc_opt": assessment["lc_opt"].estimate})


def _pressure(assessment: Assessment, panel: Axes) -> None:
    band(assessment, "f_m", "F/M", panel)
    _levels(panel, {"F = M": 1.0})


def _biomass(assessment: Assessment, panel: Axes) -> None:
    band(assessment, "b_b0", "B/B0 of the exploited sizes", panel)
    bmsy = assessment["bmsy_b0"].estimate
    _levels(panel, {"BMSY": bmsy, "Half of BMSY": bmsy / 2})


def _levels(panel: Axes, levels: dict[str, float]) -> None:
    for (name, level), colour, style in zip(levels.items(), (GREEN, VERMILION), ("--", ":"), strict=False):
        panel.axhline(level, color=colour, linewidth=1, linestyle=style, label=name)
    panel.set_ylim(0, max(panel.get_ylim()[1], 1.3 * max(levels.values())))
    if np.ptp(years := panel.lines[0].get_xdata()) == 0:
        panel.set_xlim(np.min(years) - 1.2, np.max(years) + 1.2)
    panel.legend(fontsize=8)
