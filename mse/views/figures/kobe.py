"""The Kobe plot: stock size and fishing pressure, each against its level at MSY."""

from matplotlib.figure import Figure

from mse.results.judging import choose_period, labelled_scores
from mse.results.ranking import standings
from mse.results.results import StoredResults
from mse.views.figures.shown_scenarios import MOST_COMPARED
from mse.views.figures.style import GREY, ORANGE, SKY, VERMILION, new_figure, notice, plain, series_style


def plot_kobe(results: StoredResults, *, period: str | None = None, risk_limit: float | None = None) -> Figure:
    """Mean F/FMSY against mean SSB/BMSY over a period, a point a scenario. The best ranked procedures are named.

    Args:
        results: What `mse.run` or `mse.load` returned.
        period: The period that is judged. Default: that of the objectives, or the one that ends last.
        risk_limit: The highest risk that is accepted, as a share. Default: that of the objectives, or 0.05.

    Example:
        ```python
        mse.plot_kobe(mse.run("demo")).savefig("kobe.png")
        ```
    """
    results = results._candidates
    ranking = standings(results, period, risk_limit)
    scores = labelled_scores(results, period, "ssb_bmsy", "f_fmsy").dropna(subset=["ssb_bmsy", "f_fmsy"])
    scores = scores[scores["reference"]]
    title = f"{results.dataset.attrs['name']} (period: {choose_period(results, period)})"
    if scores.empty:
        return notice(title, "No scenario has both SSB/BMSY and F/FMSY.")
    figure = new_figure(10, 6)
    panel = figure.subplots()
    right, top = (max(2.0, 1.08 * scores[name].max()) for name in ("ssb_bmsy", "f_fmsy"))
    quarters = [
        ((1, right), (0, 1), SKY, "Healthy stock, sustainable fishing"),
        ((0, 1), (0, 1), ORANGE, "Stock low, or fishing too hard"),
        ((1, right), (1, top), ORANGE, None),
        ((0, 1), (1, top), VERMILION, "Stock low, and fishing too hard"),
    ]
    for across, (low, high), colour, label in quarters:
        alpha = 0.1 if colour == ORANGE else 0.25
        panel.fill_between(across, low, high, color=colour, alpha=alpha, linewidth=0, label=label)
    panel.axvline(1, color="black", linewidth=0.7)
    panel.axhline(1, color="black", linewidth=0.7)
    named = ranking["procedure"][ranking["procedure"].isin(scores["procedure"])].iloc[:MOST_COMPARED]
    if len(others := scores[~scores["procedure"].isin(named)]):
        panel.scatter(others["ssb_bmsy"], others["f_fmsy"], s=10, color=GREY, alpha=0.4, label="Other procedures")
    for place, (rank, name) in enumerate(named.items()):
        own, label = scores[scores["procedure"] == name], plain(f"{rank + 1}. {name}", 40, 2)
        style = series_style(place)
        style.update(zorder=3 + MOST_COMPARED - place, clip_on=False)
        panel.plot(own["ssb_bmsy"], own["f_fmsy"], linestyle="none", label=label, **style)
    panel.set(xlim=(0, right), ylim=(0, top), xlabel="Mean SSB / BMSY", ylabel="Mean F / FMSY")
    panel.set_title(plain(title, 64))
    figure.legend(loc="outside right upper", fontsize=8.5, frameon=False)
    return figure
