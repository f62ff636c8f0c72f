"""`mse assess`."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mse
from mse.cli.options import (
    JobsOption,
    KeyOption,
    OutOption,
    OverwriteOption,
    StockOption,
    parse_settings,
)
from mse.terminal import print_line

if TYPE_CHECKING:
    from mse.commands.estimates import Estimates
    from mse.real_data.assessment.fit import Fit

_MOST_STOCKS = 30


def assess(
    method: Annotated[
        str, typer.Argument(help="A method from `mse list`, file.py:function, or auto for all that fit.")
    ],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Your data: CSV, TSV or xlsx files.")
    ] = None,
    settings_file: Annotated[
        Path | None, typer.Option("--settings", metavar="FILE", help="Keys as TOML, or the authors' ID file.")
    ] = None,
    stock: StockOption = None,
    settings: KeyOption = None,
    out: OutOption = None,
    jobs: JobsOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Estimate stock status from your own data."""
    from mse.batch.folder import free_folder

    out = out or free_folder("assessment")
    estimates = mse.assess(
        method,
        files or (),
        settings=parse_settings(settings),
        settings_file=settings_file,
        stock=stock,
        out=out,
        jobs=jobs,
        overwrite=overwrite,
        progress=True,
    )
    if estimates._several:
        _print_verdicts(estimates)
    elif len(estimates._fits) == 1:
        _print_stock(estimates._fits[0])
    else:
        _print_stocks(estimates)
    print(f"Results are in {out}")
    fitted = {fit.stock for fit in estimates._fits if fit.assessment}
    failed = list({fit.stock: fit for fit in reversed(estimates._fits) if fit.stock not in fitted}.values())[::-1]
    for fit in failed[:_MOST_STOCKS]:
        print_line(f'Stock "{fit.stock}" failed: {fit.failure}.', sys.stderr)
    if failed:
        print(f"{len(failed)} of {len(failed) + len(fitted)} stocks failed: see status.csv.", file=sys.stderr)
        raise typer.Exit(1)


def short(value: float) -> str:
    """A number to three figures, or whole if it is large; empty if there is none."""
    return "" if math.isnan(value) else f"{value:.0f}" if 999.5 <= abs(value) < 1e12 else f"{value:.3g}"


def _print_stock(fit: "Fit") -> None:
    import pandas as pd

    from mse.views.text import print_table

    assert fit.assessment is not None and fit.settings is not None
    last = {row.quantity: row for row in fit.assessment.rows}
    shown = [
        *(fit.settings.headline or last),
        *(name for name in last if name.startswith(("mohn_rho", "r_hat", "ess"))),
    ]
    rows = [(name, last[name].year or "", *map(short, last[name][2:])) for name in dict.fromkeys(shown) if name in last]
    print_line(f"{fit.stock}: {fit.method}, status {fit.assessment.status}\n".strip())
    print_table(pd.DataFrame(rows, columns=["quantity", "year", "estimate", "low", "high"]))
    for name in fit.settings.printed_tables:
        if table := fit.assessment.tables.get(name):
            print()
            print_table(pd.DataFrame(table).map(lambda cell: short(cell) if isinstance(cell, float) else cell))
    print()
    for note in fit.assessment.notes:
        print_line(f"Note: {note}")


def _print_verdicts(estimates: "Estimates") -> None:
    from mse.views.text import print_table

    verdicts = estimates.tables["verdicts"]
    cells = {
        (row.stock, row.method, row.question): f"{row.verdict} ({row.quantity} {short(row.estimate)})"
        for row in verdicts.itertuples()
    }
    for stock, rows in list(estimates.status.groupby("stock", sort=False))[:_MOST_STOCKS]:
        table = rows.loc[rows["status"] != "skipped", ["method", "status"]]
        for question in sorted(set(verdicts["question"]), reverse=True):
            table[question] = [cells.get((stock, method, question), "") for method in table["method"]]
        print_line(str(stock))
        print_table(table)
        print()
        if len(rows) == len(estimates.status):
            for row in rows[rows["status"] == "skipped"].itertuples():
                print_line(f"Skipped {row.method}: {row.notes.removeprefix(row.method + ' ')}.")
    print("Each method's notes, or what it lacked, are in status.csv. They share data, so agreement is no proof.")


def _print_stocks(estimates: "Estimates") -> None:
    from mse.commands.estimates import MOST_FIGURES
    from mse.views.text import print_table

    last = estimates.table.drop_duplicates(["stock", "quantity"], keep="last")
    wide = last.pivot(index="stock", columns="quantity", values="estimate")
    kind = next(fit.settings for fit in estimates._fits if fit.settings)
    wide = wide[[name for name in kind.headline or wide.columns if name in wide]]
    status = estimates.status[["stock", "status"]]
    print_table(status.head(_MOST_STOCKS).join(wide.map(short), on="stock"))
    counts = ", ".join(f"{count} {name}" for name, count in status["status"].value_counts().items())
    print(f"\n{len(status)} stocks: {counts}. The notes on each are in status.csv.")
    if len(status) > MOST_FIGURES:
        print("With so many, no figure is drawn: ask for one with --stock.")
