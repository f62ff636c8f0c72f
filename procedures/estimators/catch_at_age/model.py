"""One stock's penalised likelihood, with its exact gradient and its expected Hessian."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.biology import Biology
from procedures.estimators.catch_at_age.kernels import HIGHEST_F, Run
from procedures.estimators.catch_at_age.selection import Curve, Sorting
from procedures.settings import Years

SHORTFALL_SD, EARLIER_CATCH_SD, R0_SD, FIRST_F_SD = 0.1, 0.5, 3.0, 2.0
LEAST_RECRUITMENT_SD = 0.01
INDEX_SD, INDEX_SD_WEIGHT = 0.2, 1.0
"""The prior guess at an index's log-scale SD, and the number of observations that it is worth."""


class Survey(NamedTuple):
    """An index. Years here, and throughout the model, count from 0 at its start."""

    name: str
    years: Years
    logs: Array
    moments: list[tuple[float, Years, Array]]
    """Each share of the year at which it was taken, with the places of those observations and the weight at age."""
    selectivity: Curve | Array | None
    """To be estimated, or known by age, or None for the fishery's."""
    log_sd: float | None
    """None to estimate it."""
    sd_factors: Array
    """Each observation's SD, as a multiple of that."""


@dataclass(frozen=True)
class Point:
    """The model at some parameters."""

    parameters: Array
    cost: float
    """Minus the log of the likelihood times the priors, but for a constant."""
    gradient: Array
    slopes: Array
    """[observation, parameter]: derivatives of the predictions, each over its SD."""
    run: Run
    shares: Array
    """Fitted, [sample, class]."""
    index_residuals: list[Array]
    """Log observed minus log fitted."""


