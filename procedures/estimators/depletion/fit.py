"""Fitting the generalised model to one stock: starts, the choice of pulses, and profiles."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.depletion.kernels import ALPHA, BETA, N0, K, M, evaluate, minimise
from procedures.settings import Mask

SPARE_STEPS = 3
"""Fitted steps must outnumber the parameters by this many."""
UNBOUNDED = 100.0
"""An abundance of this many times the total catch is as good as infinite."""
_STARTING_SHARES = (0.6, 0.15)
_NEIGHBOURS, _CLEAR_RISE, _MOST_PULSES = 3, 2.5, 20


class Model:
    """One stock's steps. Catch is in units of its total and effort of its mean, which keeps k apart from the powers."""

    def __init__(
        self, catch: Array, effort: Array, m: float, alpha: float | None, beta: float | None, fit_m: bool, logs: bool
    ) -> None:
        """A power that is None is estimated; but α is 1 if effort never changes."""
        self.fitted: Mask = (effort > 0) & ((catch > 0) | (not logs))
        self.places, self.lognormal = np.flatnonzero(self.fitted), logs
        self.count, used = len(self.places), effort[self.fitted]
        self.total, self.usual_effort = math.fsum(catch) or 1.0, math.fsum(used) / max(self.count, 1) or 1.0
        self.series = np.array([catch / self.total, np.where(self.fitted, effort, 0) / self.usual_effort])
        varies = self.count > 0 and used.max() > 1.001 * used.min()
        self.free = [True, alpha is None and bool(varies), beta is None, fit_m]
        self._first = [0.0, alpha or 1.0, beta or 1.0, math.log(max(m, 1e-300))]

    def allows(self, pulses: int) -> bool:
        """Whether there are steps enough for this many."""
        return self.count >= sum(self.free) + 1 + pulses + SPARE_STEPS

    def fit(self, pulses: Sequence[int], shares: Sequence[float] = _STARTING_SHARES) -> "Fit":
        """The best of several searches, each from a stock of which the fleet takes one of these shares."""
        steps, (catch, effort) = np.array(pulses, np.int64), self.series
        free, edges = np.array(self.free + [True] * (1 + len(steps))), [0, *pulses, len(catch)]
        m, best = math.exp(self._first[M]), None
        needed = [
            math.fsum(catch[a:b] * np.exp(np.minimum(m * np.arange(1, b - a + 1), 300))) + 1e-3
            for a, b in itertools.pairwise(edges)
        ]
        for share in shares:
            start = np.array(self._first + [math.log(each / share) for each in needed])
            fish = evaluate(start, self.series, steps, self.lognormal)[3][1:-1]
            start[K] = -math.log(math.fsum(effort ** start[ALPHA] * fish ** start[BETA]) + 1e-300)
            found = Fit(self, steps.tolist(), free, *minimise(start, free, self.series, steps, self.lognormal, -1, 0.0))
            best = found if best is None or found.squares < best.squares else best
        assert best is not None
        return best

    def choose_pulses(self) -> "Fit":
        """Start with every clear rise in catch rate, move each to its best step, and drop those that AIC rejects."""
        pulses = self._rises()
        while pulses and not self.allows(2 * len(pulses)):
            pulses.pop()
        best = self._moved(self.fit(sorted(pulses)))
        while best.pulses:
            others = ([each for each in best.pulses if each != dropped] for dropped in best.pulses)
            fewer = min((self.fit(each, _STARTING_SHARES[:1]) for each in others), key=lambda fit: fit.aic)
            if fewer.aic > best.aic + 2:  # A chosen step is a parameter too.
                break
            best = fewer
        return self._moved(self.fit(best.pulses))

    def _moved(self, best: "Fit") -> "Fit":
        for place in range(len(best.pulses)):
            at = int(np.searchsorted(self.places, best.pulses[place]))
            for step in self.places[max(at - 2, 2) : min(at + 3, self.count - 1)].tolist():
                if step not in best.pulses:
                    moved = self.fit(sorted([*best.pulses[:place], step, *best.pulses[place + 1 :]]), (0.4,))
                    best = moved if moved.squares < best.squares else best
        return best

    def _rises(self) -> list[int]:
        """The steps at which catch rises by more than effort and noise explain, the clearest first."""
        places = np.flatnonzero(self.fitted & (self.series[0] > 0))
        if len(places) < 2 * _NEIGHBOURS:
            return []
        catches, efforts = np.diff(np.log(self.series[:, places]))
        power = math.fsum(catches * efforts) / math.fsum(efforts**2 + 1e-12) if self.free[ALPHA] else self._first[ALPHA]
        changes = catches - power * efforts
        changes -= np.median(changes)
        noise, level = 1.4826 * np.median(abs(changes)) / math.sqrt(2) + 1e-9, np.append(0, np.cumsum(changes))
        scores = np.zeros(len(places))
        for at in range(2, len(places) - 1):
            before, after = level[max(at - _NEIGHBOURS, 0) : at], level[at : at + _NEIGHBOURS]
            scores[at] = (after.mean() - before.mean()) / (noise * math.sqrt(1 / len(before) + 1 / len(after)))
        found: list[int] = []
        while scores[at := int(scores.argmax())] > _CLEAR_RISE and len(found) < _MOST_PULSES:
            found.append(int(places[at]))
            scores[max(at - 2, 0) : at + 3] = 0
        return found


