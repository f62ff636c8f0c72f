"""The trade-off between risk and yield."""

from typing import Any

from matplotlib.figure import Figure

from mse.figures.style import COLOURS, GREEN, GREY, MARKERS, new_figure, plain
from mse.results.ranking import choose_period
from mse.results.results import Results

_MOST_NAMED = 12


def plot_tradeoff(results: Results, *, period: str | None = None, risk_limit: float = 0.05) -> Figure:
    """Each procedure's mean yield against its worst risk, as in `Results.ranking`. The best ranked are named."""
    ranking = results.ranking(period=period, risk_limit=risk_limit)
    figure = new_figure(11, 5.5)
    panel = figure.subplots()
    panel.axvspan(0, risk_limit, color=GREEN, alpha=0.12, linewidth=0, label=f"Risk within {100 * risk_limit:g}%")
    if len(others := ranking.iloc[_MOST_NAMED:]):
        panel.scatter(others["risk3"], others["yield_msy"], s=14, color=GREY, alpha=0.5, label="Other procedures")
    for place, row in ranking.iloc[:_MOST_NAMED].iterrows():
        style: dict[str, Any] = {
            "color": COLOURS[place % len(COLOURS)],
            "marker": MARKERS[place % len(MARKERS)],
            "clip_on": False,
        }
        label = plain(f"{place + 1}. {row['procedure']}", 48, 2)
        panel.plot(row["risk3"], row["yield_msy"], linestyle="none", label=label, **style)
    panel.set(xlim=(0, None), ylim=(0, None))
    panel.set(xlabel="Risk 3 in the worst operating model", ylabel="Mean catch / MSY")
    panel.set_title(plain(f"{results.dataset.attrs['name']} (period: {choose_period(results, period)})", 70))
    figure.legend(loc="outside right upper", fontsize=8.5, frameon=False)
    return figure
