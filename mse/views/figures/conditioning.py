"""A real stock's data beside its operating model."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.views.figures.style import BLUE, GREY, ORANGE, VERMILION, new_figure, plain

_COLUMNS, _MOST_SAMPLES, _MOST_SERIES = 4, 3, 12
_TITLES = {"ssb": "SSB", "f": "F", "recruits": "Recruits"}
_AXES = {"ssb": "SSB (stock's own unit)", "f": "F (per year)", "recruits": "Number (model's own unit)"}
Panel = Callable[[Axes], None]


def plot_evidence(tables: Mapping[str, pd.DataFrame], title: str = "") -> Figure:
    """`tables` are one operating model's, by what follows "conditioning" in their names."""
    panels = list(_panels(tables))
    rows = -(-len(panels) // _COLUMNS)
    figure = new_figure(12, 0.5 + 2.5 * rows)
    for place, draw in enumerate(panels):
        draw(figure.add_subplot(rows, _COLUMNS, place + 1))
    heading = "Real data (points) against the operating model (median, and 90% band)"
    figure.suptitle(plain(f"{title}: {heading[0].lower()}{heading[1:]}" if title else heading, 120))
    return figure


def _panels(tables: Mapping[str, pd.DataFrame]) -> Iterator[Panel]:
    yield from (partial(_history, tables[""], name) for name in _TITLES)
    yield partial(_pairs, tables["-recruitment"])
    if "-series" in tables:
        for _, table in list(tables["-series"].groupby("series", sort=False))[:_MOST_SERIES]:
            yield partial(_series, table)
            if table["residual"].abs().max() > 1e-3:
                yield partial(_residuals, table)
    if "-compositions" in tables:
        for _, table in tables["-compositions"].groupby("kind", sort=False):
            years = table["year"].unique()
            shown = years[np.unique(np.linspace(0, len(years) - 1, _MOST_SAMPLES).round().astype(int))]
            seen = table["class"][table[["observed", "fitted"]].max(axis=1) > 1e-3]
            table = table[table["class"].between(seen.min(), seen.max())]
            if len(years) > 1:
                yield partial(_sample, table, f"mean of {len(years)} years")
            yield from (partial(_sample, table[table["year"] == year], str(year)) for year in shown)


def _band(panel: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    panel.fill_between(table[x], table[f"{y}_low"], table[f"{y}_high"], color=BLUE, alpha=0.2, linewidth=0)
    panel.plot(table[x], table[y], color=BLUE)
    if x == "year":
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def _name(panel: Axes, title: str, x: str, y: str, from_zero: bool = True) -> None:
    panel.set_title(plain(title, 32, 2), fontsize=10)
    panel.set_xlabel(x, fontsize=9)
    panel.set_ylabel(y, fontsize=9)
    if from_zero:
        panel.set_ylim(bottom=0)


def _history(table: pd.DataFrame, name: str, panel: Axes) -> None:
    _band(panel, table, "year", name)
    if len(assumed := table["year"][table["assumed"]]):
        panel.axvspan(assumed.min(), assumed.max() + 0.5, color=ORANGE, alpha=0.15, linewidth=0, label="Assumed years")
        if name == "ssb":
            panel.legend(frameon=False, fontsize=8)
    _name(panel, _TITLES[name], "Year", _AXES[name])


def _pairs(table: pd.DataFrame, panel: Axes) -> None:
    pairs = table.dropna(subset="year")
    _band(panel, table[table["year"].isna()], "ssb", "recruits")
    panel.plot(pairs["ssb"], pairs["recruits"], ".", color=GREY)
    panel.xaxis.set_major_locator(MaxNLocator(4))
    panel.set_xlim(left=0)
    _name(panel, "Recruits against SSB", _AXES["ssb"], _AXES["recruits"])


def _series(table: pd.DataFrame, panel: Axes) -> None:
    _band(panel, table, "year", "fitted")
    panel.plot(table["year"], table["observed"], ".", color="black")
    name, unit = table[["series", "unit"]].iloc[0]
    is_length = name == "mean_length"
    _name(panel, str(name), "Year", f"Length ({unit})" if is_length else "In the data's unit", from_zero=not is_length)


def _residuals(table: pd.DataFrame, panel: Axes) -> None:
    panel.bar(table["year"], table["residual"], color=np.where(table["residual"] > 0, BLUE, VERMILION))
    panel.axhline(0, color="black", linewidth=0.8)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    _name(panel, f"{table['series'].iloc[0]}: residuals", "Year", "log(real / model)", from_zero=False)


def _sample(table: pd.DataFrame, when: str, panel: Axes) -> None:
    shares, (kind, unit) = table.groupby("class")[["fitted", "observed"]].mean(), table[["kind", "unit"]].iloc[0]
    panel.plot(shares.index, shares["fitted"], color=BLUE)
    panel.plot(shares.index, shares["observed"], ".", color="black")
    _name(panel, f"{kind}: {when}", f"Length ({unit})" if kind == "lengths" else "Age (years)", "Share of fish")
