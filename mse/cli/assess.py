"""`mse assess`."""

import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.garbage import starting_up
from mse.cli.imports import is_fresh, prepare_for_estimates
from mse.cli.options import (
    JobsOption,
    KeyOption,
    OutOption,
    OverwriteOption,
    StockOption,
    parse_settings,
)
from mse.terminal import print_line
from mse.views.helper import helper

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
    fresh = is_fresh()
    with starting_up(fresh):
        from mse.batch.folder import free_folder
        from mse.commands.estimates import MOST_FIGURES, write_estimates
        from mse.results.table_files import check_free

    out, keys = out or free_folder("assessment"), parse_settings(settings)
    check_free(out, "estimates.csv", "assessment.png", overwrite=overwrite)
    with helper(partial(prepare_for_estimates, method), fresh) as beside:
        estimates = mse.assess(method, files or (), settings=keys, settings_file=settings_file, stock=stock, jobs=jobs)
        written = beside.start(write_estimates, estimates, out, overwrite)
        with suppress(BrokenPipeError):  # The files are still wanted.
            print(estimates, flush=True)
        written()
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
