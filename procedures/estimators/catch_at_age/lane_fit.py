"""Fits of `sca` in the loop, by Fisher scoring for `LANES` replicates at once. None depends on its neighbours."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.catch_at_age import lane_kernels
from procedures.estimators.catch_at_age.dynamics import Point
from procedures.estimators.catch_at_age.fit import IN_THE_LOOP, LONGEST_STEP, Fit, Start, carried_on, has_collapsed
from procedures.estimators.catch_at_age.kernels import Run
from procedures.estimators.catch_at_age.lane_kernels import Stocks, Work
from procedures.estimators.catch_at_age.model import Model
from procedures.estimators.catch_at_age.selection import Curve
from procedures.estimators.production.lanes import LANES, aligned
from procedures.settings import Mask, Years

NEAR, SHORT_STEP = 0.01, 0.02
"""A search ends at this squared distance from the optimum, in standard errors, if no parameter has further to go."""
_EFFORT = 40
_NONE, _ALL = np.empty(0), np.ones(LANES, bool)
Secant = tuple[Array, Array, Array]
"""A move, the change of gradient, and one over their product; zero where it is not to count."""


def _dot(left: Array, right: Array) -> Array:
    return (left * right).sum(axis=1, keepdims=True)


def _zeros(*shape: int) -> Array:
    rows: Array = aligned(math.prod(shape))
    rows.fill(0)
    return rows.reshape(*shape, LANES)


def _stocks(models: list[Model]) -> Stocks:
    first = models[0]
    years, ages, (classes, _) = len(first.catches), len(first.stock.m), first.sorting.in_class.shape
    biology, traits, catches, sds = _zeros(4, ages), _zeros(4), _zeros(years), _zeros(len(first.surveys))
    samples, indices = _zeros(years, 1 + classes), _zeros(len(first.surveys), years, 3 + ages)
    for lane, model in enumerate(models):
        stock = model.stock
        biology[..., lane], catches[:, lane] = stock[:4], model.catches
        traits[:, lane] = stock.unfished_ssb, stock.steepness, model.recruitment_sd, model.log_earlier_catch
        samples[model.sample_years, 0, lane], samples[model.sample_years, 1:, lane] = model.sample_sizes, model.observed
        for place, survey in enumerate(model.surveys):
            table, sds[place, lane] = indices[place, :, :, lane], survey.log_sd or np.nan
            table[:, 3:], table[survey.years, 0], table[survey.years, 1] = 1, survey.sd_factors**-2.0, survey.logs
            for time, rows, weight in survey.moments:
                table[survey.years[rows], 2:] = np.concatenate([[time], weight])
    class_ages = np.append(first.sorting.in_class.argmax(axis=1), ages)
    timing = (
        first.stock.spawning_time,
        first.stock.recruitment_age,
        first.first_catch - 1 if first.fished_before else -1,
    )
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
    """For `LANES` models of one `_shape`. Arrays here have the lane first."""

    def __init__(self, models: list[Model]) -> None:
        self._models, self._stocks, first = models, _stocks(models), models[0]
        years, ages, free, indices = len(first.catches), len(first.stock.m), len(first.offsets), len(first.surveys)
        self._means = np.array([model.prior_means for model in models])
        self._weights = np.array([model.prior_weights for model in models])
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
        for place, curve in enumerate(self._curves):
            if isinstance(curve, np.ndarray):
                self._work.seen[place] = np.transpose([model.surveys[place - 1].selectivity for model in models])
        self.covariance = np.empty((LANES, size, size))

    def evaluate(self, parameters: Array, renewed: Mask = _ALL) -> None:
        """Set the `cost` and `gradient`, and in some lanes the `covariance`, which takes most of the time."""
        work, size, by_lane = self._work, self._size, parameters.T.copy()
        for seen, d_seen, curve, place in zip(
            work.seen, work.d_seen, self._curves, self._models[0].places, strict=True
        ):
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
        scales = (places == 0) | (places >= self._models[0].constants)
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

    def minimise(self, wanted: Mask) -> tuple[Mask, Array]:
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
            ahead = self._step(secants)
            distance, longest = -_dot(ahead, self.gradient)[:, 0], np.abs(ahead).max(axis=1)
            better = better & np.isfinite(distance)
            done |= better & ((distance < IN_THE_LOOP) | ((distance < NEAR) & (longest < SHORT_STEP)))
            lowest = np.fmin(np.fmax(-slope * share / (2 * (self.cost - cost - slope * share)), 0.1), 0.5)
            share = np.where(better, np.fmin(1, LONGEST_STEP / longest), share * lowest)
            best, gradient, step = np.where(
                better[:, None], [self.parameters, self.gradient, ahead], [best, gradient, step]
            )
            cost, slope = np.where(better, [self.cost, -distance], [cost, slope])
            going = ~done & (slope < 0)
            if tries == _EFFORT or not going.any():
                break
            far = going & (slope < -20) & ((share < 1) | (slope < -100))  # As `Dynamics.is_far`.
            self.evaluate(np.where(going[:, None], best + share[:, None] * step, best), far)
            better = going & (self.cost - cost <= 0.01 * share * slope)
        self.evaluate(best)
        return done & np.isfinite(self.covariance[:, 0, 0]), step

    def fit(self, lane: int, step: Array) -> Fit:
        """One lane's. Its run has numbers for the last two years only, as years −2 and −1."""
        work, size, end = self._work, self._size, self._models[0].places[0].stop
        selectivity = work.seen[0, :, lane].copy(), work.d_seen[0, :, :end, lane].copy()
        numbers = work.numbers[..., lane].copy(), work.d_log_numbers[:, :, :size, lane].copy()
        run = Run(
            *selectivity, *numbers, work.f[:, lane].copy(), work.d_f[:, :size, lane].copy(), _NONE, _NONE, _NONE[None]
        )
        point = Point(self.parameters[lane], self.cost[lane], self.gradient[lane], _NONE, run, _NONE, [])
        return Fit(point, self.covariance[lane], True, step)


def _shape(model: Model) -> tuple[object, ...]:
    """What models must share to be fitted together."""
    sizes = len(model.catches), model.first_catch, model.fished_before, model.stock.recruitment_age
    return (
        *sizes,
        model.sorting.in_class.shape,
        model.sorting.in_class.tobytes(),
        *(each.name for each in model.surveys),
    )


def quick_fits(models: Mapping[int, Model], starts: Mapping[int, Start], mean_curve: bool) -> Iterator[tuple[int, Fit]]:
    """As `refit`, for the replicates whose search goes well. The others are left out."""
    groups = defaultdict(list)
    for replicate, model in models.items():
        if not has_collapsed(model):
            start = carried_on(model, starts.get(replicate))
            groups[start is not None, _shape(model)].append((replicate, model.prior_means if start is None else start))
    for (warm, _), group in groups.items():
        for first in range(0, len(group), LANES):
            members = group[first : first + LANES]
            replicates, parameters = zip(*(members * LANES)[:LANES], strict=True)
            search, sound = Search([models[replicate] for replicate in replicates]), _ALL
            if warm:
                search.start(np.array(parameters), 0.03, 7.0)
            else:
                search.start(np.array(parameters), 0.2, 1.0)
                sound = search.minimise(sound)[0]
            search.ramp(mean_curve)
            sound, steps = search.minimise(sound)
            yield from (
                (replicates[lane], search.fit(lane, steps[lane])) for lane in range(len(members)) if sound[lane]
            )
