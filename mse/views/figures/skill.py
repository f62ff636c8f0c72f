"""Estimator skill: scores beside the baseline, ROC curves, estimates against the truth, and AUC by operating model.

`leading` names the quantity that is drawn for each estimator.
"""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, PercentFormatter

from mse.analyses.skill.quantities import BASELINE, POOLED, SCORED
from mse.analyses.skill.scoring import BETTER, UNCLEAR, WORSE, curve_of
from mse.views.figures.style import BLUE, GREY, VERMILION, new_figure, plain, say

MOST_ESTIMATORS, MOST_MODELS, MOST_POINTS = 24, 40, 2000
_MARKS = {BETTER: (BLUE, "^"), UNCLEAR: (GREY, "o"), WORSE: (VERMILION, "v"), BASELINE: ("black", "s")}
_PANELS = {
    "auc_of_fits": "AUC of fits (0.5 is a coin toss)",
    "failure_rate": "Failed fits",
    "true_skill": "True skill (0 is none)",
    "error": "Median error",
}


def _note_the_rest(figure: Figure, count: int, most: int, what: str) -> None:
    if count > most:
        figure.suptitle(f"The first {most} of {count} {what}", fontsize=9)


def plot_scores(pooled: pd.DataFrame) -> Figure:
    """A row of panels for each quantity. B/B0 and MSY are drawn only if there is nothing else."""
    names = pooled["estimator"].unique()
    pooled = pooled[pooled["estimator"].isin(names[:MOST_ESTIMATORS])]
    main = pooled[~pooled["quantity"].isin(("b_b0", "msy"))]
    parts = list((main if len(main) else pooled).groupby("quantity", sort=False))
    heights = [part["estimator"].nunique() + 1 for _, part in parts]
    figure = new_figure(11, 1.1 + 0.21 * sum(heights) + 0.5 * len(parts))
    grid = figure.subplots(len(parts), 4, squeeze=False, sharex="col", sharey="row", height_ratios=heights)
    for panels, (quantity, part) in zip(grid, parts, strict=True):
        estimators = part["estimator"].unique()
        for panel, measure in zip(panels, _PANELS, strict=True):
            _dots(panel, part[part["measure"] == measure])
        panels[0].set_yticks(range(len(estimators)), [plain(name, 44, 1) for name in estimators], fontsize=8)
        panels[0].set_ylim(len(estimators) - 0.4, -0.6)
        panels[0].set_title(SCORED[str(quantity)].label, loc="left", fontsize=10, fontweight="bold")
    for panel, title in zip(grid[-1], _PANELS.values(), strict=True):
        panel.set_xlabel(title)
    for panel in grid[-1, 1::2]:
        panel.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        panel.set_xlim(left=0)
    marks = [Line2D([], [], color=colour, marker=marker, linestyle="") for colour, marker in _MARKS.values()]
    figure.legend(marks, [*list(_MARKS)[:3], "baseline"], loc="outside lower center", ncols=4, frameon=False)
    _note_the_rest(figure, len(names), MOST_ESTIMATORS, "estimators")
    return figure


def _dots(panel: Axes, rows: pd.DataFrame) -> None:
    panel.grid(axis="y", color="0.92")
    panel.tick_params(labelbottom=True, labelsize=8)
    for place, row in enumerate(rows.to_dict("records")):
        if np.isnan(row["value"]):
            where = panel.get_yaxis_transform()
            panel.text(0.5, place, "undefined", color=GREY, fontsize=8, ha="center", va="center", transform=where)
            continue
        colour, marker = _MARKS.get(BASELINE if row["estimator"] == BASELINE else row["verdict"], (GREY, "x"))
        panel.plot([row["low"], row["high"]], [place, place], color=colour)
        panel.plot(row["value"], place, color=colour, marker=marker, markersize=5, clip_on=False)
        if row["estimator"] == BASELINE:
            panel.axvline(row["value"], color="black", linewidth=0.7, linestyle="--")


def _multiples(leading: Mapping[str, str], across: str, up: str) -> tuple[Figure, Iterator[tuple[Axes, str, str]]]:
    """A panel for each estimator, with its name and quantity."""
    chosen = list(islice(leading.items(), MOST_ESTIMATORS))
    columns = min(len(chosen), 4 if len(chosen) in (4, 7, 8, 11, 12, 16) else 5)
    rows = -(-len(chosen) // columns)
    figure = new_figure(max(5.5, 2.1 * columns), 0.8 + (2.2 if columns > 2 else 3) * rows)
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(chosen))]
    for panel, (estimator, quantity) in zip(panels, chosen, strict=True):
        panel.set_title(f"{plain(estimator, 28, 2)}\n{SCORED[quantity].label}", fontsize=8)
        panel.tick_params(labelsize=8)
        panel.set_box_aspect(1)
    figure.supxlabel(across, fontsize=10)
    figure.supylabel(up, fontsize=10)
    _note_the_rest(figure, len(leading), MOST_ESTIMATORS, "estimators")
    return figure, ((panel, *pair) for panel, pair in zip(panels, chosen, strict=True))


