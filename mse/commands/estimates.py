"""What `mse.assess` returns, and the files that it writes."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.errors import InputError
from mse.files import whole_file
from mse.real_data.assessment.fit import Fit
from mse.real_data.assessment.joint import JointForecast, joint_forecast
from mse.real_data.assessment.verdicts import verdicts
from mse.results.table_files import write_tables
from mse.views.figures import QUICK_PNG
from mse.views.text.assessment import joint_blocks, stock_blocks, stocks_blocks, verdict_blocks
from mse.views.text.blocks import Block, Printable
from procedures.assessment import Row

if TYPE_CHECKING:
    from mse.views.figures.style import Figure

MOST_FIGURES = 20


class Estimates(Printable):
    """The fits of one or more stocks.

    Attributes:
        table: The contents of `estimates.csv`.
        status: A row for each stock: `ok`, `doubtful`, `prior-only`, `not-converged` or `failed`, with the notes.
        tables: Further tables by name, such as `residuals`, `retrospective`, `forecast` and `joint_forecast`.

    After "auto", `table` and `status` have a column `method`, a method that did not run is `skipped`, and `tables`
    holds `verdicts` and each method's own under names such as `spict-residuals`.

    Example:
        ```python
        estimates = mse.assess("spict", "series.csv")
        estimates.table.query("quantity == 'b_bmsy'")
        ```
    """

    def __init__(self, fits: Sequence[Fit], several_methods: bool = False) -> None:
        self._fits, self._several = fits, several_methods

    def _blocks(self) -> Iterator[Block]:
        if self._several:
            yield from verdict_blocks(self.tables["verdicts"], self.status)
        elif len(self._fits) == 1:
            yield from stock_blocks(self._fits[0])
        else:
            headline = next(fit.settings.headline for fit in self._fits if fit.settings)
            yield from stocks_blocks(self.table, self.status, headline)
        for method, joint in self._joint.items():
            yield from joint_blocks(joint, method)

    @cached_property
    def _joint(self) -> dict[str, JointForecast]:
        """The joint forecasts, by method."""
        methods = dict.fromkeys(fit.method for fit in self._fits)
        joints = {method: joint_forecast([fit for fit in self._fits if fit.method == method]) for method in methods}
        return {method: joint for method, joint in joints.items() if joint}

    def _name(self, method: str, name: str) -> str:
        return f"{method}-{name}" if self._several else name

    def _labelled(self, rows: list[tuple[Any, ...]], columns: list[str]) -> pd.DataFrame:
        table = pd.DataFrame(rows, columns=["stock", "method", *columns])
        return table if self._several else table.drop(columns="method")

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [(fit.stock, fit.method, *row) for fit in self._fits if fit.assessment for row in fit.assessment.rows]
        return self._labelled(rows, list(Row._fields)).astype({"year": "Int64"})

    @cached_property
    def status(self) -> pd.DataFrame:
        rows = [
            (fit.stock, fit.method, fit.assessment.status, " ".join(fit.assessment.notes))
            if fit.assessment
            else (fit.stock, fit.method, "skipped" if self._several else "failed", fit.failure)
            for fit in self._fits
        ]
        return self._labelled(rows, ["status", "notes"])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        parts = {"verdicts": [verdicts(self._fits)]} if self._several else {}
        for fit in self._fits:
            for name, columns in fit.assessment.tables.items() if fit.assessment else ():
                frames = parts.setdefault(self._name(fit.method, name), [])
                frames.append(pd.DataFrame({"stock": fit.stock, **columns}))
        for method, joint in self._joint.items():
            parts[self._name(method, "joint_stocks")] = [joint.stocks]
            if not joint.table.empty:
                parts[self._name(method, "joint_forecast")] = [joint.table]
        return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}

    def plot(self, stock: str | None = None, method: str | None = None) -> "Figure":
        """The method's figure for a stock; by default the first that was fitted.

        After "auto" it is the verdicts side by side, unless a `method` is named.
        """
        fits = [fit for fit in self._fits if fit.assessment]
        for kind, wanted in (("stock", stock), ("method", method)):
            names = dict.fromkeys(getattr(fit, kind) for fit in fits)
            if wanted is not None and wanted not in names:
                raise InputError(f"{wanted!r} was not fitted. Use one of: {', '.join(list(names)[:30])}.")
            fits = [fit for fit in fits if wanted in (None, getattr(fit, kind))]
        if not self._several or method is not None:
            return draw(fits[0])
        from mse.views.figures.assessments.verdicts import plot

        table = self.tables["verdicts"]
        return plot(table[table["stock"] == fits[0].stock], f"{fits[0].stock}: what each method says")


def draw(fit: Fit) -> "Figure":
    """The figure of a fit that succeeded."""
    assert fit.settings is not None
    module = import_module(f"mse.views.figures.assessments.{fit.settings.figure}")
    figure: Figure = module.plot(fit.assessment, fit.data, f"{fit.stock}: {fit.method}")
    return figure


def figure_names(stocks: Sequence[str]) -> list[str]:
    """A safe and distinct file name for each stock's figure."""
    if len(stocks) == 1:
        return ["assessment.png"]
    return [f"{number}-{re.sub(r'[^A-Za-z0-9_-]+', '_', stock)[:60]}.png" for number, stock in enumerate(stocks, 1)]


def write_estimates(estimates: Estimates, out: Path, overwrite: bool) -> None:
    """Write the tables, and the figure of any joint forecast, and one for each stock unless there are many."""
    tables = {"estimates": estimates.table, "status": estimates.status, **estimates.tables}
    write_tables(out, {f"{name}.csv": table for name, table in tables.items()}, overwrite=overwrite)
    stocks = list(dict.fromkeys(fit.stock for fit in estimates._fits))
    fitted = [fit for fit in estimates._fits if fit.assessment and len(stocks) <= MOST_FIGURES]
    names = dict(zip(stocks, figure_names(stocks), strict=True))
    figures: dict[str, tuple[str, str | None]] = {names[fit.stock]: (fit.stock, None) for fit in fitted}
    if estimates._several and len(stocks) == 1:
        figures |= {f"{fit.method}.png": (fit.stock, fit.method) for fit in fitted}
    for name, described in figures.items():
        with whole_file(out / name) as partial:
            estimates.plot(*described).savefig(partial, **QUICK_PNG)
    for method, joint in estimates._joint.items():
        if not joint.table.empty:
            from mse.views.figures.assessments.joint import plot

            with whole_file(out / estimates._name(method, "joint_forecast.png")) as partial:
                plot(joint, method).savefig(partial, **QUICK_PNG)
