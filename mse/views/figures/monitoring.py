"""What monitoring designs gain at equal risk."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from mse.analyses.intervals import percent
from mse.views.figures.style import GREY, new_figure, notice, plain, series_style
from mse.views.tuning_terms import case_name, rows_of

_MOST_PROCEDURES = 6
_MOST_CURVES = 12


def plot_gains(table: pd.DataFrame) -> Figure:
    """Each design's gain in catch over the base, and net of cost if there is a price, with 95% intervals."""
    others = table[table["design"] != table["base"]]
    if others["gain"].isna().all():
        return notice("The value of monitoring", "The gains are undefined: see the notes.")
    designs = list(dict.fromkeys(others["design"]))
    cases = others.dropna(subset="gain").drop_duplicates(["procedure", "model"]).to_dict("records")
    shown = cases[:_MOST_PROCEDURES]
    measures = {"gain": "Catch gained each year, in the unit of biomass"}
    if table["price"].notna().any():
        measures["net_gain"] = "Gain net of cost each year, in money"
    figure = new_figure(10, 1.8 + len(designs) * (0.3 + 0.1 * len(shown)))
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    for panel, (name, label) in zip(panels, measures.items(), strict=True):
        for place, case in enumerate(shown):
            rows, style = rows_of(others, case), series_style(place)
            heights = np.arange(len(designs)) + 0.7 * ((place + 0.5) / len(shown) - 0.5)
            panel.hlines(heights, rows[f"{name}_low"], rows[f"{name}_high"], color=style["color"])
            panel.plot(rows[name], heights, linestyle="none", label=plain(case_name(case, table), 48, 2), **style)
            for height in heights[rows[name].isna().to_numpy()]:
                panel.text(0, height, " undefined", va="center", fontsize=8, color=style["color"])
        panel.axvline(0, color=GREY, linewidth=1)
        panel.set_xlabel(label)
        panel.xaxis.set_major_locator(MaxNLocator(6))
        if table[name].abs().max() >= 10_000:
            panel.xaxis.set_major_formatter(EngFormatter(sep=""))
        panel.grid(axis="y", alpha=0.25)
    panels[0].set_yticks(range(len(designs)), [plain(name, 34, 2) for name in designs])
    panels[0].set_ylim(len(designs) - 0.5, -0.5)
    more = f" (the first {len(shown)} of {len(cases)} procedures)" if len(cases) > len(shown) else ""
    title = f'Gain over "{table["base"][0]}" within a risk of {percent(table["risk_limit"][0])}, with 95% intervals'
    figure.suptitle(plain(title + more, 110), fontsize=11)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=8.5, frameon=False
    )
    return figure


def plot_yield_for_risk(table: pd.DataFrame, candidates: pd.DataFrame) -> Figure:
    """Each design's yield against its risk as the setting moves, near the limit, for the first few procedures."""
    ran = table.dropna(subset="risk")
    cases = ran.drop_duplicates(["procedure", "model"]).to_dict("records")[:3]
    if not cases:
        return notice("Yield against risk", "No candidate could be run.")
    limit, figure = table["risk_limit"][0], new_figure(10, 1 + 3.3 * len(cases))
    panels = figure.subplots(len(cases), squeeze=False)[:, 0]
    for panel, case in zip(panels, cases, strict=True):
        tried, tuned = rows_of(candidates, case), rows_of(table, case).head(_MOST_CURVES)
        reach = min(1, max(4 * limit, 1.5 * tuned["risk"].max()))
        for place, row in enumerate(tuned.to_dict("records")):
            curve, style = tried[tried["design"] == row["design"]], series_style(place)
            dashes = "-" if place < 7 else ":"
            panel.plot(curve["risk"], curve["yield_msy"], color=style["color"], linewidth=1, linestyle=dashes)
            panel.plot(row["risk"], row["yield_msy"], linestyle=dashes, label=plain(row["design"], 34, 2), **style)
        panel.axvline(limit, color=GREY, linestyle="--", linewidth=1, label="Risk limit")
        panel.set(xlim=(0, reach), ylim=(0, None), ylabel="Mean catch / MSY")
        panel.set_xlabel(case["risk_score"].replace("risk", "Risk "))
        panel.xaxis.set_major_formatter(PercentFormatter(1))
        panel.set_title(plain(case_name(case, table), 70, 2), fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", fontsize=8.5, frameon=False)
    return figure
