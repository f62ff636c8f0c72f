"""Selectivity and retention: which fish are caught, which are landed, and which die."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from operating_models.fishing.curves import Curve
from operating_models.fishing.fishery import Fishery, SharedFishery
from operating_models.settings import ModelError
from operating_models.structures.base import Structure
from operating_models.uncertainty.traits import Traits

FINE_CLASSES = 150  # The length classes, up to 1.5 Linf, over which curves by length are averaged.

Selection = Curve | tuple[float, ...] | str | Array


class Selected(NamedTuple):
    """Rates per unit of F, [class, replicate]."""

    dead: Array
    landed: Array
    offered: tuple[Array, ...]
    """For each gear, `landed` before the curves by length and the size limit have their say."""


def blended(parts: Sequence[Selected], shares: Sequence[Array | float]) -> Selected:
    """The rates of several gears that have these shares of F."""
    pairs = list(zip(parts, shares, strict=True))
    dead = reduce(np.add, (share * each.dead for each, share in pairs))
    landed = reduce(np.add, (share * each.landed for each, share in pairs))
    return Selected(dead, landed, tuple(share * each.offered[0] for each, share in pairs))


def by_class(selection: Selection, key: str, structure: Structure, time: float, maturity: Array) -> Array:
    """A list, the maturity ogive or a curve at one time of year, [class, replicate]."""
    if isinstance(selection, np.ndarray):
        return selection
    if isinstance(selection, tuple):
        return structure.listed(selection, key)
    if isinstance(selection, str):
        return maturity
    if not selection.by_length:
        return selection.at(structure.age(time))
    edges = fine_edges(structure)
    return (structure.length_key(edges, [time]) * selection.mean_within(edges)[:, None]).sum(axis=0)


def fine_edges(structure: Structure) -> Array:
    """The edges of the fine length classes, [edge, replicate]."""
    return np.linspace(0, 1.5, FINE_CLASSES + 1)[:, None] * structure.growth.linf


def is_by_length(selection: Selection) -> bool:
    return isinstance(selection, Curve) and selection.by_length


class Gear:
    """The fleet's gear in one season. Curves by age are read at mid-season, and those by length averaged over it."""

    def __init__(self, fishery: Fishery, traits: Traits, structure: Structure, season: int, maturity: Array) -> None:
        self._fishery, self._structure, self._season = fishery, structure, season
        middle, everything = (season + 0.5) / structure.stock.seasons, np.ones((structure.classes, 1))
        if isinstance(fishery.selectivity, str) and fishery.selectivity == "rising-to-a50":
            self._caught = _rising_to_a50(structure.age(middle), traits, maturity)
        elif is_by_length(fishery.selectivity):
            self._caught = everything
        else:
            self._caught = by_class(fishery.selectivity, "fishery.selectivity", structure, middle, maturity)
        self._kept = everything
        if not is_by_length(fishery.retention):
            self._kept = by_class(fishery.retention, "fishery.retention", structure, middle, maturity)
        self._caught_by_length = everything
        if is_by_length(fishery.selectivity):
            self._caught_by_length = self._from_the_top(fishery.selectivity)[0].copy()

    @property
    def parts(self) -> tuple["Gear", ...]:
        return (self,)

    @property
    def caught(self) -> Array:
        """Selectivity, [class, replicate]."""
        return self._caught * self._caught_by_length

    @property
    def survival(self) -> float:
        """Of a fish that would count towards a quota, but is put back."""
        return 0 if self._fishery.quota_counts == "catch" else 1 - self._fishery.discard_mortality

    def rescale(self, factor: Array) -> None:
        """Change the unit of F."""
        self._caught = self._caught * factor

    def landed_by_length(self, edges: Array) -> Array:
        """The curves by length, multiplied together and averaged within classes: [length, replicate]."""
        return _product(edges, self._fishery.selectivity, self._fishery.retention)

    def _from_the_top(self, *selections: Selection) -> Array:
        """The share of each class that passes the curves and lies above each fine edge: [edge, class, replicate]."""
        edges = fine_edges(self._structure)
        key = self._structure.length_key(edges, self._structure.moments(self._season))
        passing = key * _product(edges, *selections)[:, None]
        return np.concatenate([np.cumsum(passing[::-1], axis=0)[::-1], np.zeros_like(passing[:1])])

    @cached_property
    def _landed_above(self) -> Array:
        return self._from_the_top(self._fishery.selectivity, self._fishery.retention)

    def select(self, size_limit: Array | None = None) -> Selected:
        """The rates under a size limit, [replicate], or under none."""
        if size_limit is not None:
            place = np.clip(size_limit / fine_edges(self._structure)[1], 0, FINE_CLASSES)
            edge, table = np.minimum(place.astype(int), FINE_CLASSES - 1), self._landed_above
            replicate = np.arange(table.shape[-1])
            below, above = table[edge, :, replicate].T, table[edge + 1, :, replicate].T
            by_length = below + (place - edge) * (above - below)
        elif is_by_length(self._fishery.retention):
            by_length = self._landed_above[0]
        else:
            by_length = self._caught_by_length
        offered = self._caught * self._kept
        landed = offered * by_length
        dead = landed + self._fishery.discard_mortality * np.maximum(self.caught - landed, 0)
        return Selected(dead, dead if self._fishery.quota_counts == "catch" else landed, (offered,))


