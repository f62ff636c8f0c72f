"""The Kobe plot: stock size and fishing pressure, each against its level at MSY."""

import numpy as np
from matplotlib.figure import Figure

from fishmse_common.settings import Array
from mse.results.judging import asked, choose_period, labelled_scores
from mse.results.ranking import standings
from mse.results.results import StoredResults
from mse.views.figures.shown_scenarios import MOST_COMPARED, title_of
from mse.views.figures.style import GREEN, GREY, ORANGE, new_figure, notice, plain, series_style
from mse.views.stocks import riskiest_first

_YELLOW, _RED = "#F0E442", "#C0392B"
_DOTS = 200


def plot_kobe(
    results: StoredResults, *, period: str | None = None, risk_limit: float | None = None, stock: str | None = None
) -> Figure:
    """Mean F/FMSY against mean SSB/BMSY over a period, a mark for each scenario of the reference set.

    The best ranked procedures are named. In the riskiest operating model of each, bars hold 90% of the replicates' own
    means, and dots are some of those.

    Args:
        results: What `mse.run` or `mse.load` returned.
        period: The period that is judged. Default: that of the objectives, or the one that ends last.
        risk_limit: The highest risk that is accepted, as a share. Default: that of the objectives, or 0.05.
        stock: One of `[stocks]`. Default: the one most at risk under the best ranked procedure.

    Example:
        ```python
        mse.plot_kobe(mse.run("demo")).savefig("kobe.png")
        ```
    """
    results = results._candidates
    ranking = standings(results, period, risk_limit)
    if stock is None and results._stocks:
        stock = riskiest_first(results, asked(results, period, risk_limit), period, ranking["procedure"][0])[0]
    results = results if stock is None else results._stock(stock)
    scores = labelled_scores(results, period, "ssb_bmsy", "f_fmsy", "risk3").dropna(subset=["ssb_bmsy", "f_fmsy"])
    scores = scores[scores["reference"]]
    title = f"{title_of(results, stock)} (period: {choose_period(results, period)})"
    if scores.empty:
        return notice(title, "No scenario has both SSB/BMSY and F/FMSY.")
    figure = new_figure(10, 6)
    panel = figure.subplots()
    named = ranking["procedure"][ranking["procedure"].isin(scores["procedure"])].iloc[:MOST_COMPARED]
    riskiest = scores.groupby("procedure")["risk3"].idxmax()
    clouds = {name: _replicates(results, riskiest[name], choose_period(results, period)) for name in named}
    ends = {name: np.nanquantile(cloud, (0.05, 0.95), axis=1) for name, cloud in clouds.items()}
    furthest = scores[["ssb_bmsy", "f_fmsy"]].max().to_numpy()
    reach = np.minimum(np.max([high for _, high in ends.values()], axis=0), 2 * furthest)
    right, top = np.maximum(2.0, 1.08 * np.maximum(furthest, reach))
    quarters = [
        ((1, right), (0, 1), GREEN, "Healthy, no overfishing"),
        ((0, 1), (0, 1), _YELLOW, "Overfished only"),
        ((1, right), (1, top), ORANGE, "Overfishing only"),
        ((0, 1), (1, top), _RED, "Overfished, with overfishing"),
    ]
    for across, (low, high), colour, label in quarters:
        panel.fill_between(across, low, high, color=colour, alpha=0.22, linewidth=0, label=label)
    panel.axvline(1, color="black", linewidth=0.7)
    panel.axhline(1, color="black", linewidth=0.7)
    if len(others := scores[~scores["procedure"].isin(named)]):
        panel.scatter(others["ssb_bmsy"], others["f_fmsy"], s=10, color=GREY, alpha=0.4, label="Other procedures")
    for place, (rank, name) in enumerate(named.items()):
        own, label = scores[scores["procedure"] == name], plain(f"{rank + 1}. {name}", 40, 2)
        style = series_style(place)
        style.update(zorder=3 + MOST_COMPARED - place, clip_on=False)
        panel.plot(
            own["ssb_bmsy"], own["f_fmsy"], linestyle="none", label=label, markeredgecolor="white", ms=9, **style
        )
        (left, low), (far, high) = ends[name]
        sizes, pressures = clouds[name][:, :_DOTS]
        panel.hlines(scores["f_fmsy"][riskiest[name]], left, far, color=style["color"], linewidth=1.2)
        panel.vlines(scores["ssb_bmsy"][riskiest[name]], low, high, color=style["color"], linewidth=1.2)
        panel.scatter(sizes, pressures, s=6, color=style["color"], alpha=0.3, linewidth=0)
    where = "\nin its riskiest model" * (scores["model"].nunique() > 1)
    panel.plot([], [], color=GREY, label=f"90% of a procedure's replicates{where}")
    panel.set(xlim=(0, right), ylim=(0, top), xlabel="Mean SSB / BMSY", ylabel="Mean F / FMSY")
    panel.set_title(plain(title, 64))
    figure.legend(loc="outside right upper", fontsize=8.5, frameon=False)
    return figure


def _replicates(results: StoredResults, scenario: int, period: str) -> Array:
    """Replicates' mean SSB/BMSY and F/FMSY, [2, replicate].

    Only SSB/B0 is stored for all of them. So where BMSY/B0 differs between replicates, those kept whole are used.
    """
    data = results.dataset.sel(scenario=scenario, period=period)
    pressure = data["replicate_f_fmsy"].values
    if "draws_bmsy" in data and np.nanstd((data["draws_bmsy"] / data["draws_b0"]).values) > 1e-6:
        history, first, last = (int(data[name]) for name in ("history_years", "period_first_year", "period_last_year"))
        size = (
            data["draws_ssb"].values[:, history + first - 1 : history + last].mean(axis=1) / data["draws_bmsy"].values
        )
        return np.array([size, pressure[: len(size)]])
    return np.array([data["replicate_ssb_b0"].values * float(data["b0"] / data["bmsy"]), pressure])
