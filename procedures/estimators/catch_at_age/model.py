"""One stock's penalised likelihood, with its exact gradient and its expected Hessian."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.biology import Biology
from procedures.estimators.catch_at_age.dynamics import Dynamics, Point, Survey
from procedures.estimators.catch_at_age.kernels import Run
from procedures.estimators.catch_at_age.selection import Sorting
from procedures.settings import Years

FEWEST_CATCHES, FEWEST_INDEX_VALUES = 5, 3
INDEX_SD, INDEX_SD_WEIGHT = 0.2, 1.0
"""The prior guess at an index's log-scale SD, and the number of observations that it is worth."""


class Model(Dynamics):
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
        super().__init__(biology, catches, [sorting.curve, *(survey.selectivity for survey in surveys)], fished_before)
        self.first_year = first_year
        self.sorting, self.sample_years, self.sample_sizes, self.surveys = sorting, sample_years, sample_sizes, surveys
        self.observed = sorting.counts / sorting.counts.sum(axis=1, keepdims=True)

    def evaluate(self, parameters: Array) -> Point:
        run, key, d_key = self._run(parameters)
        sampled, (penalties, d_penalties) = self.observed.size, self.penalties(run, parameters)
        rows = sampled + sum(len(survey.years) for survey in self.surveys) + len(self.offsets) + len(penalties)
        residuals, slopes, shares = np.empty(rows), np.empty((rows, len(parameters))), np.empty_like(self.observed)
        samples = self.sample_years, self.observed, self.sample_sizes
        cost = kernels.fit_samples(run, self.stock.m, *samples, key, d_key, shares, residuals, slopes)

        row, index_residuals = sampled, []
        for survey, place in zip(self.surveys, self.places[1:], strict=True):
            logs, d_logs = self.log_index(run, survey, parameters, place)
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
        residuals[last:], slopes[last:] = penalties, d_penalties
        gaps = parameters - self.prior_means
        pull = self.prior_weights * gaps
        cost += (residuals[row:] @ residuals[row:] + pull @ gaps) / 2
        return Point(parameters, float(cost), residuals @ slopes + pull, slopes, run, shares, index_residuals)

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

    @cached_property
    def _sorted(self) -> Array:
        """[size, class × age]."""
        sorting = self.sorting
        return (sorting.in_class.T[:, :, None] * sorting.at_size[:, None]).reshape(len(sorting.at_size), -1)

    def _run(self, parameters: Array) -> tuple[Run, Array, Array]:
        """The history, and the key from ages to the classes caught, with its derivatives."""
        ages, place, sorting = len(self.stock.m), self.places[0], self.sorting
        values, slopes = sorting.curve.at(parameters[place])
        d_key = np.zeros((len(sorting.labels), ages, place.stop))
        d_key[:, :, place] = (self._sorted.T @ slopes).reshape(len(d_key), ages, -1)
        run = self.history(parameters, values @ sorting.at_size, sorting.at_size.T @ slopes)
        return run, (values @ self._sorted).reshape(-1, ages), d_key
