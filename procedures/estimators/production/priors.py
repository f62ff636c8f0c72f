"""The priors that the production methods share: a range for r, and windows for B/k."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from fishmse_common.settings import Array
from procedures.assessment import Method
from procedures.data import Data, present
from procedures.estimators.base import Estimator
from procedures.settings import ProcedureError, Years
from procedures.tables.table import Table

R_RANGES = {"very-low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
GROWTH_LIMITS = (0.05, 0.155, 0.305)
"""The von Bertalanffy K at which each resilience after the first begins (Musick 1999)."""
TRUTH_HALF_WIDTH = 0.2


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the range is inverted or empty. Give the lower end first")
    return pair


def as_label(value: Any) -> Any:
    """The authors' spelling of a label, such as "Very low", as ours."""
    return "-".join(value.lower().replace("_", " ").split()) if isinstance(value, str) else value


Resilience = Annotated[Literal["very-low", "low", "medium", "high"], BeforeValidator(as_label)]
Rate = Annotated[float, Field(gt=0, le=5)]
Depletion = Annotated[float, Field(gt=0, le=1.5)]
Window = Annotated[tuple[Depletion, Depletion], AfterValidator(_rising)] | Literal["default", "none", "truth"]
_WINDOW = ': [low, high], the method\'s "default" rule, "none" to drop it, or in a simulation "truth" ± 0.2.'


class Windows(NamedTuple):
    """B/k windows, each [replicate, (low, high)]. One that is dropped is NaN."""

    start: Array
    intermediate: Array
    end: Array
    position: Years
    """The intermediate year's place in the series, from 0, [replicate]."""


class ProductionPrior(Estimator, Method):
    """A production method's prior for r."""

    resilience: Resilience | None = Field(
        None, description="Sets the range of r. Default: from the assumed growth rate k."
    )
    r_range: Annotated[tuple[Rate, Rate], AfterValidator(_rising)] | None = Field(
        None, description="The range of r, in place of the resilience's."
    )

    def prior_needs(self) -> dict[str, int]:
        """The data that the priors take."""
        return {} if self.resilience or self.r_range else {"life_history": 1}

    def resilience_class(self, data: Data) -> Years:
        """The place of each replicate's resilience in `R_RANGES`."""
        if self.resilience:
            return np.full(data.replicates, list(R_RANGES).index(self.resilience))
        if self.r_range:
            distances = [abs(np.log(np.prod(each) / np.prod(self.r_range))) for each in R_RANGES.values()]
            return np.full(data.replicates, np.argmin(distances))
        if data.life_history.k is None:
            raise ProcedureError(f"there is no prior for r. Set resilience ({', '.join(R_RANGES)}), or r_range, or k")
        return np.searchsorted(GROWTH_LIMITS, data.life_history.k, side="right")

    def r_limits(self, data: Data) -> Array:
        """[replicate, (low, high)]."""
        if self.r_range:
            return np.tile(self.r_range, (data.replicates, 1))
        return np.array(list(R_RANGES.values()))[self.resilience_class(data)]

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        keys: dict[str, Any] = {"resilience": text_in(row, "Resilience"), "r_range": pair_in(row, "r.low", "r.hi")}
        keys |= {"first_year": year_in(row, "StartYear"), "last_year": year_in(row, "EndYear")}
        return {key: value for key, value in keys.items() if value is not None}


class WindowedPrior(ProductionPrior):
    """The priors for r and for B/k at the start, in between and at the end of the catch series."""

    start_depletion: Window = Field("default", description="B/k in the first year" + _WINDOW)
    intermediate_depletion: Window = Field("default", description="B/k in intermediate_year" + _WINDOW)
    intermediate_year: int | None = Field(None, description="The year of that window. Default: the method's rule.")
    end_depletion: Window = Field("default", description="B/k in the last year" + _WINDOW)

    @property
    def _chosen(self) -> tuple[Window, Window, Window]:
        return self.start_depletion, self.intermediate_depletion, self.end_depletion

    def prior_needs(self) -> dict[str, int]:
        return super().prior_needs() | ({"truth": 1} if "truth" in self._chosen else {})

    def given_position(self, data: Data) -> Years | None:
        """The place of `intermediate_year` in the catch series, [replicate], if it is set."""
        years = data.catch_years
        if self.intermediate_year is None:
            return None
        if not years[0] <= self.intermediate_year <= years[-1]:
            raise ProcedureError(
                f"intermediate_year = {self.intermediate_year} lies outside the catches, which cover "
                f"{years[0]}–{years[-1]}. Choose a year in there"
            )
        return np.full(data.replicates, self.intermediate_year - years[0])

    def windows(self, data: Data, defaults: Windows) -> Windows:
        """The method's default windows with the user's choices laid over them, at the defaults' intermediate year."""
        places = np.zeros(data.replicates, int), defaults.position, np.full(data.replicates, data.catch.shape[1] - 1)
        start, intermediate, end = (
            chosen_window(choice, default, data, data.catch_years[place])
            for choice, default, place in zip(self._chosen, defaults[:3], places, strict=True)
        )
        return Windows(start, intermediate, end, defaults.position)

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        keys: dict[str, Any] = {"intermediate_year": year_in(row, "int.yr")}
        for name, prefix in (("start", "stb"), ("intermediate", "intb"), ("end", "endb")):
            keys[f"{name}_depletion"] = pair_in(row, f"{prefix}.low", f"{prefix}.hi")
        return super().keys_from(row) | {key: value for key, value in keys.items() if value is not None}


def chosen_window(choice: Window, default: Array, data: Data, years: Years) -> Array:
    """One window, [replicate, (low, high)], for each replicate's year."""
    if choice == "default":
        return default
    if choice == "truth":
        truth = present(data.truth, "truth")
        true = truth.past_b_b0[np.arange(data.replicates), np.maximum(years - truth.first_year, 0)]
        centre = np.clip(true, 0, 0.95)[:, None]
        return np.clip(centre + np.array([-TRUTH_HALF_WIDTH, TRUTH_HALF_WIDTH]), 0.01, 1)
    return np.tile((np.nan, np.nan) if choice == "none" else choice, (data.replicates, 1))


def text_in(row: Table, column: str) -> str | None:
    """A settings row's text in a column that it may lack."""
    return (row.texts(column)[0] or None) if row.has(column) else None


def number_in(row: Table, column: str) -> float | None:
    """A settings row's number in a column that it may lack."""
    value = float(row.numbers(column)[0]) if row.has(column) else np.nan
    return None if np.isnan(value) else value


def year_in(row: Table, column: str) -> int | None:
    """A settings row's year in a column that it may lack."""
    if (value := number_in(row, column)) is not None and not value.is_integer():
        raise row.error(0, column, "is not a whole year. Write it without marks, as 1990")
    return None if value is None else int(value)


def pair_in(row: Table, low: str, high: str) -> tuple[float, float] | None:
    """A settings row's range, which counts only if both ends are given."""
    ends = number_in(row, low), number_in(row, high)
    return None if ends[0] is None or ends[1] is None else (ends[0], ends[1])
