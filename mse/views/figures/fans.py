"""Trajectory fans."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mse.results.results import StoredResults
from mse.views.figures.shown_scenarios import choose_scenarios
from mse.views.figures.style import BLUE, GREY, VERMILION, YEARS, new_figure, notice, plain, set_margins
from mse.views.stocks import riskiest_first

_ROWS = {"ssb_b0": "SSB / B0", "yield_msy": "Catch / MSY", "f_fmsy": "F / FMSY"}
_MOST_STOCKS = 5


def plot_trajectories(
    results: StoredResults, *, scenarios: Sequence[int] | None = None, stock: str | None = None
) -> Figure:
    """SSB, catch and F through time: the median, the 50% and 90% bands and two replicates, a column a scenario.

    By default it shows the four best ranked procedures, in the operating model hardest for the first.

    Args:
        results: What `mse.run` or `mse.load` returned.
        scenarios: Their numbers, from 1.
        stock: One of `[stocks]`. Default: the SSB of each, up to the five most at risk, and their total catch.

    Example:
        ```python
        mse.plot_trajectories(mse.run("demo")).savefig("trajectories.png")
        ```
    """
    results = results._candidates
    names, title = choose_scenarios(results, scenarios, None, stock)
    if names.empty:
        return notice(title)
    own = results if stock is None else results._stock(stock)
    rows = [(own, name, label) for name, label in _ROWS.items()]
    if own._stocks:
        stocks = riskiest_first(own, own._objectives, None, own._labels["procedure"][names.index[0]])
        present = own.dataset["stock_b0"].sel(scenario=names.index.to_numpy()).notnull().any("scenario")
        stocks = [name for name in stocks if present.sel(stock=name)] or stocks
        rows = [(own._stock(name), "ssb_b0", f"{plain(name, 22, 2)}\nSSB / B0") for name in stocks[:_MOST_STOCKS]]
        rows.append((own, "yield_msy", "All stocks\nCatch / MSY"))
        title += f" (the {_MOST_STOCKS} of {len(stocks)} stocks most at risk)" * (len(stocks) > _MOST_STOCKS)
    width = max(7.0, 0.6 + 3.1 * len(names))
    figure = new_figure(width, 7.4 + 1.7 * (len(rows) - 3))
    heading, labels = plain(title, int(10 * width)), [plain(label, 38, 5) for label in names]
    top = 0.55 + 0.2 * heading.count("\n") + 0.15 * max(label.count("\n") for label in labels)
    left = 0.75 + 0.17 * max(label.count("\n") for _, _, label in rows)
    margins = {"left": left, "right": 0.2, "top": top + 0.1, "bottom": 1.05, "across": 0.2, "down": 0.15}
    set_margins(figure, len(rows), len(names), margins)
    panels = figure.subplots(len(rows), len(names), sharex=True, sharey="row", squeeze=False)
    for panel in panels.flat:  # The limits are set at the end. Shared ones would be worked out again for each line.
        panel.autoscale(False)
    tops, spans = np.full(len(rows), 0.1), []
    for column, (number, label) in enumerate(zip(names.index, labels, strict=True)):
        years, last = results._years(number)
        for row, (panel, (whose, name, _)) in enumerate(zip(panels[:, column], rows, strict=True)):
            place, data = whose.scenarios.index.get_loc(number), whose.dataset.variables
            lowest, low, median, high, highest = data[f"quantile_{name}"][place].values
            panel.fill_between(years, lowest, highest, color=BLUE, alpha=0.15, linewidth=0, label="90% of replicates")
            panel.fill_between(years, low, high, color=BLUE, alpha=0.3, linewidth=0, label="50% of replicates")
            for sample, line in enumerate(data[f"trajectory_{name}"][place, :2].values):
                panel.plot(years, line, color=GREY, linewidth=0.5, label=None if sample else "Single replicates")
            panel.plot(years, median, color=BLUE, linewidth=1.8, label="Median")
            panel.axvline(last + 0.5, color="black", linestyle=":", linewidth=1, label="Management begins")
            spans += [last + 0.5, *years[np.isfinite(median)]]
            top = np.minimum(np.fmax.reduce(highest), 4 * np.fmax(np.fmax.reduce(median), 1))
            tops[row] = np.fmax(tops[row], top)
            if name == "ssb_b0":
                panel.axhline(
                    float(data["blim"][place] / data["b0"][place]), color=VERMILION, linestyle="--", label="Blim"
                )
        panels[-1, column].set_xlabel("Year" if last else YEARS)
        panels[0, column].set_title(label, fontsize=9, y=1)
    for panel, (_, _, label), top in zip(panels[:, 0], rows, tops, strict=True):
        panel.set(ylabel=label, ylim=(0, 1.05 * top))
    panels[0, 0].set_xlim(min(spans) - 0.5 * (len(set(spans)) == 1), max(spans))
    figure.suptitle(heading)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="lower center", ncols=3, frameon=False)
    return figure
