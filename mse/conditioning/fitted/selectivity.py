"""The fishery's selectivity in a fit, on the operating model's own classes of age and length."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fishmse_common.formulas import LN19
from fishmse_common.settings import Array
from mse.conditioning.fitted.evidence import Evidence
from mse.conditioning.fitted.lives import Life
from operating_models.fishing import curves
from operating_models.fishing.fishery import Fishery
from procedures.estimators.catch_at_age.selection import Curve

_WITHIN_CLASS = np.array([0.125, 0.375, 0.625, 0.875])[:, None]


class Selected(NamedTuple):
    """On the first axis: the value, and then its derivative by each parameter of the curve."""

    by_age: Array
    """[value or derivative, age]."""
    by_length: Array | None
    """[value or derivative, fine class], if the curve is by length."""


class Selectivity:
    """Given, or a curve to be estimated: by length if there are lengths and it is not flexible, or else by age."""

    def __init__(self, life: Life, evidence: Evidence, fishery: Fishery) -> None:
        self._life, self._given, self.curve = life, Selected(life.selectivity[None] + 1e-12, None), None
        shape, halves = evidence.shape, {each.kind: each.half for each in evidence.samples}
        self._by_length = "lengths" in halves and shape != "flexible"
        if shape is None:
            if evidence.has_lengths and isinstance(given := fishery.selectivity, curves.Curve) and given.by_length:
                self._given = self._through_lengths(given.mean_within(life.edges)[None])
        elif self._by_length:
            self._points = life.edges[:-1] + _WITHIN_CLASS * life.edges[1]
            self.curve = Curve(self._points[-1], shape, halves["lengths"], 0.05 * life.traits["linf"])
        else:
            self.curve = Curve(life.biology.ages + 0.5, shape, halves["ages"], 1.0)

    def at(self, parameters: Array) -> Selected:
        """At the curve's parameters."""
        if self.curve is None:
            return self._given
        if not self._by_length:
            values, slopes = self.curve.at(parameters)
            return Selected(np.vstack([values, slopes.T]), None)
        beyond, width = self._points - parameters[0], np.exp(parameters[1])
        rising = 0.5 + 0.5 * np.tanh(beyond * (LN19 / 2 / width))
        by_half = rising * (rising - 1) * (LN19 / width)
        rows = np.array([rising, by_half, by_half * beyond])
        if self.curve.shape == "domed":
            fall = np.exp(parameters[2])
            past = np.maximum(beyond - width, 0) / fall
            slope = 2 * np.log(2) * past * rising
            rows = np.array([rising, rows[1] + slope / fall, rows[2] + slope * width / fall, slope * past])
            rows *= np.exp2(-(past**2))
        return self._through_lengths(rows.sum(axis=1) / len(_WITHIN_CLASS))

    def _through_lengths(self, rows: Array) -> Selected:
        rows[0] += 1e-12
        return Selected(rows @ self._life.at_length, rows)

    def key(self, kind: str, classes: Array) -> Callable[[Selected], Array]:
        """For `Samples`, the catch of each class from a fish of each age: [value or derivative, class, age]."""
        if kind == "ages":
            return lambda selected: classes * selected.by_age[:, None]
        above = curves.share_above(self._life.edges[:, None], classes).T
        return self._length_key(-np.diff(above, axis=0, prepend=1, append=0))

    def mean(self, cutoff: float) -> Callable[[Selected], Array]:
        """A key to two classes. The first's share is the mean length above the cutoff, over the last fine edge."""
        edges = self._life.edges
        relative = (np.maximum(edges[:-1], cutoff) + edges[1:]) / (2 * edges[-1])
        return self._length_key(np.array([relative, 1 - relative]) * curves.share_above(edges, cutoff))

    def _length_key(self, in_class: Array) -> Callable[[Selected], Array]:
        at_length = np.where(self._life.at_length < 1e-9, 0, self._life.at_length)
        unselected = in_class @ at_length

        def key(selected: Selected) -> Array:
            if selected.by_length is None:
                return unselected * selected.by_age[:, None]
            return in_class @ (selected.by_length[:, :, None] * at_length)

        return key

    def for_past(self, parameters: Array, by_age: Array) -> Array | curves.Curve | None:
        """What the operating model takes, from [parameter, replicate] and [age, replicate]."""
        if self.curve is None or not self._by_length:
            return None if self.curve is None else by_age
        points = np.cumsum(np.vstack([parameters[:1], np.exp(parameters[1:])]), axis=0)
        named = dict(zip(("l50", "l95", "l50_falling"), points, strict=False))
        return curves.Curve.model_construct(None, shape="domed" if len(points) > 2 else "logistic", **named)