@dataclass(frozen=True)
class Fit:
    """An optimum. Its parameters are in the model's units, and its properties in those of the data."""

    model: Model
    pulses: list[int]
    free: Mask
    parameters: Array
    squares: float
    settled: bool

    @cached_property
    def _parts(self) -> tuple[float, Array, Array, Array, Array]:
        model = self.model
        parts: tuple[float, Array, Array, Array, Array]
        parts = evaluate(self.parameters, model.series, np.array(self.pulses, np.int64), model.lognormal)
        return parts

    @property
    def abundance(self) -> Array:
        """N0; then that at the start of each step, and of the one after the last."""
        return self._parts[3] * self.model.total

    @property
    def residuals(self) -> Array:
        """Observed − predicted, of the catch or its log. NaN where a step is not fitted."""
        return np.where(self.model.fitted, -self._parts[1] * (1 if self.model.lognormal else self.model.total), np.nan)

    @property
    def spare(self) -> int:
        """The degrees of freedom."""
        return self.model.count - int(self.free.sum())

    @property
    def objective(self) -> float:
        """CatDyn's, which counts closed steps too."""
        squares = self.squares * (1 if self.model.lognormal else self.model.total**2)
        return (len(self.model.fitted) - 2) / 2 * math.log(squares + 1e-300)

    @property
    def aic(self) -> float:
        """From the fitted steps alone."""
        return 2 * self.objective * (self.model.count - 2) / (len(self.model.fitted) - 2) + 2 * int(self.free.sum())

    @property
    def runs_off(self) -> bool:
        """Whether the best fit is to a stock so large that fishing leaves no mark on it."""
        return bool(self._parts[3][1:].min() > UNBOUNDED / 10 or self._parts[3].max() > 10 * UNBOUNDED)

    def sd(self, slopes: Array) -> Array:
        """The standard errors, from the Jacobian, of quantities with these slopes, [quantity, parameter]."""
        jacobian = self._parts[2][:, self.free]
        sizes = np.sqrt((jacobian**2).sum(axis=0)) + 1e-300
        _, values, axes = np.linalg.svd(jacobian / sizes, full_matrices=False)
        spread = (slopes[:, self.free] / sizes) @ axes.T / np.maximum(values, 1e-12)
        return np.sqrt((spread**2).sum(axis=1) * self.squares / self.spare)

    @property
    def abundance_log_sd(self) -> Array:
        return self.sd(self._parts[4])

    def profile(self, place: int, student: float) -> tuple[float, float]:
        """The limits of `abundance[place]`: where the best sum of squares has risen by student² residual variances."""
        model, pulses = self.model, np.array(self.pulses, np.int64)
        centre, variance = math.log(self._parts[3][place]), self.squares / self.spare + 1e-300
        first = min(max(student * self.abundance_log_sd[place] / 2, 1e-6), 0.3)
        limits = []
        for side in (-1, 1):
            start, inside, outside, distance = self.parameters, (0.0, 0.0), None, first
            for _ in range(40):
                level = centre + side * distance
                found, squares, _ = minimise(start, self.free, model.series, pulses, model.lognormal, place, level)
                rise = math.sqrt(max(squares - self.squares, 0) / variance)
                if rise < student:
                    start, inside = found, (distance, rise)
                else:
                    outside = distance, rise
                if abs(rise - student) < 0.01 or (outside and outside[0] - inside[0] < 1e-3 * distance):
                    break
                if outside:
                    share = (student - inside[1]) / (outside[1] - inside[1])
                    distance = inside[0] + (outside[0] - inside[0]) * min(max(share, 0.1), 0.9)
                elif side * level > math.log(UNBOUNDED if side > 0 else 1e4):
                    distance = math.inf
                    break
                else:
                    distance += min(distance, 1.0)
            limits.append(math.exp(centre + side * distance) * model.total)
        return limits[0], limits[1]

    def log_q(self) -> tuple[float, Array]:
        """ln k in the units of the data, and its slopes."""
        slopes, log_total = np.zeros(len(self.parameters)), math.log(self.model.total)
        slopes[[K, ALPHA, BETA]] = 1, -math.log(self.model.usual_effort), -log_total
        return log_total + math.fsum(slopes * self.parameters), slopes

    @property
    def recruits(self) -> Array:
        """The size of each pulse."""
        return np.exp(self.parameters[N0 + 1 :]) * self.model.total


def baranov_f(catch: Array, abundance: Array, m: Array | float) -> Array:
    """The F per step that takes each catch. NaN where there are too few fish."""
    with np.errstate(all="ignore"):
        share = np.where(catch < abundance, catch / abundance, np.nan)
        f = -np.log1p(-share)
        for _ in range(12):  # Newton's method, from below on a concave curve.
            z = f + m + 1e-300
            dying = -np.expm1(-z) / z
            f = f - (f * dying - share) / (dying * (1 - f / z) + f / z * np.exp(-z))
    return f
