"""Failed fits, and quota that was not caught."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.results.judging import choose_period, labelled_scores
from mse.results.results import StoredResults
from mse.views.figures.shown_scenarios import title_of
from mse.views.figures.style import BLUE, new_figure, notice, plain, say

_MOST_BARS = 10
_NEGLIGIBLE = 0.0005  # What would be printed as 0.0%.


def plot_shortfalls(results: StoredResults, *, period: str | None = None, stock: str | None = None) -> Figure:
    """The share of decisions that failed, and of the quota left uncaught, for the ten procedures worst at each.

    A bar is a procedure's worst operating model.

    Args:
        results: What `mse.run` or `mse.load` returned.
        period: The period that is judged. Default: that of the objectives, or the one that ends last.
        stock: One of `[stocks]`. Default: the whole fishery.

    Example:
        ```python
        mse.plot_shortfalls(mse.run("demo")).savefig("shortfalls.png")
        ```
    """
    results = results._candidates if stock is None else results._candidates._stock(stock)
    scores = labelled_scores(results, period, "failed_share", "quota_caught").set_index("procedure")
    title = f"{title_of(results, stock)} (period: {choose_period(results, period)})"
    if scores["failed"].all():
        return notice(title)
    fits, quotas = (
        values.groupby(level=0).max().dropna() for values in (scores["failed_share"], 1 - scores["quota_caught"])
    )
    bad_fits, bad_quotas = fits[fits > 0], quotas[quotas >= _NEGLIGIBLE]
    heights = [0.9 + 0.4 * min(len(bad), _MOST_BARS) for bad in (bad_fits, bad_quotas)]
    figure = new_figure(10, 1 + sum(heights))
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    upper, lower = (figure.add_subfigure(grid[row]).subplots() for row in range(2))
    _bars(upper, bad_fits, "Decisions that failed", "None failed." if len(fits) else "No decision fell in this period.")
    _bars(lower, bad_quotas, "Quota left uncaught", "All was caught." if len(quotas) else "No quota was set.")
    figure.suptitle(plain(title, 100))
    return figure


def _bars(panel: Axes, shares: pd.Series, title: str, otherwise: str) -> None:
    if shares.empty:
        panel.set_title(title, fontsize=10)
        say(panel, otherwise)
        return
    worst = shares.nlargest(_MOST_BARS)
    bars = panel.barh(range(len(worst)), worst.to_numpy(), color=BLUE)
    panel.bar_label(bars, [f"{share:.1%}" for share in worst], padding=3, fontsize=8.5)
    panel.set_yticks(range(len(worst)), [plain(name, 52, 2) for name in worst.index], fontsize=8.5)
    panel.invert_yaxis()
    panel.margins(x=0.1)
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    of = f" (the worst {len(worst)} of {len(shares)})" if len(shares) > len(worst) else ""
    panel.set_title(f"{title}, in each procedure's worst operating model{of}", fontsize=10)
