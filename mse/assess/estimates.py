"""What `mse.assess` returns, and the files that it writes."""

import re
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from mse.advice.output import write_tables
from mse.assess.fitting import Fit
from mse.errors import InputError
from mse.results.files import whole_file
from procedures.estimators.registry import METHODS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_FIGURES = 20
_COLUMNS = ["stock", "quantity", "year", "estimate", "low", "high"]


class Estimates:
    """The fits of one or more stocks.

    Attributes:
        table: The contents of `estimates.csv`.
        status: A row for each stock: `ok`, `doubtful`, `prior-only`, `not-converged` or `failed`, with the notes.
        tables: Further tables by name, such as `residuals`, `retrospective` and `forecast`.
    """

    def __init__(self, fits: Sequence[Fit]) -> None:
        self._fits = fits

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [(fit.stock, *row) for fit in self._fits if fit.assessment for row in fit.assessment.rows]
        return pd.DataFrame(rows, columns=_COLUMNS).astype({"year": "Int64"})

    @cached_property
    def status(self) -> pd.DataFrame:
        rows = [
            (
                fit.stock,
                *(
                    (fit.assessment.status, " ".join(fit.assessment.notes))
                    if fit.assessment
                    else ("failed", fit.failure)
                ),
            )
            for fit in self._fits
        ]
        return pd.DataFrame(rows, columns=["stock", "status", "notes"])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        parts: dict[str, list[pd.DataFrame]] = {}
        for fit in self._fits:
            for name, columns in fit.assessment.tables.items() if fit.assessment else ():
                parts.setdefault(name, []).append(pd.DataFrame({"stock": fit.stock, **columns}))
        return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}

    def plot(self, stock: str | None = None) -> "Figure":
        """The method's figure for a stock; by default the first that was fitted."""
        fitted = [fit for fit in self._fits if fit.assessment]
        if not (chosen := [fit for fit in fitted if stock in (None, fit.stock)]):
            raise InputError(f"{stock!r} was not fitted. Use one of: {', '.join(fit.stock for fit in fitted[:30])}.")
        return draw(chosen[0])


def draw(fit: Fit) -> "Figure":
    """The figure of a fit that succeeded."""
    module = import_module(f"mse.figures.assessments.{METHODS[fit.method].figure}")
    figure: Figure = module.plot(fit.assessment, fit.data, f"{fit.stock}: {fit.method}")
    return figure


def figure_names(stocks: Sequence[str]) -> list[str]:
    """A safe and distinct file name for each stock's figure."""
    if len(stocks) == 1:
        return ["assessment.png"]
    return [f"{number}-{re.sub(r'[^A-Za-z0-9_-]+', '_', stock)[:60]}.png" for number, stock in enumerate(stocks, 1)]


def write_estimates(estimates: Estimates, out: Path, overwrite: bool) -> None:
    """Write the tables, and a figure for each stock unless there are many."""
    tables = {"estimates": estimates.table, "status": estimates.status, **estimates.tables}
    write_tables(out, {f"{name}.csv": table for name, table in tables.items()}, overwrite=overwrite)
    fits = estimates._fits
    for fit, name in zip(fits, figure_names([fit.stock for fit in fits]), strict=True):
        if fit.assessment and len(fits) <= MOST_FIGURES:
            with whole_file(out / name) as partial:
                draw(fit).savefig(partial, format="png")
