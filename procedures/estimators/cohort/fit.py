"""Fitting the cohort model to one mean catch at length."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.cohort.model import Discarding, Fishing, Sex, catches

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

F_M_RANGE = 1e-3, 50.0
_STEP = 1e-5
_CLOSEST_FIT = 1e-6
"""The least SD of the errors, as a share of the largest class, so that exact data keep finite weights."""


class Survey(NamedTuple):
    """A count of the stock, in the unit of the catch numbers, and the ogive of what it sees."""

    abundance: float
    cv: float
    timing: float
    half: float
    width: float


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Parameters are the logs of: fitted over observed catch, F, SL50, SL95 − SL50 and, for two sexes, female F."""

    sexes: list[Sex]
    observed: list[Array]
    """For each sex, landings and discards by class, [2, class]."""
    discarding: Discarding
    survey: Survey | None

    def fishing(self, trials: Array) -> Fishing:
        """From parameters, [trial, parameter]."""
        return Fishing(*(np.exp(trials[:, [column]]) for column in (1, 2, 3, -1 if len(self.sexes) > 1 else 1)))

    def predict(self, trials: Array) -> tuple[Array, Array]:
        """Recruits of each sex, [trial], and the catch, [trial, 2, class], with the sexes' classes end to end."""
        each = np.concatenate([catches(sex, self.fishing(trials), self.discarding) for sex in self.sexes], axis=2)
        recruits = np.exp(trials[:, 0]) * sum(part.sum() for part in self.observed) / (each.sum(axis=(1, 2)) + 1e-200)
        return recruits, recruits[:, None, None] * each

    def abundance(self, trials: Array, recruits: Array, survey: Survey) -> Array:
        """What the survey should count, [trial]."""
        dying = [self.discarding.dying(sex, sex.f_at_length(self.fishing(trials))) for sex in self.sexes]
        return recruits * sum(sex.surveyed(f, *survey[2:]) for sex, f in zip(self.sexes, dying, strict=True))


class Fitted(NamedTuple):
    """The best parameters. One that ends on a bound (−1 the lower, 1 the upper) has no variance."""

    parameters: Array
    covariance: Array
    bounds: Array
    converged: bool


def fit(problem: Problem, lengths: Array, m: float) -> Fitted:
    """Normal errors, with a variance each for landings and discards that is their mean square, found by reweighting.

    `lengths` are the midpoints of the first sex's classes, from which the search starts.
    """
    from scipy.optimize import least_squares

    observed = np.concatenate(problem.observed, axis=1)
    used = observed.any(axis=1)
    sd = np.full(used.sum(), 0.1 * observed.max())

    def errors(trials: Array) -> Array:
        recruits, predicted = problem.predict(trials)
        scaled = ((predicted - observed)[:, used] / sd[:, None]).reshape(len(trials), -1)
        if (survey := problem.survey) is None:
            return scaled
        return np.column_stack(
            [scaled, (problem.abundance(trials, recruits, survey) / survey.abundance - 1) / survey.cv]
        )

    def slopes(at: Array) -> Array:
        moved = errors(np.vstack([at, at + _STEP * np.eye(len(at))]))
        return (moved[1:] - moved[0]).T / _STEP

    def search(start: Array) -> "OptimizeResult":
        return least_squares(lambda at: errors(at[None])[0], start, slopes, (low, high), max_nfev=200)

    count, width, top = 3 + len(problem.sexes), lengths[1] - lengths[0], problem.sexes[0].lengths[-1]
    low, high = (
        np.log([scale, f_m * m, half, spread, f_m * m][:count])
        for scale, f_m, half, spread in ((0.1, F_M_RANGE[0], lengths[0] / 4, width / 4), (10, F_M_RANGE[1], top, top))
    )
    caught = problem.observed[0].sum(axis=0)
    rise = lengths[(caught >= caught[:-1].max() / 2).argmax()]
    middle, upper = lengths[np.searchsorted(caught.cumsum()[:-1], np.array([0.5, 0.7]) * caught.sum())]
    guesses = (0.5, rise), (2, middle), (5, upper)
    starts = [np.log([1, f_m * m, half, 0.15 * half, f_m * m][:count]) for f_m, half in guesses]
    best = min((search(np.clip(start, low + 0.01, high - 0.01)) for start in starts), key=lambda found: found.cost)
    for _ in range(50):
        change = np.sqrt(np.square(best.fun[: used.sum() * observed.shape[1]]).reshape(len(sd), -1).mean(axis=1))
        before, sd = sd, np.maximum(sd * change, _CLOSEST_FIT * observed.max())
        best = search(best.x)
        if settled := np.allclose(sd, before, rtol=1e-3, atol=0):
            break
    bounds = 1.0 * (best.x > high - 0.01) - (best.x < low + 0.01)
    covariance = _sandwich(best.jac * (bounds == 0), best.fun, problem.survey is not None)
    return Fitted(best.x, covariance, bounds, bool(settled and best.success))


def _sandwich(slopes: Array, errors: Array, has_survey: bool) -> Array:
    """A covariance that lets full classes vary more than empty ones (HC3). The survey's variance is known."""
    influence = np.linalg.pinv(slopes)
    variance = np.square(errors / np.maximum(1 - np.einsum("ep,pe->e", slopes, influence), 0.05))
    if has_survey:
        variance[-1] = 1
    return (influence * variance) @ influence.T
