"""Risk through time."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mse.results.judging import asked
from mse.results.results import StoredResults
from mse.views.figures.shown_scenarios import choose_scenarios
from mse.views.figures.style import YEARS, new_figure, notice, plain, series_style


def plot_risk(
    results: StoredResults,
    *,
    scenarios: Sequence[int] | None = None,
    risk_limit: float | None = None,
    stock: str | None = None,
) -> Figure:
    """The share of replicates with SSB below Blim in each year, from the last before management, a line a scenario.

    By default it shows the four best ranked procedures, in the operating model hardest for the first.

    Args:
        results: What `mse.run` or `mse.load` returned.
        scenarios: Their numbers, from 1.
        risk_limit: The highest risk that is accepted, as a share. Default: that of the objectives, or 0.05.
        stock: One of `[stocks]`. Default: in each year, the stock most at risk.

    Example:
        ```python
        mse.plot_risk(mse.run("demo")).savefig("risk.png")
        ```
    """
    results, risk_limit = results._candidates, asked(results, None, risk_limit).risk_limit
    names, title = choose_scenarios(results, scenarios, risk_limit, stock)
    results = results if stock is None else results._stock(stock)
    if names.empty:
        return notice(title)
    figure = new_figure(11, 5)
    panel = figure.subplots()
    for place, (number, name) in enumerate(names.items()):
        data = results.dataset.sel(scenario=number)
        years, last = results._years(number)
        risk = data["yearly_risk"].values[years >= last]
        # A space keeps matplotlib from hiding a name that starts with an underscore.
        label = " " + plain(name, 44)
        panel.plot(years[years >= last], risk, label=label, markersize=4, clip_on=False, **series_style(place))
    panel.axhline(risk_limit, color="black", linestyle="--", linewidth=1, label=f" Limit of {100 * risk_limit:g}%")
    whose = ", for the stock most at risk" * bool(results._stocks)
    panel.set(xlabel="Year" if last else YEARS, ylabel=f"Chance that SSB is below Blim{whose}", ylim=(0, None))
    panel.margins(x=0)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    panel.set_title(plain(title, 70))
    figure.legend(loc="outside right upper", fontsize=8.5, frameon=False)
    return figure