class Gears:
    """Several fleets' gears as one, at their shares of F in the history."""

    def __init__(self, parts: Sequence[Gear], shares: Sequence[float]) -> None:
        self.parts, self._shares = tuple(parts), shares

    @property
    def caught(self) -> Array:
        return np.asarray(sum(share * gear.caught for gear, share in zip(self.parts, self._shares, strict=True)))

    def select(self, size_limit: Array | None = None) -> Selected:
        return blended([gear.select(size_limit) for gear in self.parts], self._shares)


def _product(edges: Array, *selections: Selection) -> Array:
    product = np.ones_like(edges[1:])
    for selection in selections:
        if isinstance(selection, Curve) and selection.by_length:
            product = product * selection.mean_within(edges)
    return product


def _rising_to_a50(age: Array, traits: Traits, maturity: Array) -> Array:
    """The double normal of Fischer et al. (2020), whose right side is all but flat. With no a50, maturity itself."""
    if "a50" not in traits:
        return maturity
    return np.exp2(-np.square((age - traits["a50"]) / np.where(age < traits["a50"], 2, 5000)))


def build_gears(fishery: Fishery, traits: Traits, structure: Structure, maturity: Array) -> tuple[Gear | Gears, ...]:
    """Each season's gear, in the unit of F that `fishery.f_ages` sets."""
    if not isinstance(fishery, SharedFishery):
        return _seasons_of(fishery, traits, structure, maturity)
    each = [_seasons_of(fishery.model_copy(update=dict(own)), traits, structure, maturity) for _, own in fishery.gears]
    return tuple(Gears(parts, [share for share, _ in fishery.gears]) for parts in zip(*each, strict=True))


def _seasons_of(fishery: Fishery, traits: Traits, structure: Structure, maturity: Array) -> tuple[Gear, ...]:
    stock = structure.stock
    gears = tuple(Gear(fishery, traits, structure, season, maturity) for season in range(stock.seasons))
    if fishery.f_ages is not None:
        first, last = (age - stock.recruitment_age for age in fishery.f_ages)
        if stock.model == "length" or not 0 <= first <= last < structure.classes:
            raise ModelError(
                f"fishery.f_ages = {list(fishery.f_ages)} is not a span of the model's ages. Give two ages from "
                f"{stock.recruitment_age} to {stock.oldest_age}, in the age model only"
            )
        mean = np.mean([gear.caught[first : last + 1].mean(axis=0) for gear in gears], axis=0)
        if (mean < 1e-6).any():
            raise ModelError(f"fishery.f_ages = {list(fishery.f_ages)} are ages that are not fished. Choose others")
        for gear in gears:
            gear.rescale(1 / mean)
    return gears
