"""Finding the best parameters, from nothing or from the last fit."""

import math
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.catch_at_age.dynamics import Dynamics, Point
from procedures.estimators.catch_at_age.model import Model
from procedures.settings import Mask

IN_THE_LOOP, ON_DATA = 1e-3, 1e-8
"""The squared distance from the optimum, in standard errors, at which a search stops."""
_EFFORT, _EFFORT_IF_COLLAPSED = 1000, 60
"""The evaluations that a search may take. A stock fished to nothing would use up any number, at every decision."""
LONGEST_STEP = 2.0


class Fit(NamedTuple):
    """Where a search ended."""

    point: Point
    covariance: Array
    converged: bool


class Start(NamedTuple):
    """What the next fit keeps of this one."""

    parameters: Array
    layout: tuple[int, int]


@cache
def _libraries() -> Any:
    import scipy.linalg.lapack  # noqa: F401 - its BLAS must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """For BLAS, whose threads cost more than they give on such small matrices."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


def inverse(matrix: Array) -> Array:
    """Of a positive definite matrix; NaN for any other."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    factor, fault = dpotrf(matrix.T, lower=True)
    if fault:
        return np.full_like(matrix, np.nan)
    root = dtrtri(factor, lower=True, overwrite_c=True)[0]
    product: Array = root.T @ root
    return product


def _descend(model: Dynamics, point: Point, step: Array) -> tuple[Point | None, float]:
    """A point along the step that is enough lower, and the share of the step taken."""
    slope, share = point.gradient @ step, min(1.0, float(LONGEST_STEP / np.abs(step).max()))
    for _ in range(25):
        trial = model.evaluate(model.moved(point, share * step))
        gain = trial.cost - point.cost
        if gain <= 0.01 * share * slope and np.isfinite(trial.gradient).all():
            return trial, share
        lowest = float(-slope * share / (2 * (gain - slope * share)))
        share *= min(lowest, 0.5) if lowest > 0.1 else 0.1
    return None, 0.0


def minimise(model: Dynamics, point: Point, tolerance: float, effort: int, metric: Array | None = None) -> Fit:
    """Fisher scoring, with BFGS updates between fresh information matrices while the steps go well."""
    covariance = metric = inverse(model.information(point)) if metric is None else metric
    fresh = converged = False
    effort += model.evaluations
    while model.evaluations < effort:
        step = -metric @ point.gradient
        distance = float(-step @ point.gradient)
        if (converged := distance < tolerance) or not math.isfinite(distance):
            break
        better, share = _descend(model, point, step)
        if better is None and fresh:
            converged = distance < 10 * IN_THE_LOOP
            break
        if fresh := better is None or model.is_far(distance, share):
            point = better or point
            covariance = metric = inverse(model.information(point))
        elif better is not None:
            moved, change, point = share * step, better.gradient - point.gradient, better
            if (curvature := moved @ change) > 0:
                through = metric @ change
                half = np.outer(moved, (moved * (1 + change @ through / curvature) / 2 - through) / curvature)
                metric = metric + half + half.T
    return Fit(point, covariance if fresh else inverse(model.information(point)), bool(converged))


def enlarged(model: Dynamics, parameters: Array, log_factor: float) -> Array:
    """With R0 and every recruitment multiplied."""
    places = np.arange(len(parameters))
    return parameters + log_factor * ((places == 0) | (places >= model.constants))


def able_to_yield(model: Dynamics, parameters: Array, rise: float, highest_f: float) -> Point:
    """The point with recruitment raised until the stock can give the catches."""
    for tries in range(1, 13):
        point = model.evaluate(parameters)
        if math.isfinite(point.cost) and point.run.f.max() < highest_f:
            break
        parameters = enlarged(model, parameters, rise * tries)
    return point


def fit_afresh(model: Model, tolerance: float, mean_curve: bool, larger: float = 1.0, effort: int = _EFFORT) -> Fit:
    """From a lightly fished stock, or one so many times larger. A first fit sets the bias ramp for a second."""
    model.offsets = np.zeros_like(model.offsets)
    start = enlarged(model, model.prior_means, math.log(larger))
    fit = minimise(model, able_to_yield(model, start, 0.2, 1.0), IN_THE_LOOP, effort)
    if not fit.converged:
        return fit
    return minimise(model, model.ramp(fit.point, fit.covariance, mean_curve), tolerance, effort, fit.covariance)


def has_collapsed(catches: Array) -> Mask:
    """Whether the catches, whose last axis is the year, have fallen to nearly nothing."""
    newest = np.argmax(catches[..., ::-1] > 0, axis=-1, keepdims=True)
    collapsed: Mask = np.take_along_axis(catches, -1 - newest, -1)[..., 0] < 1e-4 * np.nanmax(catches, axis=-1)
    return collapsed


def carried_on(model: Model, start: Start | None) -> Array | None:
    """The last fit's parameters, with its newest recruitment repeated; None if they do not suit this model."""
    if start is None or start.layout != _layout(model) or len(start.parameters) > len(model.prior_means):
        return None
    parameters = np.full(len(model.prior_means), start.parameters[-1])
    parameters[: len(start.parameters)] = start.parameters
    return parameters


def refit(model: Model, start: Start | None, mean_curve: bool) -> Fit:
    """From the last fit, whose information on today's data sets the ramp; and afresh if that fails."""
    effort = _EFFORT_IF_COLLAPSED if has_collapsed(model.catches) else _EFFORT
    if (parameters := carried_on(model, start)) is not None:
        point = able_to_yield(model, parameters, 0.03, 7.0)
        covariance = inverse(model.information(point))
        fit = minimise(model, model.ramp(point, covariance, mean_curve), IN_THE_LOOP, effort, covariance)
        if fit.converged:
            return fit
    return fit_afresh(model, IN_THE_LOOP, mean_curve, effort=effort)


def start_from(model: Model, parameters: Array) -> Start:
    """The warm start that a fit leaves."""
    return Start(parameters, _layout(model))


def _layout(model: Model) -> tuple[int, int]:
    """The place of the first recruitment among the parameters, and its year."""
    return model.constants, model.first_year + len(model.catches) - len(model.offsets)


def hessian(model: Model, fit: Fit) -> Array:
    """The observed Hessian, by central differences of the exact gradient."""
    parameters, steps = fit.point.parameters, 1e-4 / np.sqrt(model.information(fit.point).diagonal())
    rows = [model.evaluate(parameters + e).gradient - model.evaluate(parameters - e).gradient for e in np.diag(steps)]
    matrix: Array = np.array(rows) / (2 * steps[:, None])
    return (matrix + matrix.T) / 2
