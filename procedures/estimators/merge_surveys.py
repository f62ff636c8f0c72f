"""Several surveys as one index, as a method of `mse assess`."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr
from scipy.special import ndtr

from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method
from procedures.data import Data
from procedures.indices import IndexErrors
from procedures.merging.checks import cautions
from procedures.merging.data import GRID, Surveys, aligned
from procedures.merging.kernels import log_posterior, solve
from procedures.settings import ProcedureError

_FEWEST_YEARS = 3
_LEVELS = np.array([0.5, 0.025, 0.975])


class MergeSurveys(IndexErrors, Method):
    """Several surveys as one index: a common trend with its gaps filled, and each survey's q."""

    figure: ClassVar[str] = "merge_surveys"
    headline: ClassVar[tuple[str, ...]] = ("index", "drift", "process_sd", "observation_sd")
    printed_tables: ClassVar[tuple[str, ...]] = ("surveys",)

    reference_survey: str | None = Field(
        None, description="The survey with q = 1, which gives the unit. Default: the largest in the first year."
    )
    process_sd: float | None = Field(
        None, ge=0.001, le=10, description="σ, the SD of the yearly change in the log trend. Default: estimated."
    )
    observation_sd: float | None = Field(
        None, ge=0.001, le=10, description="τ, the log SD of every survey beyond its own errors. Default: estimated."
    )
    error_floor: float | None = Field(
        None, ge=0, le=10, description="s₀, a fixed further log SD. Default: 0.01 with standard errors, else 0.15."
    )
    _has_surveys: bool = PrivateAttr(False)

    def for_data(self, data: Data) -> Self:
        """Once there are surveys, it asks nothing of the first: that may well end before the others."""
        settled = self.model_copy()
        settled._has_surveys = bool(data.indices)
        return settled

    def needs(self) -> dict[str, int]:
        return {} if self._has_surveys else {"index": 1}

    def assess(self, data: Data) -> Assessment:
        """Given σ and τ the posterior is normal, so the whole is a mixture of normals over a grid of the two."""
        surveys = aligned((data.first_index, *data.indices[1:]), self.error_floor, self.use_index_errors)
        seen = surveys.values[0] > 0
        if len(columns := np.flatnonzero(seen.any(axis=0))) < _FEWEST_YEARS:
            raise ProcedureError(
                f"merge-surveys needs values above zero in {_FEWEST_YEARS} years, and has {len(columns)}. Add years"
            )
        span = slice(columns[0], columns[-1] + 1)
        years, logs = surveys.years[span], np.log(np.where(seen, surveys.values[0], np.nan)[:, span])
        model = logs, surveys.variances[0, :, span].copy(), self._reference(surveys, logs)
        sigmas, taus = (GRID if sd is None else np.array([sd]) for sd in (self.process_sd, self.observation_sd))
        density = log_posterior(*model, sigmas, taus)
        weights = np.exp(density - density.max())
        kept = weights > 1e-7
        fits = np.array([solve(*model, sigmas[row], taus[column]) for row, column in np.argwhere(kept)])
        limits = _mixture_quantiles(fits[:, 0], fits[:, 1], weights[kept] / weights[kept].sum())

        assessment, trend = Assessment(), np.full(len(surveys.years), np.nan)
        index, q = np.exp(limits[:, : len(years)]), np.exp(limits[:, len(years) + 1 :])
        assessment.add_series("index", years, *index)
        assessment.add("drift", *limits[:, len(years)])
        assessment.add("process_sd", *_grid_quantiles(sigmas, weights.sum(axis=1)))
        assessment.add("observation_sd", *_grid_quantiles(taus, weights.sum(axis=0)))
        trend[span], tau = index[0], assessment["observation_sd"].estimate
        _add_surveys(assessment, replace(surveys, variances=surveys.variances + tau**2), trend, q)
        notes, doubts = cautions(surveys, trend, tau)
        for doubt in doubts:
            assessment.doubt(doubt)
        assessment.notes += [f'The merged index is in the unit of "{surveys.names[model[2]]}".', *notes]
        if seen.any(axis=1).sum() == 1:
            assessment.notes.append("There is only one survey, so it is smoothed. index_columns names further ones.")
        if self.observation_sd is None and tau > 1:
            assessment.doubt(f"The surveys scatter about the trend with a log SD of {tau:.2f}. Check their units.")
        return assessment

    def _reference(self, surveys: Surveys, logs: Array) -> int:
        if self.reference_survey is None:
            return int(np.nanargmax(logs[:, 0]))
        usable = [name for name, own in zip(surveys.names, logs, strict=True) if np.isfinite(own).any()]
        if self.reference_survey not in usable:
            raise ProcedureError(
                f'reference_survey = "{self.reference_survey}" is no survey with values. '
                f"Use one of: {', '.join(usable)}"
            )
        return surveys.names.index(self.reference_survey)


def _add_surveys(assessment: Assessment, surveys: Surveys, trend: Array, q: Array) -> None:
    """Each survey's q, from [level, survey], and its fit."""
    names, seen = np.array(surveys.names), surveys.values[0] > 0
    used, (places, columns) = seen.any(axis=1), np.nonzero(seen)
    for name, limits in zip(names[used], q.T[used], strict=True):
        assessment.add(f"q_{name}", *limits)
    assessment.tables["surveys"] = {"series": names[used].tolist(), "values": seen.sum(axis=1)[used]}
    assessment.tables["surveys"] |= dict(zip(("q", "low", "high"), q[:, used], strict=True))
    observed, fitted = surveys.values[0][seen], trend[columns] * q[0, places]
    assessment.tables["index_fit"] = {
        "series": names[places].tolist(),
        "year": surveys.years[columns],
        "observed": observed,
        "fitted": fitted,
    }
    assessment.curves["residuals"] = np.log(observed / fitted) / np.sqrt(surveys.variances[0][seen])


def _mixture_quantiles(means: Array, variances: Array, weights: Array) -> Array:
    """The median and 95% limits, [level, quantity], of normals that are [component, quantity]."""
    centre = weights @ means
    step = 4 * np.sqrt(weights @ (variances + (means - centre) ** 2))
    sds, found = np.sqrt(np.maximum(variances, 1e-200)), np.tile(centre, (len(_LEVELS), 1))
    for turn in range(12):  # Bisection comes near enough for Newton's method to finish.
        z = (found[:, None] - means) / sds
        excess = weights @ ndtr(z) - _LEVELS[:, None]
        if turn < 9:
            found -= np.sign(excess) * step
            step = step / 2
        else:
            density = weights @ (np.exp(-(z**2) / 2) / sds) / np.sqrt(2 * np.pi)
            found -= np.clip(excess / np.maximum(density, 1e-300), -2 * step, 2 * step)
    return found


def _grid_quantiles(grid: Array, weights: Array) -> Array:
    """Each point's weight is spread evenly over its cell. A fixed value has no limits."""
    if len(grid) == 1:
        return grid
    half = np.log(grid[1] / grid[0]) / 2
    edges = np.append(np.log(grid) - half, np.log(grid[-1]) + half)
    return np.exp(np.interp(_LEVELS, np.append(0, weights.cumsum() / weights.sum()), edges))
