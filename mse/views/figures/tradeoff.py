"""The trade-off between risk and yield."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.results.judging import asked, choose_period, labelled_scores
from mse.results.ranking import efficient_procedures, reference_means, standings
from mse.results.results import StoredResults
from mse.views.figures.shown_scenarios import title_of
from mse.views.figures.style import GREY, SKY, new_figure, notice, plain, series_style
from mse.views.stocks import stock_risks

_MOST_NAMED = 12


def plot_tradeoff(
    results: StoredResults, *, period: str | None = None, risk_limit: float | None = None, stock: str | None = None
) -> Figure:
    """Each procedure's mean yield against its worst risk, as in `Results.ranking`, with the Pareto front.

    The best ranked are named. Procedures with a failed scenario are left out, and counted in the legend.

    Args:
        results: What `mse.run` or `mse.load` returned.
        period: The period that is judged. Default: that of the objectives, or the one that ends last.
        risk_limit: The highest risk that is accepted, as a share. Default: that of the objectives, or 0.05.
        stock: One of `[stocks]`, for its own risk and yield. Default: the fishery's yield, and its worst stock's risk.

    Example:
        ```python
        mse.plot_tradeoff(mse.run("demo")).savefig("tradeoff.png")
        ```
    """
    results, objectives = results._candidates, asked(results, period, risk_limit)
    ranking, risk_limit = standings(results, period, risk_limit), objectives.risk_limit
    ranking["risk3"] = ranking["risk"]
    if stock is not None:
        scores = labelled_scores(results._stock(stock), period, "yield_msy").dropna(subset="yield_msy")
        risks = stock_risks(results, objectives, choose_period(results, period))[stock]
        for name, values in (("risk3", risks), ("yield_msy", reference_means(scores, "yield_msy"))):
            ranking[name] = ranking["procedure"].map(values)
    title = f"{title_of(results, stock)} (period: {choose_period(results, period)})"
    shown = ranking[ranking["failed_scenarios"] == 0].dropna(subset=["risk3", "yield_msy"])
    if shown.empty:
        return notice(title, "No procedure has both a risk and a yield in all its scenarios.")
    figure = new_figure(11, 5.5)
    panel = figure.subplots()
    panel.axvspan(0, risk_limit, color=SKY, alpha=0.2, linewidth=0, label=f"Risk within {100 * risk_limit:g}%")
    front = efficient_procedures(ranking)
    panel.plot(front["risk3"], front["yield_msy"], color="black", linewidth=1, label="Pareto front")
    if len(others := shown.iloc[_MOST_NAMED:]):
        panel.scatter(others["risk3"], others["yield_msy"], s=14, color=GREY, alpha=0.5, label="Other procedures")
    for place, row in shown.iloc[:_MOST_NAMED].iterrows():
        label = plain(f"{place + 1}. {row['procedure']}", 48, 2)
        panel.plot(row["risk3"], row["yield_msy"], linestyle="none", label=label, clip_on=False, **series_style(place))
    if missing := len(ranking) - len(shown):
        panel.plot([], [], linestyle="none", label=f"Not shown: {missing} failed or unscored")
    panel.set(xlim=(0, None), ylim=(0, 1.08 * max(shown["yield_msy"].max(), 0.01)))
    risk = objectives.risk.replace("risk", "Risk ").replace("_", ", ")
    risk += " of the stock most at risk," * (stock is None and bool(results._stocks))
    where = "in the worst operating model" if objectives.models == "worst" else "over the weighted operating models"
    panel.set(xlabel=f"{risk} {where}", ylabel="Mean catch / MSY")
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.set_title(plain(title, 70))
    figure.legend(loc="outside right upper", fontsize=8.5, frameon=False)
    return figure
