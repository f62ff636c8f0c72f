"""The equations of separable length cohort analysis: recruits grow through the length classes, and die on the way."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.life_history.traits import Traits, ogive

_STEPS_TO_LINF = 200
"""Classes are split into at least so many steps, so that their width does not blur selection."""
_FOR_EVER = 1e5


class Fishing(NamedTuple):
    """Fully selected F and the selection ogive, each [trial, 1]. `f_female` is that of mature females."""

    f: Array
    sl50: Array
    width: Array
    f_female: Array


@dataclass(frozen=True, kw_only=True)
class Sex:
    """One sex's path from length 0 to Linf. Arrays are [step], and the last step lasts for ever."""

    lengths: Array
    classes: Array
    """[step, class]: 1 where a step's catch is counted. Steps below the first class are not fished."""
    duration: Array
    m: Array
    female: Array
    """How far each step's traits have gone from the males' to the mature females'."""
    weight: Array
    maturity: Array

    @property
    def fished(self) -> Array:
        """1 from the first class on."""
        return self.classes.sum(axis=1)

    def f_at_length(self, fishing: Fishing) -> Array:
        """The rate of capture per year, [trial, step]."""
        full = fishing.f + self.female * (fishing.f_female - fishing.f)
        return full * ogive(self.lengths, fishing.sl50, fishing.width) * self.fished

    def numbers(self, dying: Array) -> tuple[Array, Array]:
        """Per recruit to the first class, at a fishing mortality [trial, step]: those entering a step, and in it."""
        rate = dying + self.m
        total = rate * self.duration
        before = np.concatenate([np.zeros((len(total), 1)), total[:, :-1].cumsum(axis=1)], axis=1)
        entering = np.exp(np.maximum(before[:, [self.fished.argmax()]] - before, -300))
        return entering, entering * -np.expm1(-total) / rate

    def surveyed(self, dying: Array, timing: float, half: float, width: float) -> Array:
        """Per recruit, those that a survey sees at this share of the year, if recruits arrive on 1 January. [trial]."""
        starts = np.concatenate([[0], self.duration[:-1].cumsum()])
        times = starts[self.fished.argmax()] + timing + np.arange(math.ceil(15 / self.m.min()))
        step = np.searchsorted(starts, times, side="right") - 1
        alive = self.numbers(dying)[0][:, step] * np.exp(-(dying + self.m)[:, step] * (times - starts[step]))
        return alive @ ogive(self.lengths[step], half, width)


def sex_of(own: Traits, young: Traits, edges: Array) -> Sex:
    """The path through classes whose lower `edges` these are; the last is a plus group.

    Females pass from the traits of the `young` to their `own` as they mature. For any other sex the two are one.
    """
    largest, width = max(own["linf"], young["linf"]), edges[1] - edges[0]
    step = width / math.ceil(width * _STEPS_TO_LINF / largest)
    lower = edges[0] + step * np.arange(-math.floor(edges[0] / step), math.ceil((largest - edges[0]) / step) + 1)
    maturity = np.zeros(len(lower))
    if "l50" in own:
        maturity = ogive(lower + step / 2, own["l50"], own.get("l95", own["l50"]) - own["l50"])
    female = maturity * (own is not young)
    linf, k, m = (young[name] + female * (own[name] - young[name]) for name in ("linf", "k", "m"))
    last = int((lower + step >= linf - 1e-9 * largest).argmax())
    duration = np.log((linf - lower)[:last] / (linf - lower - step)[:last]) / k[:last]
    lengths, kept = (lower + step / 2)[: last + 1], slice(last + 1)
    return Sex(
        lengths=lengths,
        classes=1.0 * (np.searchsorted(edges, lengths)[:, None] - 1 == np.arange(len(edges))),
        duration=np.append(duration, _FOR_EVER),
        m=m[kept],
        female=female[kept],
        weight=own["weight_a"] * lengths ** own["weight_b"],
        maturity=maturity[kept],
    )


@dataclass(frozen=True)
class Discarding:
    """The share of the catch that is discarded, as a logistic curve in length, and the share of those that lives."""

    intercept: float = -math.inf
    slope: float = 0.0
    survival: float = 0.0

    def share(self, lengths: Array) -> Array:
        """The share discarded."""
        return 0.5 + 0.5 * np.tanh((self.intercept + self.slope * lengths) / 2)

    def dying(self, sex: Sex, captured: Array) -> Array:
        """Fishing mortality, from the rate of capture."""
        return captured * (1 - self.survival * self.share(sex.lengths))


def fit_discarding(lengths: Array, landings: Array, discards: Array, survival: float) -> Discarding:
    """The binomial fit of the ogive to numbers by class."""
    from scipy.optimize import minimize

    if not discards.any():
        return Discarding()
    total, centre, scale = (landings + discards).sum(), lengths.mean(), lengths.std()

    def deviance(guess: Array) -> float:
        odds = guess[0] + guess[1] * (lengths - centre) / scale
        return float(100 * (discards @ np.logaddexp(0, -odds) + landings @ np.logaddexp(0, odds)) / total)

    level, slope = minimize(deviance, np.zeros(2), method="BFGS").x
    return Discarding(level - slope * centre / scale, slope / scale, survival)


def catches(sex: Sex, fishing: Fishing, discarding: Discarding) -> Array:
    """Landings and discards per recruit, [trial, 2, class]."""
    captured = sex.f_at_length(fishing)
    caught = captured * sex.numbers(discarding.dying(sex, captured))[1]
    discarded = caught * discarding.share(sex.lengths)
    return np.stack([caught - discarded, discarded], axis=1) @ sex.classes


def per_recruit(sex: Sex, fishing: Fishing, discarding: Discarding, f: Array) -> Array:
    """Landed weight and SSB per recruit, [2, trial], when all fishing is scaled so that the males' F is `f`."""
    captured = sex.f_at_length(fishing) * (f[:, None] / fishing.f)
    biomass = sex.numbers(discarding.dying(sex, captured))[1] * sex.weight
    return np.array([(biomass * captured) @ (1 - discarding.share(sex.lengths)), biomass @ sex.maturity])
