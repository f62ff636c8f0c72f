"""SPiCT as a method of `mse assess` and as an estimator in the loop."""

import math
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from fishmse_common.settings import Array, Positive
from procedures.assessment import Assessment, Method
from procedures.data import Data, Index, Series, present
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.production.series import without_creep
from procedures.estimators.spict.checks import record, retrospective_checks
from procedures.estimators.spict.fit import BIOMASS, COARSE_STEPS, F, Fit, fit_stock, refit_stock, together
from procedures.estimators.spict.likelihood import Observed, Stock
from procedures.estimators.spict.priors import Priors
from procedures.estimators.spict.results import report
from procedures.estimators.spict.search import Optimum
from procedures.indices import IndexErrors, timing_text, yearly_timing
from procedures.review import Review
from procedures.settings import ProcedureError

FULL_STEPS = 16
FEWEST_CATCHES, FEWEST_INDEX_VALUES = 10, 5
_WITH_ERRORS = ("b_bmsy", "b_b0", "biomass", "f_fmsy", "msy")
Shape = Annotated[float, Field(ge=0.05, le=20)]
Optima = dict[tuple[int, float | None], Optimum]
"""The last sound fit of each replicate and fixed shape."""


def _divides_a_year(step: float) -> float:
    if abs(round(1 / step) * step - 1) > 0.01:
        raise ValueError("a year must hold a whole number of steps. Use 1, 0.5, 0.25, 0.125 or 0.0625, say")
    return step


