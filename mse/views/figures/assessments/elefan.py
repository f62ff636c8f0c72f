"""The figure of ELEFAN."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from fishmse_common.settings import Array
from mse.views.figures.style import BLUE, GREY, VERMILION, new_figure, plain
from procedures.assessment import Assessment
from procedures.data import Data, present
from procedures.estimators.elefan.model import OLDEST, length_at

MOST_SAMPLES = 48


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The newest samples as they are and restructured, under the growth curves; and the score surface."""
    curves, unit = assessment.curves, present(data.lengths, "lengths").unit
    unit = f", {unit}" if unit else ""
    figure = new_figure(13, 7.2)
    panels = figure.subplot_mosaic([["numbers", "surface"], ["scores", "scan"]], width_ratios=[2, 1])
    shares = curves["numbers"] / curves["numbers"].sum(axis=1, keepdims=True)
    newest = f", the newest {MOST_SAMPLES}" * (len(shares) > MOST_SAMPLES)
    for name, values, heading in (
        ("numbers", shares, f"Samples{newest}"),
        ("scores", curves["scores"], "Restructured: peaks in blue, troughs in grey"),
    ):
        _samples(assessment, values[-MOST_SAMPLES:], panels[name])
        panels[name].set(title=heading, ylabel=f"Length{unit}")
    if assessment.series("c"):
        lines = {str(line.get_label()): line for line in panels["numbers"].lines}
        panels["numbers"].legend(lines.values(), lines.keys(), fontsize=8, loc="upper right", ncols=2)
        _season(assessment, panels["scan"])
    else:
        _scan(assessment, panels["scan"])
    _surface(assessment, panels["surface"], unit)
    for panel in panels.values():
        panel.title.set_fontsize(10)
    figure.suptitle(plain(title if assessment.status == "ok" else f"{title} ({assessment.status})", 100))
    return figure


def _samples(assessment: Assessment, values: Array, panel: Axes) -> None:
    times, edges = assessment.curves["times"][-len(values) :], assessment.curves["edges"]
    gap = float(np.median(np.diff(times))) if len(times) > 1 else 0.5
    scale = 0.9 * gap / np.ptp(np.r_[values.ravel(), 0])
    bars = [
        [(times[row], edges[at]), (end, edges[at]), (end, edges[at + 1]), (times[row], edges[at + 1])]
        for row, at in np.argwhere(values)
        for end in [times[row] + scale * values[row, at]]
    ]
    panel.add_collection(PolyCollection(bars, facecolors=np.where(values[values != 0] > 0, BLUE, "#BBBBBB").tolist()))
    start, end = times[0] - gap, times[-1] + gap
    fits = [("steady", "no season", "black", ":")] * bool(assessment.series("c")) + [
        ("best", "seasonal", VERMILION, "-")
    ]
    for name, label, colour, style in fits:
        curve = assessment.curves[name]
        oldest = np.ceil(OLDEST / curve[1])
        for born in np.arange(start // 1 - oldest, end) + curve[2]:
            if (first := max(start, born)) < (last := min(end, born + oldest)):
                when = np.linspace(first, last, 200)
                panel.plot(when, length_at(curve, when, born), color=colour, linestyle=style, linewidth=1, label=label)
    top = max(edges[1:][values.any(axis=0)].max(initial=0), assessment["linf"].estimate)
    panel.set(xlim=(start, end), ylim=(0, 1.03 * top), xlabel="Year")
    panel.ticklabel_format(axis="x", useOffset=False)


def _surface(assessment: Assessment, panel: Axes, unit: str) -> None:
    linfs, ks, rn = (assessment.curves[name] for name in ("linfs", "ks", "rn"))
    linf, k = assessment["linf"].estimate, assessment["k"].estimate
    mesh = panel.pcolormesh(_cell_edges(linfs), _cell_edges(ks), rn.T, cmap="viridis")
    panel.figure.colorbar(mesh, ax=panel, label="Rn at the best birth date")
    if assessment.draws:
        panel.plot(assessment.draws["linf"], assessment.draws["k"], ".", color="black", markersize=2, label="resamples")
    panel.plot(linf, k, "+", color=VERMILION, markersize=14, markeredgewidth=2, label="best")
    panel.set(title=f"Linf = {linf:.4g}, K = {k:.3g}", xlabel=f"Linf{unit}", ylabel="K, per year", yscale="log")
    _plain_ticks(panel, "y")
    panel.legend(fontsize=8, loc="upper right")


def _scan(assessment: Assessment, panel: Axes) -> None:
    k, rn = assessment["k"].estimate, assessment["rn"].estimate
    panel.plot(assessment.curves["ks"], assessment.curves["rn"].max(axis=0), color=GREY)
    panel.plot(k, rn, "+", color=VERMILION, markersize=14, markeredgewidth=2)
    panel.set(title=f"K scan: best Rn = {rn:.3f}", xlabel="K, per year", ylabel="Rn at the best Linf", xscale="log")
    _plain_ticks(panel, "x")


def _season(assessment: Assessment, panel: Axes) -> None:
    c, ts, dates = assessment["c"].estimate, assessment["ts"].estimate, np.linspace(0, 1, 101)
    if draws := assessment.draws:
        rates = 1 + draws["c"] * np.cos(2 * np.pi * (dates[:, None] - draws["ts"]))
        low, high = np.quantile(rates, [0.025, 0.975], axis=1)
        panel.fill_between(dates, low, high, color=VERMILION, alpha=0.15, linewidth=0, label="95% of resamples")
        panel.legend(fontsize=8, loc="upper right")
    panel.plot(dates, 1 + c * np.cos(2 * np.pi * (dates - ts)), color=VERMILION)
    panel.axhline(1, color="black", linestyle=":", linewidth=1)
    without, rn = assessment.tables["fits"]["rn"]
    panel.set(title=f"C = {c:.2f}, ts = {ts:.2f}: Rn = {rn:.3f}, against {without:.3f}", xlim=(0, 1), ylim=(0, 2.3))
    panel.set(xlabel="Share of the year", ylabel="Growth, over its mean")


def _cell_edges(values: Array) -> Array:
    half_step = np.sqrt(values[1] / values[0]) if len(values) > 1 else 1.01
    return np.append(values / half_step, values[-1] * half_step)


def _plain_ticks(panel: Axes, which: str) -> None:
    axis = panel.xaxis if which == "x" else panel.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
