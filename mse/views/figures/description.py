"""A stock's schedules, equilibrium and history on one page."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from mse.views.figures.style import BLUE, COLOURS, GREEN, MARKERS, VERMILION, new_figure, plain
from operating_models.biology.stock import Stock

_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def plot_description(
    name: str, stock: Stock, schedules: pd.DataFrame, points: pd.DataFrame, curve: pd.DataFrame, history: pd.DataFrame
) -> Figure:
    """A row of panels each for the schedules, the equilibrium and any history: medians, in 90% bands."""
    figure = new_figure(12, 10 if len(history) else 7)
    rows = figure.subfigures(3 if len(history) else 2, 1, squeeze=False)[:, 0]
    _plot_schedules(list(rows[0].subplots(1, 4 if stock.has_growth and stock.model == "age" else 3)), stock, schedules)
    panels = list(rows[1].subplots(1, 3))
    _plot_equilibrium(panels, stock.fmsy_proxy, points, curve)
    _legend_beside(rows[1], panels[0])
    if len(history):
        panels = list(rows[2].subplots(1, 3))
        _plot_history(panels, stock.fmsy_proxy, points, history)
        _legend_beside(rows[2], panels[-1])
    for panel in figure.axes:
        panel.set_ylim(bottom=0)
    figure.suptitle(plain(f"{name} ({stock.model} model): medians, and bands of 90% of replicates", 120))
    return figure


def plot_fishery(name: str, curves: pd.DataFrame, histories: pd.DataFrame, fleets: pd.DataFrame) -> Figure:
    """Each stock's history, and where it would settle if all fleets changed their effort alike."""
    figure = new_figure(12, 4.4)
    past, catch, size = figure.subplots(1, 3)
    recent = fleets.groupby("stock")["catchability"].sum(min_count=1)
    for place, (stock, curve) in enumerate(curves.groupby("stock", sort=False)):
        history, effort = histories[histories["stock"] == stock], curve["f"] / recent[stock]
        style: dict[str, Any] = {"color": COLOURS[place % len(COLOURS)], "linestyle": _LINES[place % len(_LINES)]}
        past.plot(history["year"], history["ssb_b0"], label=" " + plain(str(stock), 24, 2), **style)
        catch.plot(effort, curve["catch"] / curve["catch"].max(), **style)
        size.plot(effort, curve["ssb_b0"], **style)
    past.set(xlabel="Year", ylabel="SSB / B0", ylim=(0, None))
    for panel, title in ((catch, "Equilibrium yield, of its highest"), (size, "Equilibrium SSB / B0")):
        panel.axvline(1, color="black", linestyle=":", linewidth=1)
        panel.set(xlabel="Effort, over recent effort", ylabel=title, xlim=(0, 3), ylim=(0, 1.05))
    figure.legend(loc="outside right center", frameon=False, fontsize=9, ncols=-(-len(recent) // 17))
    figure.suptitle(plain(f"{name}: medians", 120))
    return figure


def _legend_beside(row: SubFigure, panel: Axes) -> None:
    handles, labels = panel.get_legend_handles_labels()
    if handles:
        row.legend(handles, labels, loc="outside right center", frameon=False, fontsize=9)


def _band(
    panel: Axes, table: pd.DataFrame, x: str, y: str, colour: str = BLUE, label: str = "", line: str = "-"
) -> None:
    panel.fill_between(table[x], table[f"{y}_low"], table[f"{y}_high"], color=colour, alpha=0.2, linewidth=0)
    panel.plot(table[x], table[y], color=colour, linestyle=line, label=label)


def _plot_schedules(panels: list[Axes], stock: Stock, table: pd.DataFrame) -> None:
    length = f"Length on 1 January ({stock.length_unit})"
    titles = {"age": "Age", "length": length, "weight": "Weight", "natural_mortality": "M"}
    *singles, ogives = panels
    for panel, column in zip(singles, ["length", "weight", "natural_mortality"][-len(singles) :], strict=True):
        _band(panel, table, stock.model, column)
        panel.set(xlabel=titles[stock.model], ylabel=titles[column])
    _band(ogives, table, stock.model, "maturity", BLUE, "Maturity")
    _band(ogives, table, stock.model, "selectivity", VERMILION, "Selectivity", "--")
    if (table["selectivity"] - table["landed"]).max() > 1e-6:
        _band(ogives, table, stock.model, "landed", GREEN, "Landed", ":")
    ogives.set(xlabel=titles[stock.model])
    ogives.legend(frameon=False, fontsize=9)


def _plot_equilibrium(panels: list[Axes], proxy: str, points: pd.DataFrame, curve: pd.DataFrame) -> None:
    titles = {"catch": "Equilibrium yield", "yield_per_recruit": "Yield per recruit", "ssb_b0": "Share of unfished"}
    for panel, (column, title) in zip(panels, titles.items(), strict=True):
        _band(panel, curve, "f", column, label="SSB" if column == "ssb_b0" else "")
        panel.set(xlabel="F", ylabel=title)
        for number, (name, point) in enumerate(points.drop("unfished").iterrows()):
            label = f"{name}, the proxy" if name == proxy else str(name)
            style: dict[str, Any] = {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}
            style["zorder"] = 4 if name == "MSY" else 3
            if point["f"] <= curve["f"].max():
                panel.plot(point["f"], point[column], label=label, linestyle="", clip_on=False, **style)
            elif panel is panels[0]:
                reason = "F undefined" if pd.isna(point["f"]) else f"F = {point['f']:.3g}"
                panel.plot([], [], label=f"{label}: {reason}", linestyle="")
    _band(panels[-1], curve, "f", "spr", GREEN, "SPR", "--")
    panels[-1].legend(handles=[panels[-1].lines[0], panels[-1].lines[-1]], frameon=False, fontsize=9)


def _plot_history(panels: list[Axes], proxy: str, points: pd.DataFrame, history: pd.DataFrame) -> None:
    target = "MSY" if proxy == "none" else proxy
    titles = {"f": "F", "catch": "Catch", "ssb_b0": "SSB / B0"}
    for panel, (column, title) in zip(panels, titles.items(), strict=True):
        _band(panel, history, "year", column)
        panel.set(xlabel="Year", ylabel=title)
        levels = [(target, GREEN, "--"), *([("Blim", VERMILION, ":")] if column == "ssb_b0" else [])]
        for name, colour, line in levels:
            if pd.notna(level := points[column][name]):
                panel.axhline(level, color=colour, linestyle=line, label=name if name == "Blim" else f"At {name}")
