"""Relative yield and risk along each sweep."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from mse.views.figures.style import COLOURS, GREY, new_figure, plain, series_style

COLUMNS = 4
MOST_KEYS = 12


def pages(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each figure, by title: one operating model, and no more procedures and keys than can be read."""
    parts = {}
    for model, rows in table.groupby("operating_model", sort=False):
        title = "Yield and risk along each sweep" + f": {model}" * (table["operating_model"].nunique() > 1)
        places = [pd.factorize(rows["procedure"])[0] // len(COLOURS), pd.factorize(rows["key"])[0] // MOST_KEYS]
        groups = rows.groupby(places)
        for number, (_, part) in enumerate(groups, 1):
            parts[title + f" ({number} of {groups.ngroups})" * (groups.ngroups > 1)] = part
    return parts


def plot_sweeps(table: pd.DataFrame, title: str) -> Figure:
    """For each key, relative yield above risk. `table` is one of `pages`, with a column `base_risk`."""
    keys, procedures = list(table["key"].unique()), list(table["procedure"].unique())
    rows = math.ceil(len(keys) / COLUMNS)
    columns = math.ceil(len(keys) / rows)
    figure = new_figure(max(7, 2.5 * columns + 0.5), 3.7 * rows + 0.9 + 0.2 * len(procedures))
    figure.suptitle(plain(title, 70))
    panels = figure.subplots(2 * rows, columns, squeeze=False, height_ratios=[3, 2] * rows)
    yields, risks = panels[0::2].ravel(), panels[1::2].ravel()
    for place, key in enumerate(keys):
        sweep, upper, lower = table[table["key"] == key], yields[place], risks[place]
        for procedure, line in sweep.groupby("procedure", sort=False):
            number = procedures.index(procedure)
            _band(upper, line, ("relative_yield", "low", "high"), number)
            _band(lower, line, ("risk", "risk_low", "risk_high"), number)
            lower.axhline(line["base_risk"].iloc[0], color=COLOURS[number], linestyle=":", linewidth=1)
        upper.axhline(1, color=GREY, linestyle=":", linewidth=1)
        if sweep["relative_yield"].isna().all():
            upper.text(0.5, 0.7, "undefined", ha="center", color=GREY, transform=upper.transAxes)
        upper.sharex(lower)
        _level_axis(lower, np.unique(sweep["level"]))
        lower.set_xlabel(plain(key.removeprefix("observation."), 28))
        if place:
            upper.sharey(yields[0])
            lower.sharey(risks[0])
        first = place % columns == 0
        upper.tick_params(labelbottom=False, labelleft=first)
        lower.tick_params(labelleft=first)
        if first:
            upper.set_ylabel("Relative yield")
            lower.set_ylabel("Risk")
    for panel in (*yields[len(keys) :], *risks[len(keys) :]):
        panel.set_axis_off()
    span = np.append(table[["relative_yield", "low", "high"]].fillna(1), [0.9, 1.1])
    yields[0].set_ylim(span.min() - 0.04 * np.ptp(span), span.max() + 0.04 * np.ptp(span))
    top = np.append(table[["risk_high", "base_risk"]].fillna(0), 0.06).max()
    risks[0].set_ylim(-0.04 * top, 1.04 * top)
    risks[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    risks[0].yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    handles = [Line2D([], [], markersize=4, **series_style(number)) for number in range(len(procedures))]
    handles.append(Line2D([], [], color=GREY, linestyle=":"))
    labels = [plain(f" {name}", 42, 2) for name in (*procedures, "at the base")]
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _band(panel: Axes, line: pd.DataFrame, columns: tuple[str, str, str], number: int) -> None:
    level, (middle, low, high) = line["level"], (line[name] for name in columns)
    panel.plot(level, middle, markersize=3, linewidth=1.2, **series_style(number))
    if len(line) > 1:
        panel.fill_between(level, low, high, color=COLOURS[number], alpha=0.15, linewidth=0)
    else:
        panel.vlines(level, low, high, color=COLOURS[number])


def _level_axis(panel: Axes, levels: np.ndarray) -> None:
    """Logarithmic if the levels crowd towards the low end of a wide range."""
    if len(levels) > 2 and 0 < 20 * levels[0] <= levels[-1] and np.median(levels) < levels[-1] / 4:
        ticks = levels[:: math.ceil(len(levels) / 5)]
        panel.set_xscale("log")
        panel.set_xticks(ticks, [f"{tick:.4g}" for tick in ticks])
        panel.xaxis.set_minor_locator(NullLocator())
    else:
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=bool((levels % 1 == 0).all())))
