"""Fits of `sca` in the loop, by Fisher scoring for `LANES` replicates at once. None depends on its neighbours."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fishmse_common.lanes import LANES, aligned
from fishmse_common.settings import Array
from procedures.estimators.catch_at_age import lane_kernels
from procedures.estimators.catch_at_age.batch import Batch
from procedures.estimators.catch_at_age.fit import IN_THE_LOOP, LONGEST_STEP, Start, carried_on, has_collapsed
from procedures.estimators.catch_at_age.lane_kernels import Stocks, Work
from procedures.estimators.catch_at_age.model import Model
from procedures.estimators.catch_at_age.selection import Curve
from procedures.settings import Mask, Years

NEAR, SHORT_STEP = 0.01, 0.02
"""A search ends at this squared distance from the optimum, in standard errors, if no parameter has further to go."""
_FAR = 20
"""A step from beyond this squared distance ends with fresh information."""
_EFFORT = 40
_ALL = np.ones(LANES, bool)
Secant = tuple[Array, Array, Array]
"""A move, the change of gradient, and one over their product; zero where it is not to count."""


class Fits(NamedTuple):
    """Where searches ended. Each array has the replicate first, and the last four are `status.Logs`."""

    parameters: Array
    step_left: Array
    """From there to the optimum. Results follow their slopes that far."""
    covariance: Array
    selectivity: Array
    numbers: Array
    """By age, at the start of the last year."""
    ssb: Array
    """At the latest spawning by then."""
    f: Array
    """In the last year of catch."""


def _dot(left: Array, right: Array) -> Array:
    return (left * right).sum(axis=1, keepdims=True)


def _zeros(*shape: int) -> Array:
    rows: Array = aligned(math.prod(shape))
    rows.fill(0)
    return rows.reshape(*shape, LANES)


def _by_lane(values: Array) -> Array:
    """With the first axis last."""
    rows: Array = aligned(values.size // LANES)
    rows[:] = values.reshape(LANES, -1).T
    return rows.reshape(*values.shape[1:], LANES)


def _stocks(model: Model, batch: Batch) -> Stocks:
    stock, biology = model.stock, _by_lane(batch.biology)
    sds = np.array([[survey.log_sd or np.nan for survey in model.surveys]] * LANES)
    traits, catches, samples, indices, sds = map(
        _by_lane, (batch.traits, batch.catches, batch.samples, batch.indices, sds)
    )
    class_ages = np.append(model.sorting.in_class.argmax(axis=1), len(stock.m))
    timing = stock.spawning_time, stock.recruitment_age, model.first_catch - 1 if model.fished_before else -1
    return Stocks(
        biology[0], biology[1], biology[2], biology[3], traits, catches, samples, indices, sds, class_ages, *timing
    )


def _links(model: Model) -> Years:
    """`Work.links`."""
    curves, ages = [model.sorting.curve, *(survey.selectivity for survey in model.surveys)], len(model.stock.m)
    links = np.zeros((len(curves), ages, 3), np.int64)
    for own, curve, place in zip(links, curves, model.places, strict=True):
        if curve is None:
            own[:] = links[0]
        elif isinstance(curve, Curve):
            own[:, :2] = place.start, place.start + 1
            if curve.shape != "logistic":
                own[:, 2] = place.start + 2 + np.arange(ages) * (curve.shape == "flexible")
    return links.reshape(-1, 3)


class Search:
    """For `LANES` replicates at a time, whose models are like this one. Arrays here have the lane first."""

    def __init__(self, first: Model) -> None:
        self._model = first
        years, ages, free, indices = len(first.catches), len(first.stock.m), len(first.offsets), len(first.surveys)
        self._size = size = len(first.prior_means)
        count, rows = -(-size // 4) * 4, len(first.sorting.labels) + 3
        shapes = [(1 + indices, ages), (1 + indices, ages, first.constants), (free,)]
        for shape in ((2, ages), (years,), (years,), (free,), (indices, years)):
            shapes += [shape, (*shape, count)]
        shapes += [
            (3, ages),
            (rows + 1 + rows // count, count),
            (rows + 1 + rows // count, 2),
            (),
            (count,),
            (count, count),
        ]
        self._work = Work(_links(first), *(_zeros(*shape) for shape in shapes))
        self._curves = [first.sorting.curve, *(survey.selectivity for survey in first.surveys)]
        self.covariance = np.empty((LANES, size, size))

    def load(self, batch: Batch) -> None:
        """Take up `LANES` replicates."""
        self._stocks, self._means, self._weights = _stocks(self._model, batch), batch.prior_means, batch.prior_weights
        self._work.seen[1:] = batch.seen.transpose(1, 2, 0)
        for each in (self._work.offsets, self._work.d_f, self._work.d_log_index):
            each.fill(0)

    def evaluate(self, parameters: Array, renewed: Mask = _ALL) -> None:
        """Set the `cost` and `gradient`, and in some lanes the `covariance`, which takes most of the time."""
        work, size, by_lane = self._work, self._size, parameters.T.copy()
        for seen, d_seen, curve, place in zip(work.seen, work.d_seen, self._curves, self._model.places, strict=True):
            if isinstance(curve, Curve):
                lane_kernels.select(
                    curve.sizes, by_lane, place.start, place.stop, curve.shape == "flexible", seen, d_seen
                )
            elif curve is None:
                seen[:], d_seen[:] = work.seen[0], work.d_seen[0]
        for each in (work.numbers, work.d_log_numbers, work.d_f[0], work.errors, work.cost, work.gradient):
            each.fill(0)
        if renewed.any():
            work.information.fill(0)
            work.information[np.diag_indices(size)] = self._weights.T
            lane_kernels.evaluate(self._stocks, work, np.exp(by_lane))
            lane_kernels.invert(work.information, size, work.rows, renewed.nonzero()[0].copy(), self.covariance)
        else:
            lane_kernels.evaluate(self._stocks, work._replace(information=work.information[:0]), np.exp(by_lane))
        pull, self.parameters = self._weights * (parameters - self._means), parameters
        self.cost = work.cost + (pull * (parameters - self._means)).sum(axis=1) / 2
        self.gradient = np.ascontiguousarray(work.gradient[:size].T) + pull

    def start(self, parameters: Array, rise: float, highest_f: float) -> None:
        """As `able_to_yield`."""
        places = np.arange(self._size)
        scales = (places == 0) | (places >= self._model.constants)
        for tries in range(1, 13):
            self.evaluate(parameters)
            if (able := np.isfinite(self.cost) & (self._work.f.max(axis=0) < highest_f)).all():
                break
            parameters = parameters + rise * tries * scales * ~able[:, None]

    def ramp(self, mean_curve: bool) -> None:
        """As `Model.ramp`."""
        work, variance = self._work, self._stocks.traits[2, :, None] ** 2
        slopes, before = work.d_deviations[:, : self._size].transpose(2, 0, 1).copy(), work.deviations.T.copy()
        offsets = ((slopes @ self.covariance * slopes).sum(axis=2) - mean_curve * variance) / 2
        work.offsets[:] = offsets.T
        self.cost = self.cost + (offsets * (offsets / 2 - before) / variance).sum(axis=1)
        self.gradient = self.gradient - ((offsets / variance)[:, None] @ slopes)[:, 0]

    def _step(self, secants: list[Secant]) -> Array:
        """To the optimum, by the information and its BFGS updates (Nocedal's two loops)."""
        step, parts = -self.gradient, []
        for moved, change, weight in reversed(secants):
            parts.append(weight * _dot(moved, step))
            step = step - parts[-1] * change
        step = (self.covariance @ step[..., None])[..., 0]
        for moved, change, weight in secants:
            step = step + (parts.pop() - weight * _dot(change, step)) * moved
        return step

    def minimise(self, wanted: Mask, near: float = NEAR) -> tuple[Mask, Array]:
        """Where it converged, and the step that is left. Those lanes stay where they are while the others go on."""
        best, gradient, cost, step = self.parameters, self.gradient, self.cost, np.zeros_like(self.parameters)
        slope, share, better, done = np.zeros(LANES), np.ones(LANES), wanted, np.zeros(LANES, bool)
        secants, far = list[Secant](), ~_ALL
        for tries in range(_EFFORT + 1):
            moved, change = self.parameters - best, self.gradient - gradient
            useful = (better & ~far)[:, None] & (_dot(moved, change) > 0)
            if tries:
                weight = np.where(useful, 1 / _dot(moved, change), 0)
                secants.append((moved, np.where(useful, change, 0), weight))
                for _, _, weight in secants:
                    weight[far] = 0
                secants = [secant for secant in secants if secant[2].any()]
            ahead = self._step(secants)
            distance, longest = -_dot(ahead, self.gradient)[:, 0], np.abs(ahead).max(axis=1)
            better = better & np.isfinite(distance)
            done |= better & ((distance < IN_THE_LOOP) | ((distance < near) & (longest < SHORT_STEP)))
            lowest = np.fmin(np.fmax(-slope * share / (2 * (self.cost - cost - slope * share)), 0.1), 0.5)
            share = np.where(better, np.fmin(1, LONGEST_STEP / longest), share * lowest)
            best, gradient, step = np.where(
                better[:, None], [self.parameters, self.gradient, ahead], [best, gradient, step]
            )
            cost, slope = np.where(better, [self.cost, -distance], [cost, slope])
            going = ~done & (slope < 0)
            if tries == _EFFORT or not going.any():
                break
            far = going & (slope < -_FAR)
            self.evaluate(np.where(going[:, None], best + share[:, None] * step, best), far)
            better = going & (self.cost - cost <= 0.01 * share * slope)
        self.evaluate(best)
        return done & np.isfinite(self.covariance[:, 0, 0]), step

    def finish(self, wanted: Mask) -> tuple[Mask, Array]:
        """`minimise`, and go on where the fresh information finds a long way left.

        On a curved ridge, the updates can take its steep sides for the curvature along it, and shorten the step.
        """
        sound, steps = self.minimise(wanted)
        fresh = self._step([])
        doubtful = (
            sound & (np.abs(fresh).max(axis=1) > 2 * SHORT_STEP) & (-_dot(fresh, self.gradient)[:, 0] > IN_THE_LOOP)
        )
        if doubtful.any():
            again, shorter = self.minimise(doubtful, 0.0)
            sound[doubtful], steps[doubtful] = again[doubtful], shorter[doubtful]
        return sound, steps

    def fits(self, steps: Array, fished: Years) -> Fits:
        """Of every lane, given its last year of catch."""
        work, size, lanes = self._work, self._size, np.arange(LANES)

        def logs(values: Array, slopes: Array) -> Array:
            joined = np.zeros((*values.shape[::-1], 1 + size))
            joined[..., 0] = np.log(values.T)
            joined[..., 1 : 1 + slopes.shape[-2]] = np.moveaxis(slopes[..., :size, :], -1, 0)
            return joined

        spawned, f = -1 - (self._stocks.spawning_time > 0), work.f[fished, lanes]
        return Fits(
            self.parameters,
            steps,
            self.covariance,
            logs(work.seen[0], work.d_seen[0] / work.seen[0, :, None]),
            logs(work.numbers[1], work.d_log_numbers[1]),
            logs(work.ssb[spawned], work.d_log_ssb[spawned]),
            logs(f, work.d_f[fished, :, lanes].T / np.where(f > 0, f, 1)),
        )


def quick_fits(
    model: Model, batch: Batch, last_catches: Years, starts: list[Start | None], mean_curve: bool
) -> Iterator[tuple[Years, Fits]]:
    """As `refit`: rows of the batch whose search goes well, with their fits, which the next search overwrites."""
    carried, search = [carried_on(model, start) for start in starts], Search(model)
    parameters = np.array([cold if own is None else own for own, cold in zip(carried, batch.prior_means, strict=True)])
    are_warm, alive = np.array([own is not None for own in carried]), ~has_collapsed(batch.catches)
    for warm in (True, False):
        members = np.flatnonzero(alive & (are_warm == warm))
        for first in range(0, len(members), LANES):
            rows, sound = np.resize(members[first : first + LANES], LANES), _ALL
            search.load(batch.take(rows))
            if warm:
                search.start(parameters[rows], 0.03, 7.0)
            else:
                search.start(parameters[rows], 0.2, 1.0)
                sound = search.minimise(sound)[0]
            search.ramp(mean_curve)
            sound, steps = search.finish(sound)
            sound[len(members) - first :] = False
            if sound.any():
                fits = search.fits(steps, last_catches[rows])
                yield rows[sound], fits if sound.all() else Fits(*(each[sound] for each in fits))
