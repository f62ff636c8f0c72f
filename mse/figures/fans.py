"""Trajectory fans."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mse.errors import InputError
from mse.figures.style import BLUE, GREY, VERMILION, new_figure, plain
from mse.results.ranking import labelled_scores
from mse.results.results import Results

_ROWS = {"ssb_b0": "SSB / B0", "yield_msy": "Catch / MSY", "f_fmsy": "F / FMSY"}
_MOST_COLUMNS = 4


def plot_trajectories(results: Results, *, scenarios: Sequence[int] | None = None) -> Figure:
    """SSB, catch and F through time: the median, the 50% and 90% bands and two replicates, a column a scenario.

    By default it shows procedures from the best ranked to the worst, in the operating model hardest for the best.
    """
    numbers = _default_scenarios(results) if scenarios is None else list(scenarios)
    if not numbers or not set(numbers) <= set(results.scenarios.index):
        raise InputError(f"scenarios = {numbers} is not allowed. List numbers from 1 to {len(results.scenarios)}.")
    labels = labelled_scores(results, None).reindex(numbers).fillna({"procedure": "", "model": ""})
    one_model = labels["model"].nunique() == 1
    figure = new_figure(max(7.0, 0.6 + 3.1 * len(numbers)), 7.4)
    panels = figure.subplots(len(_ROWS), len(numbers), sharex=True, sharey="row", squeeze=False)
    for column, (number, label) in enumerate(labels.iterrows()):
        data = results.dataset.sel(scenario=number)
        years = data["year"].values
        for panel, name in zip(panels[:, column], _ROWS, strict=True):
            lowest, low, median, high, highest = data[f"quantile_{name}"].values
            panel.fill_between(years, lowest, highest, color=BLUE, alpha=0.15, linewidth=0, label="90% of replicates")
            panel.fill_between(years, low, high, color=BLUE, alpha=0.3, linewidth=0, label="50% of replicates")
            for sample, line in enumerate(data[f"trajectory_{name}"].values[:2]):
                panel.plot(years, line, color=GREY, linewidth=0.5, label=None if sample else "Single replicates")
            panel.plot(years, median, color=BLUE, linewidth=1.8, label="Median")
            panel.axvline(int(data["history_years"]) + 0.5, color="black", linestyle=":", label="Projection starts")
        panels[0, column].axhline(float(data["blim"] / data["b0"]), color=VERMILION, linestyle="--", label="Blim")
        title = f"{number}: {label['procedure']}" + ("" if one_model else f"; {label['model']}")
        panels[0, column].set_title(plain(title, 38, 5), fontsize=9)
        panels[-1, column].set_xlabel("Year")
    for panel, (name, title) in zip(panels[:, 0], _ROWS.items(), strict=True):
        bands = results.dataset[f"quantile_{name}"].sel(scenario=numbers).max(["scenario", "year"]).values
        panel.set(ylabel=title, ylim=(0, 1.05 * max(min(bands[-1], 4 * max(bands[2], 1)), 0.1)))
    figure.suptitle(plain(results.dataset.attrs["name"] + (f": {labels['model'].iloc[0]}" if one_model else ""), 110))
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _default_scenarios(results: Results) -> list[int]:
    ranking, scores = results.ranking(), labelled_scores(results, None)
    scores = scores[scores["model"] == ranking["worst_model"].iloc[0]].drop_duplicates("procedure")
    number_of = dict(zip(scores["procedure"], scores.index, strict=True))
    ranked = [int(number_of[name]) for name in ranking["procedure"] if name in number_of]
    if len(ranked) <= _MOST_COLUMNS:
        return ranked
    return [ranked[place * (len(ranked) - 1) // (_MOST_COLUMNS - 1)] for place in range(_MOST_COLUMNS)]
