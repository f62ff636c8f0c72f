"""The candidates of a tuning, and the one chosen."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fishmse_common.formulas import pareto_front
from mse.analyses.tuning.parameters import TuningParameter
from mse.views.figures.style import GREY, new_figure, notice, plain, series_style
from mse.views.tuning_terms import Record, case_name, objective_of, rows_of, settings_of

_MOST_SHOWN = 7


def plot_tuning(table: pd.DataFrame, candidates: pd.DataFrame) -> Figure:
    """Risk and yield along one setting, or yield against risk for several. Large marks are scores on fresh draws."""
    column, aim = objective_of(table)
    if column != "yield_msy":  # The statistic is drawn where yield would be.
        names = {column + end: f"yield_msy{end}" for end in ("", "_low", "_high")}
        table = table.assign(**{drawn: table[own] for own, drawn in names.items()})
        candidates = candidates.assign(search_yield_msy=candidates["search_objective"])
    ran = table.dropna(subset="search_risk").sort_values(["limit_met", "yield_msy"], ascending=False, kind="stable")
    if ran.empty:
        return notice("Tuning", "No candidate could be run.")
    keys, limit = settings_of(table), table["risk_limit"][0]
    risk_label, yield_label = (
        table["risk_score"][0].replace("risk", "Risk "),
        "Mean catch / MSY" if column == "yield_msy" else plain(aim),
    )
    lowest = 0 if column == "yield_msy" else None
    figure = new_figure(10, 5)
    panels = figure.subplots(1, 2 if len(keys) == 1 else 1, squeeze=False)[0]
    for place, row in enumerate(ran.head(_MOST_SHOWN).to_dict("records")):
        tried, style = rows_of(candidates, row), series_style(place)
        label = plain(case_name(row, table), 48, 2) + ("" if row["limit_met"] else " (limit not met)")
        chosen = {"markersize": 9, "capsize": 3, "zorder": 3, "markeredgecolor": "black", "linestyle": "none", **style}
        if not row["limit_met"]:
            chosen |= {"markerfacecolor": "white", "markeredgecolor": style["color"]}
        if len(keys) == 1:
            for panel, name in zip(panels, ("risk", "yield_msy"), strict=True):
                panel.plot(tried[keys[0]], tried[f"search_{name}"], markersize=2.5, linewidth=1, **style)
                panel.errorbar(row[keys[0]], row[name], _arms(row, name), label=label, **chosen)
        else:
            _front(panels[0], tried, style["color"])
            arms = _arms(row, "yield_msy"), _arms(row, "risk")
            panels[0].errorbar(row["risk"], row["yield_msy"], *arms, label=label, **chosen)

    line = {"color": GREY, "linestyle": "--", "linewidth": 1, "label": "Risk limit"}
    if len(keys) == 1:
        panels[0].axhline(limit, **line)
        panels[0].yaxis.set_major_formatter(PercentFormatter(1))
        values = candidates[keys[0]]
        for panel, name in zip(panels, (risk_label, yield_label), strict=True):
            panel.set(xlabel=plain(keys[0]), ylabel=name, ylim=(0 if name == risk_label else lowest, None))
            if TuningParameter(keys[0], values.min(), values.max()).logarithmic:
                panel.set_xscale("log")
            elif not (values % 1).any():
                panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        panels[0].axvline(limit, **line)
        panels[0].xaxis.set_major_formatter(PercentFormatter(1))
        panels[0].set(xlabel=risk_label, ylabel=yield_label, xlim=(0, None), ylim=(lowest, None))
    lines = "Lines: the search" if len(keys) == 1 else "Dots: the search. Lines: its Pareto front"
    more = f"\nThe best {_MOST_SHOWN} of {len(ran)} are shown" if len(ran) > _MOST_SHOWN else ""
    figure.suptitle(f"{lines}. Large marks: the result on fresh draws, with 95% intervals{more}", fontsize=10)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=8.5, frameon=False
    )
    return figure


def _arms(row: Record, name: str) -> list[list[float]]:
    return [[abs(row[name] - row[f"{name}_low"])], [abs(row[f"{name}_high"] - row[name])]]


def _front(panel: Axes, tried: pd.DataFrame, colour: str) -> None:
    risks, yields = tried["search_risk"].to_numpy(), tried["search_yield_msy"].to_numpy()
    front = pareto_front(risks, yields)
    panel.scatter(risks, yields, s=8, color=colour, alpha=0.3, linewidths=0)
    panel.plot(risks[front], yields[front], color=colour, linewidth=1.2)