def _of(table: pd.DataFrame, estimator: str, quantity: str) -> pd.DataFrame:
    return table[(table["estimator"] == estimator) & (table["quantity"] == quantity)]


def plot_curves(cases: pd.DataFrame, pooled: pd.DataFrame, leading: Mapping[str, str]) -> Figure:
    """Each estimator's pooled ROC curve over the stocks that it fitted, with the baseline's on the same."""
    across = "Share of unhealthy stocks called healthy (dashed: the baseline)"
    figure, panels = _multiples(leading, across, "Share of healthy stocks called healthy")
    for panel, estimator, quantity in panels:
        fitted = _of(cases, estimator, quantity).dropna(subset="estimate")[["model", "replicate"]]
        reference = _of(pooled, estimator, quantity)["reference"].iloc[0]
        curves = {name: curve_of(_of(cases, name, quantity).merge(fitted), reference) for name in (BASELINE, estimator)}
        if curves[estimator] is None:
            say(panel, "undefined")
            continue
        panel.plot([0, 1], [0, 1], color="0.85", linewidth=0.8)
        for name, colour, line in ((BASELINE, "black", "--"), (estimator, BLUE, "-")):
            if (own := curves[name]) is not None:
                panel.plot(own["false_positive_rate"], own["true_positive_rate"], line, color=colour, linewidth=1.2)
        panel.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    return figure


def plot_cases(cases: pd.DataFrame, pooled: pd.DataFrame, leading: Mapping[str, str]) -> Figure:
    """Estimates against the truth on log scales, with the reference and the line of no error."""
    figure, panels = _multiples(
        leading, "Truth (dashed: the reference; far-off points are drawn at the edge)", "Estimate"
    )
    for panel, estimator, quantity in panels:
        own = _of(cases, estimator, quantity)
        own = own[(own["truth"] > 0) & (own["estimate"] > 0)]
        if own.empty:
            say(panel, "nothing above zero\nto draw")
            continue
        points = own[["truth", "estimate"]].to_numpy()[:: -(-len(own) // MOST_POINTS)]
        reference = _of(pooled, estimator, quantity)["reference"].iloc[0]
        low, high = np.quantile(points[:, 0], [0.05, 0.95])
        ends = np.fmin(np.fmax(low, reference / 25), reference) / 4, np.fmax(high, reference) * 4
        panel.loglog(*np.clip(points, *ends).T, ".", color=BLUE, markersize=3, alpha=0.35, markeredgewidth=0)
        panel.plot(ends, ends, color="black", linewidth=0.7)
        if np.isfinite(reference):
            for line in (panel.axvline, panel.axhline):
                line(reference, color=GREY, linewidth=0.7, linestyle="--")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    return figure


def plot_models(scores: pd.DataFrame, leading: Mapping[str, str]) -> Figure:
    """A cell for each estimator in each model. Each quantity's columns start with the baseline's."""
    aucs = scores[(scores["measure"] == "auc_of_fits") & (scores["model"] != POOLED)]
    chosen, everywhere = list(islice(leading.items(), MOST_ESTIMATORS)), aucs["model"].unique()
    columns = [
        (name, quantity)
        for quantity in dict.fromkeys(quantity for _, quantity in chosen)
        for name in dict.fromkeys((BASELINE, *(name for name, own in chosen if own == quantity)))
    ]
    models = everywhere[:MOST_MODELS]
    cells = [_of(aucs, *column).set_index("model").reindex(models) for column in columns]
    figure = new_figure(max(7.5, 4 + 0.45 * len(columns)), 2.6 + 0.33 * len(models))
    panel = figure.subplots()
    values = np.array([cell["value"] for cell in cells], float).T
    panel.imshow(values, cmap="RdBu", vmin=-0.25, vmax=1.25, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        mark = {BETTER: "▲", WORSE: "▼"}.get(cells[column]["verdict"].iloc[row], "")
        panel.text(column, row, "–" if np.isnan(value) else f"{value:.2f}{mark}", ha="center", va="center", fontsize=7)
    names = [f"{plain(name, 30, 1)}: {SCORED[quantity].label}" for name, quantity in columns]
    panel.set_xticks(range(len(columns)), names, rotation=45, ha="right", rotation_mode="anchor", fontsize=8)
    panel.set_yticks(range(len(models)), [plain(name, 48, 2) for name in models], fontsize=8)
    panel.set_title("▲ better than the baseline   ▼ worse   – undefined or not run", fontsize=9)
    _note_the_rest(figure, len(everywhere), MOST_MODELS, "operating models")
    return figure
