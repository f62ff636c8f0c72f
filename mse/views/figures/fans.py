"""Trajectory fans."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mse.results.results import StoredResults
from mse.views.figures.shown_scenarios import choose_scenarios
from mse.views.figures.style import BLUE, GREY, VERMILION, YEARS, new_figure, notice, plain

_ROWS = {"ssb_b0": "SSB / B0", "yield_msy": "Catch / MSY", "f_fmsy": "F / FMSY"}


def plot_trajectories(results: StoredResults, *, scenarios: Sequence[int] | None = None) -> Figure:
    """SSB, catch and F through time: the median, the 50% and 90% bands and two replicates, a column a scenario.

    By default it shows the four best ranked procedures, in the operating model hardest for the first.

    Args:
        results: What `mse.run` or `mse.load` returned.
        scenarios: Their numbers, from 1.

    Example:
        ```python
        mse.plot_trajectories(mse.run("demo")).savefig("trajectories.png")
        ```
    """
    results = results._candidates
    names, title = choose_scenarios(results, scenarios, None)
    if names.empty:
        return notice(title)
    width = max(7.0, 0.6 + 3.1 * len(names))
    figure = new_figure(width, 7.4)
    panels = figure.subplots(len(_ROWS), len(names), sharex=True, sharey="row", squeeze=False)
    tops = np.full(len(_ROWS), 0.1)
    for column, (number, label) in enumerate(names.items()):
        data = results.dataset.sel(scenario=number)
        years, last = results._years(number)
        for row, (panel, name) in enumerate(zip(panels[:, column], _ROWS, strict=True)):
            lowest, low, median, high, highest = data[f"quantile_{name}"].values
            panel.fill_between(years, lowest, highest, color=BLUE, alpha=0.15, linewidth=0, label="90% of replicates")
            panel.fill_between(years, low, high, color=BLUE, alpha=0.3, linewidth=0, label="50% of replicates")
            for sample, line in enumerate(data[f"trajectory_{name}"].values[:2]):
                panel.plot(years, line, color=GREY, linewidth=0.5, label=None if sample else "Single replicates")
            panel.plot(years, median, color=BLUE, linewidth=1.8, label="Median")
            panel.axvline(last + 0.5, color="black", linestyle=":", linewidth=1, label="Management begins")
            panel.margins(x=0)
            top = np.minimum(np.fmax.reduce(highest), 4 * np.fmax(np.fmax.reduce(median), 1))
            tops[row] = np.fmax(tops[row], top)
        panels[0, column].axhline(float(data["blim"] / data["b0"]), color=VERMILION, linestyle="--", label="Blim")
        panels[-1, column].set_xlabel("Year" if last else YEARS)
        panels[0, column].set_title(plain(label, 38, 5), fontsize=9)
    for panel, label, top in zip(panels[:, 0], _ROWS.values(), tops, strict=True):
        panel.set(ylabel=label, ylim=(0, 1.05 * top))
    figure.suptitle(plain(title, int(10 * width)))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