class Model:
    """Catches are known. An index is lognormal with its catchability worked out, and samples are multinomial."""

    def __init__(
        self,
        biology: Biology,
        first_year: int,
        catches: Array,
        sorting: Sorting,
        sample_years: Years,
        sample_sizes: Array,
        surveys: list[Survey],
        fished_before: bool,
    ) -> None:
        """`catches` run to the last year wanted, and are NaN where F stays as it was, as before the first one."""
        self.biology, self.stock, self.first_year, self.catches = biology, biology.stock, first_year, catches
        self.sorting, self.sample_years, self.sample_sizes, self.surveys = sorting, sample_years, sample_sizes, surveys
        self.observed = sorting.counts / sorting.counts.sum(axis=1, keepdims=True)
        self.first_catch = int(np.argmax(np.isfinite(catches)))
        self.fished_before, self.evaluations = fished_before, 0
        reported = catches[catches > 0]
        self._log_earlier_catch = math.log(reported[:3].mean())

        stock = self.stock
        adult_m = float(stock.m @ (stock.unfished * stock.fecundity)) / stock.unfished_ssb
        means = [math.log(reported.mean() / (0.2 * adult_m * stock.unfished_ssb)), math.log(adult_m / 2)]
        sds, self.places = [R0_SD, FIRST_F_SD], []
        """Where the parameters of the fishery's curve lie, and then those of each index's."""
        for curve in (sorting.curve, *(survey.selectivity for survey in surveys)):
            own_means, own_sds = curve.priors() if isinstance(curve, Curve) else ([], [])
            self.places.append(slice(len(means), len(means) + len(own_means)))
            means, sds = means + own_means, sds + own_sds
        self.constants = len(means)
        """How many parameters come before the logs of recruitment."""
        first = max(1, self.first_catch - len(stock.m) + 2) if fished_before else self.first_catch + 1
        self.recruitment_sd = max(biology.recruitment_sd, LEAST_RECRUITMENT_SD)
        self.offsets = np.zeros(len(catches) - first)
        """The deviations' expected values: the bias ramp."""
        self.prior_means = np.array(means + means[:1] * len(self.offsets))
        self.prior_weights = np.concatenate([np.array(sds) ** -2.0, self.offsets])

    def evaluate(self, parameters: Array) -> Point:
        """The cost is NaN or infinite where the parameters are absurd."""
        self.evaluations += 1
        run, key, d_key = self._run(parameters)
        sampled, short = self.observed.size, np.flatnonzero(run.shortfall)
        rows = sampled + sum(len(survey.years) for survey in self.surveys) + len(short) + self.fished_before
        rows += len(self.offsets)
        residuals, slopes, shares = np.empty(rows), np.empty((rows, len(parameters))), np.empty_like(self.observed)
        samples = self.sample_years, self.observed, self.sample_sizes
        cost = kernels.fit_samples(run, self.stock.m, *samples, key, d_key, shares, residuals, slopes)

        row, index_residuals = sampled, []
        for survey, place in zip(self.surveys, self.places[1:], strict=True):
            logs, d_logs = self._index(run, survey, parameters, place)
            errors, count = survey.logs - logs, len(logs)
            precision = survey.sd_factors**-2.0
            errors -= (precision * errors).sum() / precision.sum()
            scaled = errors / survey.sd_factors
            if survey.log_sd is None:  # Integrated out, under a scaled inverse chi-squared prior.
                squares, freedom = scaled @ scaled + INDEX_SD_WEIGHT * INDEX_SD**2, count - 1 + INDEX_SD_WEIGHT
                sd, cost = float(np.sqrt(squares / freedom)), cost + freedom / 2 * np.log(squares)
            else:
                sd, cost = survey.log_sd, cost + scaled @ scaled / (2 * survey.log_sd**2)
            residuals[row : row + count] = -scaled / sd
            slopes[row : row + count] = (d_logs - precision @ d_logs / precision.sum()) / (
                sd * survey.sd_factors[:, None]
            )
            index_residuals.append(errors)
            row += count

        last = row + len(self.offsets)
        residuals[row:last] = (run.deviations - self.offsets) / self.recruitment_sd
        np.multiply(run.d_deviations, 1 / self.recruitment_sd, out=slopes[row:last])
        if len(short):
            residuals[last : last + len(short)] = run.shortfall[short] / SHORTFALL_SD
            factors = 2 * np.sqrt(run.shortfall[short]) / (HIGHEST_F * SHORTFALL_SD)
            slopes[last : last + len(short)] = factors[:, None] * run.d_f[short]
        if self.fished_before:  # The catch of the year before the first is like the first few.
            logs, d_logs = self.exploitable(run, np.array([self.first_catch - 1]), 0.5)
            d_logs[0, 1] += 1
            residuals[-1] = (logs[0] + parameters[1] - self._log_earlier_catch) / EARLIER_CATCH_SD
            slopes[-1] = d_logs[0] / EARLIER_CATCH_SD
        gaps = parameters - self.prior_means
        pull = self.prior_weights * gaps
        cost += (residuals[row:] @ residuals[row:] + pull @ gaps) / 2
        return Point(parameters, float(cost), residuals @ slopes + pull, slopes, run, shares, index_residuals)

    def information(self, point: Point) -> Array:
        """The expected Hessian of the cost."""
        matrix: Array = point.slopes.T @ point.slopes
        matrix.flat[:: len(matrix) + 1] += self.prior_weights
        return matrix

    def ramp(self, point: Point, covariance: Array, mean_curve: bool) -> Point:
        """Give each year its expected recruitment, which exceeds the median by half its deviation's variance.

        This is the bias ramp of Methot and Taylor (2011), year by year. Returns the point under the new ramp.
        """
        slopes, variance = point.run.d_deviations, self.recruitment_sd**2
        before = point.run.deviations - self.offsets
        self.offsets = ((slopes @ covariance * slopes).sum(axis=1) - mean_curve * variance) / 2
        after = point.run.deviations - self.offsets
        cost = point.cost + (after @ after - before @ before) / (2 * variance)
        return replace(point, cost=cost, gradient=point.gradient + (after - before) @ slopes / variance)

    def spawners(self, run: Run, years: Years) -> tuple[Array, Array]:
        """Log SSB, and its derivatives."""
        fixed = np.zeros_like(run.d_selectivity)
        return self._log_biomass(run, years, self.stock.fecundity, fixed, self.stock.spawning_time)

    def exploitable(self, run: Run, years: Years, time: float = 0.0) -> tuple[Array, Array]:
        """The log of the biomass that the fishery selects, and its derivatives."""
        weight = self.stock.catch_weight
        return self._log_biomass(run, years, weight * run.selectivity, weight[:, None] * run.d_selectivity, time)

    @cached_property
    def _sorted(self) -> Array:
        """[size, class × age]."""
        sorting = self.sorting
        return (sorting.in_class.T[:, :, None] * sorting.at_size[:, None]).reshape(len(sorting.at_size), -1)

    def _run(self, parameters: Array) -> tuple[Run, Array, Array]:
        """The history, and the key from ages to the classes caught, with its derivatives."""
        years, ages, place, sorting = len(self.catches), len(self.stock.m), self.places[0], self.sorting
        values, slopes = sorting.curve.at(parameters[place])
        d_selectivity, d_key = np.zeros((ages, place.stop)), np.zeros((len(sorting.labels), ages, place.stop))
        d_selectivity[:, place] = sorting.at_size.T @ slopes
        d_key[:, :, place] = (self._sorted.T @ slopes).reshape(len(d_key), ages, -1)
        count, free = len(parameters), len(self.offsets)
        shapes = [(years, ages), (years, ages, count), (years,), (years, count), (years,), (free,), (free, count)]
        run = Run(values @ sorting.at_size, d_selectivity, *(np.empty(shape) for shape in shapes))
        r0, first_f = np.exp(parameters[:2])
        kernels.project(run, self.stock, self.catches, r0, first_f * self.fished_before, parameters[self.constants :])
        return run, (values @ self._sorted).reshape(-1, ages), d_key

    def _index(self, run: Run, survey: Survey, parameters: Array, place: slice) -> tuple[Array, Array]:
        if survey.selectivity is None:
            seen, slopes = run.selectivity, run.d_selectivity
        else:
            slopes = np.zeros((len(self.stock.m), place.stop))
            if isinstance(survey.selectivity, Curve):
                seen, slopes[:, place] = survey.selectivity.at(parameters[place])
            else:
                seen = survey.selectivity
        logs, d_logs = np.empty(len(survey.years)), np.empty((len(survey.years), run.d_f.shape[1]))
        for time, rows, weight in survey.moments:
            found = self._log_biomass(run, survey.years[rows], weight * seen, weight[:, None] * slopes, time)
            logs[rows], d_logs[rows] = found
        return logs, d_logs

    def _log_biomass(self, run: Run, years: Years, weight: Array, d_weight: Array, time: float) -> tuple[Array, Array]:
        logs, d_logs = np.empty(len(years)), np.empty((len(years), run.d_f.shape[1]))
        kernels.log_biomass(run, self.stock.m, years, weight, d_weight, time, logs, d_logs)
        return logs, d_logs