class Spict(IndexErrors, Estimator, Method):
    """SPiCT: a state-space production model in continuous time, fitted to catch and one or more indices."""

    figure: ClassVar[str] = "spict"
    headline: ClassVar[tuple[str, ...]] = ("r", "k", "shape", "msy", "bmsy", "fmsy", "b_bmsy", "f_fmsy", "tac_ices35")
    usual_reading: ClassVar[dict[str, Any]] = {"index_timing": 0.0}

    step: Annotated[float, Field(ge=1 / 64, le=1), AfterValidator(_divides_a_year)] | None = Field(
        None, description="The time step, in years. Default: 0.0625 in mse assess, and 0.25 in a procedure."
    )
    shape: Shape | None = Field(
        None, description="Fixes the shape n: 2 is Schaefer's and 1 is Fox's. Default: estimated."
    )
    retry_shape: Shape | Literal["none"] | None = Field(
        None,
        description="The fixed shape of a second try, where a fit with a free shape fails. "
        "Default: none in mse assess, and 2 in a procedure.",
    )
    priors: Priors = Field(Priors(), description="Log-normal priors.")
    reference_points: Literal["stochastic", "deterministic"] = Field(
        "stochastic", description="Whether MSY, BMSY and FMSY allow for the process error of biomass."
    )
    effort_creep: float = Field(
        0.0, ge=0, le=20, description="The yearly rise in catchability that is taken out of each index, in percent."
    )
    sd_columns: dict[str, str] = Field(
        {}, description="For catch or an index by name, the column of your files that multiplies its error SD."
    )
    interim: Literal["none", "constant-f", "last-advice"] | Positive | None = Field(
        None,
        description="The years between the data and the advice: none, fished at the last F, or with the last advice "
        "or this number as their catch. Default: none in mse assess, and constant-f in a procedure.",
    )
    quick_fit: bool = Field(
        True, description="In a procedure, whether a fit starts from the last one, and stops as soon as advice allows."
    )

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.shape and "shape" in self.priors.model_fields_set and self.priors.shape != "none":
            raise ValueError(f"shape = {self.shape:g} is fixed, so priors.shape cannot act. Give one of the two")
        return self

    def needs(self) -> dict[str, int]:
        return {"catch": FEWEST_CATCHES, "index": FEWEST_INDEX_VALUES}

    def provides(self) -> tuple[str, ...]:
        return *_WITH_ERRORS, "fmsy", *(f"{name}_log_sd" for name in _WITH_ERRORS)

    def assess(self, data: Data) -> Assessment:
        if self.interim == "last-advice":
            raise ProcedureError('interim = "last-advice" needs a procedure. Give that catch as a number')
        steps = self._steps(FULL_STEPS)
        year = data.year if self.interim in (None, "none") else data.advice_year
        with np.errstate(all="ignore"):
            stock = self._stock(data, 0, year)
            fit = fit_stock(stock, steps, every_start=True)
            if not (fit and fit.bounded) and (second := self._second_try("none")):
                assessment = second.assess(data)
                assessment.notes.append(f"The fit with a free shape failed, so the shape is fixed at {second.shape:g}.")
                return assessment
            if fit is None:
                raise ProcedureError(
                    "the model cannot follow these data from any start. Look for slips and changes of unit in them"
                )
            catches = stock.catch.times[stock.catch.times < data.year]
            last = max(catches[-1] + 1 - 1 / steps, *(index.times[-1] for index in stock.indices))
            assessment = report(fit, self.priors, last, year, 1 if data.seeds is None else int(data.seeds[0]))
        assessment.notes += self._notes(data)
        return assessment

    def estimate(self, data: Data) -> Estimate:
        table = np.full((2 * len(_WITH_ERRORS) + 1, data.replicates), np.nan)
        fits, time = list[Fit | None](), self._managed_from(data)
        second, retried = self._second_try(2.0), np.zeros(data.replicates)
        optima = self._earlier_optima(data)
        with np.errstate(all="ignore"):
            for replicate in range(data.replicates):
                if (fit := self._loop_fit(data, replicate, time, optima)) is None and second:
                    fit, retried[replicate] = second._loop_fit(data, replicate, time, optima), 1
                fits.append(fit)
                if fit is not None:
                    logs = together(
                        *(fit.state(BIOMASS, time, over) for over in ("bmsy", "k", "none")),
                        fit.state(F, float(data.catch_years[-1]), "fmsy", mean=True),
                        fit.constant("msy"),
                    )
                    table[:, replicate] = (
                        *np.exp(logs.values),
                        *fit.errors(logs),
                        fit.catch(time, 1, value_only=True)[0],
                    )
        values = dict(zip(_WITH_ERRORS, table, strict=False))
        return Estimate(
            values=values | {"fmsy": table[-1] / values["biomass"], "shape_retried": retried},
            log_sd=dict(zip(_WITH_ERRORS, table[len(_WITH_ERRORS) : -1], strict=True)),
            catch_at=partial(_catches, fits, time),
            biomass_year=int(time),
        )

    def review(self, data: Data, review: Review) -> None:
        time = self._managed_from(data)
        stock = self._stock(data, 0, time)
        years = sorted({int(each) for series in (stock.catch, *stock.indices) for each in series.times})
        review.years |= dict.fromkeys((*_WITH_ERRORS, "fmsy"), years)
        review.notes += self._notes(data)
        review.notes.append(
            f"Biomass and the catch are for {int(time)}, at a step of 1/{self._steps(COARSE_STEPS)} year. "
            "To check the fit, run mse assess spict with the same index_timing."
        )

    def for_peels(self, full: Assessment) -> Self:
        return self.model_copy(update={"interim": None})

    def judge_retrospective(self, assessment: Assessment) -> None:
        record(assessment, retrospective_checks(assessment))

    def _steps(self, usual: int) -> int:
        return usual if self.step is None else round(1 / self.step)

    def _second_try(self, usual: float | str) -> Self | None:
        shape = self.retry_shape or usual
        return None if self.shape or shape == "none" else self.model_copy(update={"shape": shape})

    def _managed_from(self, data: Data) -> float:
        """When the advice starts; never before the newest index."""
        year = data.catch_years[-1] + 1 if self.interim == "none" else data.advice_year
        return float(max([year, *(index.years[-1] + yearly_timing(index)[-1] for index in data.indices)]))

    def _earlier_optima(self, data: Data) -> Optima:
        """Those of earlier years, to be renewed in place. A second look at one year starts afresh."""
        memory = self.memory(data)
        if not memory.get("year", math.inf) < data.year:
            memory["optima"] = {}
        memory["year"] = data.year
        optima: Optima = memory["optima"]
        return optima

    def _loop_fit(self, data: Data, replicate: int, time: float, optima: Optima) -> Fit | None:
        earlier = optima.pop((replicate, self.shape), None)
        try:
            stock = self._stock(data, replicate, time)
            fit = refit_stock(stock, earlier) if earlier else None
            fit = fit or fit_stock(stock, self._steps(COARSE_STEPS), every_start=False, quick=self.quick_fit)
        except (ValueError, ArithmeticError):
            return None
        if fit is None or not fit.bounded:
            return None
        if self.quick_fit:
            optima[replicate, self.shape] = fit.optimum
        return fit

    def _stock(self, data: Data, replicate: int, managed_from: float) -> Stock:
        """One replicate's usable data. Raises `ProcedureError` if they are too few."""
        names = ["catch", *(index.name for index in data.indices)]
        if unknown := set(self.sd_columns) - set(names):
            raise ProcedureError(f'sd_columns names "{min(unknown)}", which is no series. Use: {", ".join(names)}')
        catches = present(data.catches, "catch")
        catch = self._observed(data, "catch", catches, catches.values[replicate], replicate, FEWEST_CATCHES)
        indices = []
        for place, index in enumerate(data.indices or [data.first_index]):
            values = without_creep(index.values[[replicate]], self.effort_creep)[0]
            if place == 0 or (values > 0).sum() >= FEWEST_INDEX_VALUES:
                indices.append(self._observed(data, index.name, index, values, replicate, FEWEST_INDEX_VALUES))
        stated = data.last_advice[replicate] if self.interim == "last-advice" else self.interim
        if isinstance(stated, float) and stated > 0:
            years = np.arange(catches.years[-1] + 1, math.floor(managed_from))
            added = years, np.full(len(years), math.log(stated)), np.ones(len(years))
            catch = Observed("catch", *(np.append(*pair) for pair in zip(catch[1:], added, strict=True)))
        start = math.floor(min(series.times[0] for series in (catch, *indices)))
        end = max(managed_from, data.year) + 1
        for name, time in self.priors.dated().items():
            if not start <= time <= managed_from:
                raise ProcedureError(
                    f"priors.{name} is for {time:g}, outside the years fitted, {start}–{managed_from:g}. "
                    "Choose a time in there"
                )
        beliefs = self.priors.beliefs(len(indices), self.shape is not None)
        stochastic = self.reference_points == "stochastic" and (self.shape or 2) >= 1
        return Stock(catch, tuple(indices), beliefs, self.shape, stochastic, start, end)

    def _observed(self, data: Data, name: str, series: Series, values: Array, replicate: int, fewest: int) -> Observed:
        kept = np.isfinite(values) & (values > 0)
        if not (count := np.count_nonzero(kept)):
            raise ProcedureError(f"the {name} values are all zero or missing. Check that column")
        if count < fewest:
            raise ProcedureError(
                f"spict needs {fewest} years of {name} above zero, and there are {count}. "
                "Add years, or choose a method that needs fewer"
            )
        years, timing, factors = series.years[kept], np.zeros(count), np.ones(count)
        if isinstance(series, Index):
            timing, factors = yearly_timing(series)[kept], self.sd_factors(series, replicate, kept)
        if column := self.sd_columns.get(name):
            if (given := data.others.get(column)) is None:
                known = ", ".join(data.others) or "none"
                raise ProcedureError(f'sd_columns.{name} = "{column}" is no further column. The files have: {known}')
            factors = np.interp(years, given.years, np.nan_to_num(given.values[0], nan=1), left=1, right=1)
            if (bad := years[factors <= 0]).size:
                raise ProcedureError(f"{column} is not above zero in {bad[0]}. Leave it empty there, or give 1")
        return Observed(name, years.astype(float) + timing, np.log(values[kept]), factors)

    def _notes(self, data: Data) -> list[str]:
        timings = ", ".join(
            f"{index.name} {timing_text(index)}" + " (from the file)" * (index.timings is not None)
            for index in data.indices
        )
        notes = [f"Each index is timed at this share of the year (index_timing; 0.5 suits commercial CPUE): {timings}."]
        for name, series in (("catch", present(data.catches, "catch")), *((each.name, each) for each in data.indices)):
            if (series.values[0] > 0).sum() < FEWEST_INDEX_VALUES:
                notes.append(f"{name} is left out: it has fewer than {FEWEST_INDEX_VALUES} values above zero.")
            elif (zeros := series.years[series.values[0] <= 0]).size:
                notes.append(f"Zeros in {name} count as missing: {', '.join(map(str, zeros))}.")
        for index in data.indices:
            if index.name not in self.sd_columns and (index.values[0] > 0).sum() >= FEWEST_INDEX_VALUES:
                notes += self.index_error_notes(index)
        priors = [
            f"{name} {prior[0]:g} ({prior[1]:g})"
            for name, prior in self.priors.in_force().items()
            if not (name == "shape" and self.shape)
        ]
        return [*notes, f"Priors, as median (log SD): {', '.join(priors) or 'none'}."]


def _catches(fits: list[Fit | None], time: float, f_fmsy: Array) -> tuple[Array, Array]:
    """`Estimate.catch_at` for a batch."""
    with np.errstate(all="ignore"):
        pairs = [
            fit.catch(time, f) if fit and f >= 0 else (np.nan, np.nan) for fit, f in zip(fits, f_fmsy, strict=True)
        ]
    catch, log_sd = np.array(pairs).T
    return catch, log_sd
