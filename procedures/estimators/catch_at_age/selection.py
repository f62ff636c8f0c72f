"""Selectivity, and how the fish of each age are sorted into the classes of a sample."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Composition
from procedures.estimators.catch_at_age.biology import Traits
from procedures.plus_groups import folded, plus_classes

Shape = Literal["flexible", "logistic", "domed"]
_HALF_LOG_19, _TINY = math.log(19) / 2, 1e-30
_DEPARTURE_SD = 1.0
_MOMENTS = (np.arange(6) + 0.5) / 6


@dataclass(frozen=True)
class Curve:
    """Selectivity at some ages or lengths, with vague normal priors.

    Its parameters are the size at 50% and the log of the distance from there to 95%. A dome adds the log of the
    further distance in which it falls by half. A flexible curve adds each size's departure on the logit scale.
    """

    sizes: Array
    shape: Shape
    half: float
    """A guess at the size at 50%, which centres the priors."""
    scale: float
    """The least that their spread may be, in the same unit."""

    def priors(self) -> tuple[list[float], list[float]]:
        """Means and SDs."""
        means, sds = [self.half, math.log(max(self.scale, 0.25 * self.half))], [max(2 * self.scale, self.half), 1.0]
        if self.shape == "domed":
            return [*means, math.log(self.sizes[-1])], [*sds, 1.0]
        free = len(self.sizes) * (self.shape == "flexible")
        return means + [0.0] * free, sds + [_DEPARTURE_SD] * free

    def at(self, parameters: Array) -> tuple[Array, Array]:
        """The curve, and its derivatives [size, parameter], which a complex step gives exactly."""
        stepped = parameters[:, None] + 1j * _TINY * np.eye(len(parameters))
        beyond, width = self.sizes[:, None] - stepped[0], np.exp(stepped[1])
        departures = stepped[2:] / 2 if self.shape == "flexible" else 0
        values = 0.5 + 0.5 * np.tanh(_HALF_LOG_19 * beyond / width + departures)
        if self.shape == "domed":
            falling = (beyond - width) / np.exp(stepped[2])
            values = values * np.exp(-math.log(2) * np.where(falling.real > 0, falling, 0) ** 2)
        return values.real[:, 0] + 1e-12, values.imag / _TINY


class Sorting(NamedTuple):
    """How a curve becomes selectivity at age, and the samples' classes."""

    curve: Curve
    at_size: Array
    """[size, age]: the share of each age that is of each of the curve's sizes."""
    in_class: Array
    """[class, size]: 1 where a size belongs to a class."""
    labels: Array
    """Each class's age, or its middle length."""
    counts: Array
    """[year, class]."""


def half_of_peak(counts: Array, sizes: Array) -> float:
    """The first size at which the counts of all years, [year, size], reach half their peak."""
    pooled = counts.sum(axis=0)
    return float(sizes[np.argmax(pooled >= pooled.max() / 2)])


def in_age_classes(samples: Composition, counts: Array, labels: Array) -> Array:
    """With the ages beyond these labels added to the first and the last."""
    merged: Array = counts @ (1.0 * (samples.labels.clip(labels[0], labels[-1])[:, None] == labels))
    return merged


def by_age(samples: Composition, counts: Array, ages: Array, shape: Shape) -> Sorting:
    """The oldest age that the samples and the model share is a plus group, and so is the youngest downwards.

    The lowest plus group of any year serves for all.
    """
    last = min(plus_classes(samples).min(), len(samples.labels) - 1)
    youngest, oldest = (min(max(age, ages[0]), ages[-1]) for age in samples.labels[[0, last]])
    labels = np.arange(youngest, oldest + 1)
    counts = in_age_classes(samples, counts, labels)
    in_class = 1.0 * (labels[:, None] == ages.clip(youngest, oldest))
    curve = Curve(ages + 0.5, shape, half_of_peak(counts, labels + 0.5), 1.0)
    return Sorting(curve, np.eye(len(ages)), in_class, labels, counts)


def by_length(samples: Composition, counts: Array, ages: Array, shape: Shape, traits: Traits) -> Sorting:
    """Lengths at age are normal, and are caught all through the year.

    The lowest plus group of any year serves for all. With none, no fish was seen beyond the samples' classes.
    """
    from scipy.special import ndtr

    linf, spread, width = traits["linf"], max(traits["length_cv"], 0.01), samples.edges[1] - samples.edges[0]
    step, (first, last) = width / math.ceil(80 * width / linf), samples.edges[[0, -1]]
    top = max(last, linf * (1 + 4 * spread))
    edges = first + step * np.arange(-math.floor(first / step), math.ceil((top - first) / step) + 1)
    sizes, means = (edges[:-1] + edges[1:]) / 2, traits.length(ages + _MOMENTS[:, None])
    below = ndtr((edges[1:-1, None, None] / means - 1) / spread).mean(axis=1)
    at_size = np.diff(below, axis=0, prepend=0, append=1)
    at_size[at_size < 1e-9] = 0
    plus = int(plus_classes(samples).min())
    classes, counts = np.minimum(np.searchsorted(samples.edges, sizes), plus + 1), folded(counts, plus)
    used = np.unique(classes)
    labels = np.concatenate([[first - width / 2], samples.midpoints, [last + width / 2]])[used]
    curve = Curve(sizes, shape, half_of_peak(counts[:, : plus or None], samples.midpoints), 0.05 * linf)
    return Sorting(curve, at_size, 1.0 * (used[:, None] == classes), labels, np.pad(counts, ((0, 0), (1, 1)))[:, used])
