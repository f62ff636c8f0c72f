"""What a method concludes of one stock or many, or all methods side by side."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from mse.real_data.assessment.fit import Fit
from mse.real_data.assessment.joint import JointForecast
from mse.views.text.blocks import Block, notes

_MOST_STOCKS = 30


def short(value: float) -> str:
    """A number to three figures, or whole if it is large; empty if there is none."""
    return "" if math.isnan(value) else f"{value:.0f}" if 999.5 <= abs(value) < 1e12 else f"{value:.3g}"


def stock_blocks(fit: Fit) -> Iterator[Block]:
    assert fit.assessment is not None and fit.settings is not None
    last = {row.quantity: row for row in fit.assessment.rows}
    shown = [
        *(fit.settings.headline or last),
        *(name for name in last if name.startswith(("mohn_rho", "r_hat", "ess"))),
    ]
    rows = [(name, last[name].year or "", *map(short, last[name][2:])) for name in dict.fromkeys(shown) if name in last]
    yield f"{fit.stock}: {fit.method}, status {fit.assessment.status}"
    yield pd.DataFrame(rows, columns=["quantity", "year", "estimate", "low", "high"])
    for name in fit.settings.printed_tables:
        if table := fit.assessment.tables.get(name):
            yield from ("", pd.DataFrame(table).map(lambda cell: short(cell) if isinstance(cell, float) else cell))
    yield ""
    yield from notes(fit.assessment.notes)


def verdict_blocks(verdicts: pd.DataFrame, status: pd.DataFrame) -> Iterator[Block]:
    cells = {
        (row.stock, row.method, row.question): f"{row.verdict} ({row.quantity} {short(row.estimate)})"
        for row in verdicts.itertuples()
    }
    for stock, rows in list(status.groupby("stock", sort=False))[:_MOST_STOCKS]:
        table = rows.loc[rows["status"] != "skipped", ["method", "status"]]
        for question in sorted(set(verdicts["question"]), reverse=True):
            table[question] = [cells.get((stock, method, question), "") for method in table["method"]]
        yield from (str(stock), table, "")
        if len(rows) == len(status):
            for row in rows[rows["status"] == "skipped"].itertuples():
                yield f"Skipped {row.method}: {row.notes.removeprefix(row.method + ' ')}."


def stocks_blocks(estimates: pd.DataFrame, status: pd.DataFrame, headline: Sequence[str]) -> Iterator[Block]:
    last = estimates.drop_duplicates(["stock", "quantity"], keep="last")
    wide = last.pivot(index="stock", columns="quantity", values="estimate")
    wide = wide[[name for name in headline or wide.columns if name in wide]]
    yield status[["stock", "status"]].head(_MOST_STOCKS).join(wide.map(short), on="stock")
    counts = ", ".join(f"{count} {name}" for name, count in status["status"].value_counts().items())
    yield from ("", f"{len(status)} stocks: {counts}.")


def joint_title(joint: JointForecast, method: str) -> str:
    convention = ", by the authors' program" * (joint.keys.forecast_convention == "authors")
    used = (joint.stocks["left_out"] == "").sum()
    return f"Joint forecast of {used} of {len(joint.stocks)} stocks: {method}{convention}"


def rule_name(joint: JointForecast, target: float) -> str:
    return f"{target:g} × {joint.keys.reference}"


def _named(stocks: pd.DataFrame, column: str) -> str:
    names = [f"{stock} ({value})" for stock, value in zip(stocks["stock"], stocks[column], strict=True)]
    more = len(names) - _MOST_STOCKS
    return ", ".join(names[:_MOST_STOCKS]) + f" and {more} more in the table joint_stocks" * (more > 0)


def joint_blocks(joint: JointForecast, method: str) -> Iterator[Block]:
    """Now and at the end under each rule, and every stock that is left out or needs care."""
    table, is_used = joint.table, joint.stocks["left_out"] == ""
    yield from ("", joint_title(joint, method))
    if not is_used.all():
        yield f"Left out: {_named(joint.stocks[~is_used], 'left_out')}."
    if table.empty:
        return
    now, used = table["year"].min(), joint.stocks[is_used]
    rows = pd.concat([table.head(1), table[table["year"] == table["year"].max()]])
    shown = {
        "catch" if joint.keys.forecast_catch else "F": [
            "today's",
            *(rule_name(joint, target) for target in rows["target"].iloc[1:]),
        ],
        "year": rows["year"],
        "at BMSY": rows["share_at_bmsy"].map("{:.0%}".format),
        "at half of it": rows["share_at_half_bmsy"].map("{:.0%}".format),
    }
    if "catch" in rows:
        shown["summed catch"] = rows["catch"].map(short)
        shown["95% range"] = [f"{short(row.catch_low)} to {short(row.catch_high)}" for row in rows.itertuples()]
    yield pd.DataFrame(shown)
    yield f"The rule starts in {now + joint.keys.delay + 1}. Shares are of stocks at or above that biomass, on average."
    if len(early := used[used["last_year"] < now]):
        yield f"Estimates end before {now}, so the last F is held for longer: {_named(early, 'last_year')}."
    if len(weak := used[used["status"] != "ok"]):
        yield f"Included despite their status: {_named(weak, 'status')}."
    yield (
        "The catch is a median, and takes the stocks to be independent and in one unit."
        if "catch" in rows
        else "Catches are not summed: that takes an MSY for every stock."
    )
    lever = "catch" if joint.keys.forecast_catch else "F"
    yield f"Each stock's {lever} is set on its own. To test a shared fleet, use `mse run`."
