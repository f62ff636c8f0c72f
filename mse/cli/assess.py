"""`mse assess`."""

import sys
from pathlib import Path
from typing import Annotated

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
    from mse.commands.estimates import MOST_FIGURES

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
    print(estimates)
    if estimates._several:
        print("Each method's notes, or what it lacked, are in status.csv. They share data, so agreement is no proof.")
    elif len(estimates.status) > 1:
        print("The notes on each are in status.csv.")
        if len(estimates.status) > MOST_FIGURES:
            print("With so many, no stock's own figure is drawn: ask for one with --stock.")
    print(f"Results are in {out}")
    fitted = {fit.stock for fit in estimates._fits if fit.assessment}
    failed = list({fit.stock: fit for fit in reversed(estimates._fits) if fit.stock not in fitted}.values())[::-1]
    for fit in failed[:_MOST_STOCKS]:
        print_line(f'Stock "{fit.stock}" failed: {fit.failure}.', sys.stderr)
    if failed:
        print(f"{len(failed)} of {len(failed) + len(fitted)} stocks failed: see status.csv.", file=sys.stderr)
        raise typer.Exit(1)
