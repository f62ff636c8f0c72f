"""What a method concludes of one stock or many, or all methods side by side."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from mse.real_data.assessment.fit import Fit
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
