"""A full fit to one stock's data, as `mse assess` shows it."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from fishmse_common.settings import Array, Settings
from procedures.data import Data
from procedures.tables.table import Table

Status = Literal["ok", "doubtful", "prior-only", "not-converged"]
"""doubtful: it converged, but a check failed or an assumption looks broken. prior-only: the data told nothing."""


class Row(NamedTuple):
    """A line of `estimates.csv`. The limits are 95% ones, and NaN where the method has none."""

    quantity: str
    year: int | None
    estimate: float
    low: float = np.nan
    high: float = np.nan


@dataclass(kw_only=True)
class Assessment:
    """What a method concludes about one stock."""

    rows: list[Row] = field(default_factory=list)
    status: Status = "ok"
    notes: list[str] = field(default_factory=list)
    """Plain sentences: the reason for any status but "ok", the priors that were defaulted, and cautions."""
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Further tables, such as `residuals` and `checks`, each a dictionary of equally long columns."""
    draws: dict[str, Array] = field(default_factory=dict)
    """Up to about 2,000 joint draws of the results, by quantity; for a yearly one, of its last year."""
    prior_draws: dict[str, Array] = field(default_factory=dict)
    curves: dict[str, Any] = field(default_factory=dict)
    """Whatever else its figure shows."""

    def add(self, quantity: str, estimate: float, low: float = np.nan, high: float = np.nan) -> None:
        """Record a constant."""
        self.rows.append(Row(quantity, None, float(estimate), float(low), float(high)))

    def add_series(
        self, quantity: str, years: Iterable[int], estimate: Array, low: Array | None = None, high: Array | None = None
    ) -> None:
        """Record a value for each year."""
        low, high = (np.full(len(estimate), np.nan) if limit is None else limit for limit in (low, high))
        for year, *values in zip(years, estimate, low, high, strict=True):
            self.rows.append(Row(quantity, int(year), *map(float, values)))

    def doubt(self, reason: str) -> None:
        """Note a check that failed, or an assumption that looks broken."""
        self.notes.append(reason)
        self.status = "doubtful" if self.status == "ok" else self.status

    def series(self, quantity: str) -> list[Row]:
        """A quantity's rows; none if it was not estimated."""
        return [row for row in self.rows if row.quantity == quantity]

    def __getitem__(self, quantity: str) -> Row:
        """A constant's row, or a yearly quantity's last."""
        if not (rows := self.series(quantity)):
            raise KeyError(quantity)
        return rows[-1]


class Method(Settings):
    """A method of `mse assess`. Its fields are its keys, and its docstring's first line is its summary.

    Most are also an `Estimator`, so that the model tested in the loop is the one fitted to real data.
    """

    figure: ClassVar[str] = "production"
    """The module of `mse.views.figures.assessments` that draws it."""
    headline: ClassVar[tuple[str, ...]] = ("r", "k", "msy", "b_bmsy", "f_fmsy")
    """The quantities of its short table."""
    printed_tables: ClassVar[tuple[str, ...]] = ("checks",)
    """Those of its further tables that are printed below that."""
    usual_reading: ClassVar[dict[str, Any]] = {}
    """Its own defaults for `ReadOptions`. That of `index_timing` gives way to any times in the files."""

    @abstractmethod
    def needs(self) -> dict[str, int]:
        """The fewest years of each kind of data that it takes."""

    @abstractmethod
    def assess(self, data: Data) -> Assessment:
        """Fit a batch of one, with `data.seeds` for any draws. Raises `ProcedureError` with the cause if it cannot."""

    def for_data(self, data: Data) -> Self:
        """The method with the choices settled that depend on what users' files hold, before `needs` is asked."""
        return self

    def cautions(self, quantities: Iterable[str]) -> list[str]:
        """What to tell the user of a rule that steers on these of its estimates."""
        return []

    def for_peels(self, full: Assessment) -> Self:
        """The method for retrospective runs: the same, but for any setting that is tied to a year which they drop."""
        return self

    def judge_retrospective(self, assessment: Assessment) -> None:
        """Add any acceptance check on the table `retrospective`."""

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        """Its keys, and any reading options such as `first_year`, from a stock's row of the authors' ID file."""
        return {}
