"""Isopleths of yield and SPR, their curves at today's size at first capture, and the reference points."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.views.figures.assessments.panels import arrange
from mse.views.figures.style import BLUE, GREEN, GREY, VERMILION
from procedures.assessment import Assessment
from procedures.data import Data

_NAMES = {"f01": "F0.1", "fmax": "Fmax", "fmsy": "FMSY or proxy"}


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """SPR is left out where maturity is unknown."""
    label = "Length at first capture" + (f" ({data.length_unit})" if data.length_unit else "")
    surfaces = [name for name in ("yield_per_recruit", "spr") if name in assessment.tables["per_recruit"]]
    panels = [partial(_isopleths, name, label, assessment) for name in surfaces]
    figure = arrange([*panels, partial(_curves, assessment), partial(_points, assessment)], assessment, title)
    figure.set_size_inches(figure.get_size_inches() * 1.2)
    return figure


def _isopleths(name: str, label: str, assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["per_recruit"]
    rates, sizes = np.unique(table["f"]), np.unique(table["lc"])
    surface, is_spr = table[name].reshape(len(sizes), len(rates)), name == "spr"
    levels = np.linspace(0, 1, 11) if is_spr else 8
    panel.contourf(rates, sizes, surface, levels, cmap="Greens" if is_spr else "Blues", alpha=0.55)
    panel.clabel(panel.contour(rates, sizes, surface, levels, colors=GREY, linewidths=0.6), fontsize=7, fmt="%.3g")
    panel.axhline(assessment.curves["lc"], color="black", linewidth=0.8, linestyle=":")
    if f := assessment.curves["current_f"]:
        panel.plot(f, assessment.curves["lc"], "o", color=VERMILION)
        panel.annotate("today", (f, assessment.curves["lc"]), (5, 5), textcoords="offset points", color=VERMILION)
    panel.set(title="SPR" if is_spr else "Yield per recruit", xlabel="F per year", ylabel=label)


def _curves(assessment: Assessment, panel: Axes) -> None:
    table = assessment.tables["per_recruit"]
    rows = table["lc"] == assessment.curves["lc"]
    rates, yields = table["f"][rows], table["yield_per_recruit"][rows]
    panel.plot(rates, yields / (yields.max() or 1), color=BLUE, label="yield, over the highest shown")
    if "spr" in table:
        panel.plot(rates, table["spr"][rows], color=GREEN, linestyle="--", label="SPR")
    if f := assessment.curves["current_f"]:
        panel.axvline(f, color=VERMILION, linewidth=1, label="today")
    panel.set(title=f"With first capture at {assessment.curves['lc']:.3g}", xlabel="F per year", ylim=(0, 1.05))
    panel.legend(fontsize=8)


def _points(assessment: Assessment, panel: Axes) -> None:
    names, f = assessment.tables["reference_points"]["point"], assessment.curves["current_f"]
    values = np.array([assessment[name][2:] for name in names])
    typical = np.nanmax([*values[:, 0], f or 0, 0.01])
    right = 1.1 * min(np.nanmax([*values.ravel(), typical]), 2.5 * typical)
    for place, (estimate, low, high) in enumerate(values):
        if np.isnan(estimate):
            panel.text(0.02 * right, place, "undefined", va="center", color=GREY, fontsize=9)
        else:
            panel.hlines(place, low, np.fmin(high, right), color=BLUE, alpha=0.4, linewidth=5)
            panel.plot(estimate, place, "o", color=BLUE)
    if f:
        panel.axvline(f, color=VERMILION, linewidth=1)
    panel.set_yticks(range(len(names)), [_NAMES.get(name, f"F{name[5:]}%") for name in names])
    panel.set(title="Reference points, with 95% intervals", xlabel="F per year", xlim=(0, right))
    panel.set_ylim(len(names) - 0.5, -0.5)
