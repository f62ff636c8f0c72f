"""Implementation: how advice becomes fishing."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from fishmse_common.settings import Array
from mse.loop.settings import Implementation
from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population, history_of
from procedures.advice import Advice

_EFFORT_UNITS: WeakKeyDictionary[OperatingModel, Array] = WeakKeyDictionary()


def effort_unit(model: OperatingModel) -> Array:
    """The F of one unit of effort, [replicate]: the mean of the history's last three years, or FMSY if that is zero."""
    if model not in _EFFORT_UNITS:
        yearly = history_of(model).f if model.fishery.follows_catches else model.history
        recent = yearly[-3:].mean(axis=0)
        _EFFORT_UNITS[model] = np.where(recent > 0, recent, model.reference_points.fmsy)
    return _EFFORT_UNITS[model]


def effort_for(model: OperatingModel, relative_f: Array) -> Array:
    """The effort that gives this multiple of `effort_unit`, as F = unit·effort^α."""
    return relative_f if (power := model.fishery.effort_exponent) == 1 else relative_f ** (1 / power)


class Fleet:
    """Fishes to the advice, with bias and error."""

    def __init__(self, model: OperatingModel, settings: Implementation) -> None:
        self._model, self._settings = model, settings
        self._nothing, self._undefined = np.zeros(model.replicates), np.full(model.replicates, np.nan)
        self._errors: dict[str, Array] = {}
        self._open: Array | None = None
        self.quotas: list[Array] = []
        """The quota of each quota year so far; NaN where the advice had none."""
        self.caught: list[Array] = []
        """The landings in each of those years."""

    def start_quota_year(self, advice: Advice, population: Population, exact: bool = False) -> None:
        """Take on a year's advice, with no error if `exact`. What is left of the last quota lapses."""
        year, model = population.year, self._model
        self._first, self._offered_share = True, 0.0
        self.quotas.append(self._undefined if advice.catch is None else advice.catch)
        self.caught.append(self._nothing)
        self._quota = advice.catch if advice.catch is None or exact else self._followed("catch", advice.catch, year)
        self._f = None
        if advice.effort is not None or advice.catch is None:
            effort = self._nothing + 1 if advice.effort is None else advice.effort
            self._f = np.minimum(
                self._saturated(self._followed("effort", effort, year)) * effort_unit(model), model.fishery.max_f
            )
        limit = advice.size_limit
        population.size_limit = None if limit is None else self._followed("size_limit", limit, year)
        self._quota_shares, self._f_shares, self._open = self._usual_quota_shares, model.f_shares, None
        if advice.closed_season is not None:
            self._close(*advice.closed_season, year)

    def fish(self, population: Population) -> Harvest:
        """Fish for one season."""
        offered, f = self.allowance(population.season, self.caught[-1])
        if offered is not None:
            harvest = population.take_quota(offered, f)
        else:
            assert f is not None
            harvest = population.take_f(f)
        self.count(harvest.landings)
        return harvest

    def allowance(self, season: int, caught: Array, shares: Array | None = None) -> tuple[Array | None, Array | None]:
        """The season's quota and its most F, where the advice sets them. Ask once a season, and then `count`.

        With fleets' `shares` of the quota, [fleet, 1], that and what was `caught` of it are [fleet, replicate].
        """
        f = None if self._f is None else self._f * self._f_shares[season]
        if self._quota is None:
            return None, f
        quota = self._quota if shares is None else self._quota * shares
        self._offered_share = self._offered_share + self._quota_shares[season]
        if f is None and self._open is not None:
            f = self._open[season] * self._model.fishery.max_f / len(self._open)
        if self._model.fishery.carry_over and not self._first:
            return np.maximum(quota * self._offered_share - caught, self._nothing), f
        return quota * self._quota_shares[season], f

    def count(self, landings: Array) -> None:
        """Set a season's landings against the quota."""
        self.caught[-1], self._first = landings if self._first else self.caught[-1] + landings, False

    @cached_property
    def _usual_quota_shares(self) -> list[float]:
        return self._model.quota_shares.tolist()

    def _saturated(self, effort: Array) -> Array:
        return effort if (power := self._model.fishery.effort_exponent) == 1 else effort**power

    def _followed(self, kind: str, advised: Array, year: int) -> Array:
        bias, cv = getattr(self._settings, f"{kind}_bias"), getattr(self._settings, f"{kind}_cv")
        if bias == 1 and cv == 0:
            return advised
        if kind not in self._errors:
            autocorrelation = getattr(self._settings, f"{kind}_autocorrelation", 0.0)
            self._errors[kind] = bias * self._model.streams.errors(f"implemented {kind}", cv, autocorrelation)
        return advised * self._errors[kind][year - 1]

    def _close(self, start: Array, end: Array, year: int) -> None:
        """A quota moves to the open time. Effort is lost, but for the share that is displaced."""
        seasons = self._model.stock.seasons
        edges = np.arange(seasons + 1)[:, None] / seasons
        closed_by = np.clip(edges, None, end) - np.clip(edges, None, start) + (end < start) * edges
        closed = np.clip(np.diff(closed_by, axis=0) * seasons, 0, 1)
        self._open = 1 - closed * np.minimum(self._followed("closure", self._nothing + 1, year), 1)
        quota, effort = self._model.quota_shares[:, None] * self._open, self._model.f_shares[:, None] * self._open
        self._quota_shares = list(quota / (quota.sum(axis=0) + 1e-300))
        kept = effort.sum(axis=0)
        self._f_shares = effort * self._saturated(
            1 + self._settings.effort_displacement * (1 - kept) / np.maximum(kept, 1e-9)
        )
