"""One cohort in monthly steps, for many draws of its traits at once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array
from procedures.life_history.reference_points import Sums
from procedures.life_history.traits import length_at, ogive

MONTH = 1 / 12
_MOST_YEARS = 200


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """When a cohort lives, spawns and is fished. Months run from 1."""

    recruitment_age: int
    longevity: float | None
    spawning_month: int | None
    closed_months: tuple[int, ...]


class Recruit:
    """Its schedules, [draw, month]. Without a longevity, the last year repeats for ever.

    `traits` are [draw]: `linf`, `k`, `t0`, `m`, `winf`, `weight_b`, `l50` and `maturity_width` (l95 − l50).
    """

    def __init__(self, traits: Mapping[str, Array], calendar: Calendar) -> None:
        each = {name: values[:, None] for name, values in traits.items()}
        self._repeats = calendar.longevity is None
        if calendar.longevity is None:
            settled = np.minimum(traits["t0"] + 7 / traits["k"], calendar.recruitment_age + 14 / traits["m"]).max()
            months = 12 * int(np.clip(math.ceil(settled) - calendar.recruitment_age + 1, 2, _MOST_YEARS))
        else:
            months = max(round(12 * (calendar.longevity - calendar.recruitment_age)), 1)
        ages = calendar.recruitment_age + MONTH * np.arange(months + 1)
        growth = each["linf"], each["k"], each["t0"]
        self._edges, self._middles = length_at(ages, *growth), length_at(ages[:-1] + MONTH / 2, *growth)
        self._natural = each["m"] * MONTH
        self._weight = each["winf"] * (self._middles / each["linf"]) ** each["weight_b"]
        self._open = ~np.isin((np.arange(months) + (calendar.spawning_month or 1) - 1) % 12 + 1, calendar.closed_months)
        self._all_year = calendar.spawning_month is None
        if self._all_year:
            self._spawning = MONTH * self._weight * self._share_above(each["l50"], each["maturity_width"])
        else:
            lengths = self._edges[:, :-1]
            mature = ogive(lengths, each["l50"], each["maturity_width"]) * (np.arange(months) % 12 == 0)
            self._spawning = mature * each["winf"] * (lengths / each["linf"]) ** each["weight_b"]

    def fished_from(self, lc: Array | float, width: float) -> Sums:
        """Yield and SSB per recruit as a function of F, when half are selected at `lc` and 95% a `width` above."""
        exposure = MONTH * self._open * self._share_above(np.reshape(lc, (-1, 1)), width)
        exposed_so_far = exposure.cumsum(axis=1) - exposure
        died_so_far = self._natural * np.arange(exposure.shape[1])
        catch_weight = exposure * self._weight

        def sums(f: Array) -> tuple[Array, Array]:
            total = f[:, None] * exposure + self._natural
            numbers = np.exp(np.maximum(-f[:, None] * exposed_so_far - died_so_far, -300))
            if self._repeats:
                numbers[:, -12:] /= -np.expm1(-total[:, -12:].sum(axis=1, keepdims=True))
            mean_numbers = numbers * -np.expm1(-total) / total
            spawners = mean_numbers if self._all_year else numbers
            return f * (mean_numbers * catch_weight).sum(axis=1), (spawners * self._spawning).sum(axis=1)

        return sums

    def _share_above(self, half: Array, width: Array | float) -> Array:
        """An ogive in each month. A knife edge counts for the part of the month after it is passed."""
        if np.any(width):
            return ogive(self._middles, half, width)
        growth = np.maximum(np.diff(self._edges, axis=1), 1e-12)
        return np.clip((self._edges[:, 1:] - half) / growth, 0, 1)
