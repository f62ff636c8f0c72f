"""Skill scores on plain arrays.

Cases lie along the last axis. `weights`, [resample, case], count how often each case is drawn in each resample.
A score is an estimate turned so that higher is healthier, and is NaN where the fit failed.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.analyses.intervals import wilson
from procedures.settings import Mask

RESAMPLES = 500


class Roc(NamedTuple):
    """The shares of healthy and of other cases that score at least each threshold, [resample, threshold].

    Thresholds fall, and the first, which no case reaches, is infinite.
    """

    thresholds: Array
    true_positive: Array
    false_positive: Array

    def auc(self) -> Array:
        """The chance that a healthy case outscores another, with a tie as half."""
        heights = (self.true_positive[:, 1:] + self.true_positive[:, :-1]) / 2
        return np.clip((heights * np.diff(self.false_positive)).sum(axis=1), 0, 1)

    def true_skill(self, threshold: float) -> Array:
        """The true positive rate less the false, when scores from `threshold` up are called healthy."""
        place = np.count_nonzero(self.thresholds >= threshold) - 1
        return self.true_positive[:, place] - self.false_positive[:, place]

    def best_threshold(self) -> Array:
        """The score whose point is nearest the top left corner. NaN if there are no two scores to part."""
        finite = np.isfinite(self.thresholds)
        if finite.sum() < 2:
            return np.full(len(self.true_positive), np.nan)
        distance = self.false_positive[:, finite] ** 2 + (1 - self.true_positive[:, finite]) ** 2
        return np.where(np.isnan(distance[:, 0]), np.nan, self.thresholds[finite][distance.argmin(axis=1)])


def roc(healthy: Mask, scores: Array, weights: Array | None = None) -> Roc:
    """The ROC curve, NaN where a class is empty. A failed fit is a wrong call at every threshold."""
    weights = np.ones((1, len(scores))) if weights is None else weights
    scores = np.where(np.isnan(scores), np.where(healthy, -np.inf, np.inf), scores)
    order = np.argsort(-scores, kind="stable")
    ranked = scores[order]
    ends = np.flatnonzero(np.append(ranked[1:] != ranked[:-1], True))
    rates = []
    for members in (healthy[order], ~healthy[order]):
        counts = np.zeros((len(weights), members.sum() + 1))
        np.cumsum(weights[:, order[members]], axis=1, out=counts[:, 1:])
        rates.append(_ratio(counts[:, np.append(0, members.cumsum()[ends])], counts[:, -1:]))
    return Roc(np.append(np.inf, ranked[ends]), *rates)


def median(values: Array, weights: Array) -> Array:
    """The median in each resample, of the values that are not NaN."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    if not len(order):
        return np.full(len(weights), np.nan)
    counts = weights[:, order].cumsum(axis=1)
    half = counts[:, -1:] / 2
    lower, upper = (values[order[reached.argmax(axis=1)]] for reached in (counts >= half, counts > half))
    return np.where(half[:, 0] > 0, (lower + upper) / 2, np.nan)


def share(flags: Mask, weights: Array) -> Array:
    """The share of the cases that are flagged, in each resample."""
    return _ratio(weights[:, flags].sum(axis=1), weights.sum(axis=1))


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.nan)


def resample_counts(sizes: Iterable[int], seed: int) -> NDArray[np.uint8]:
    """How often each replicate is drawn, [resample, replicate]. Row 0 is the sample itself.

    Operating models share their random draws, so a replicate is drawn in all of them at once. Each keeps its size.
    """
    edges = [0, *sorted(set(sizes))]
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(b"skill")))
    counts = np.ones((RESAMPLES + 1, edges[-1]), np.uint8)
    for start, size in zip(edges, np.diff(edges), strict=False):
        for row in counts[1:]:
            row[start : start + size] = np.bincount(random.integers(size, size=size), minlength=size)
    return counts


def interval(resampled: Array) -> tuple[float, float]:
    """The middle 95% of the resamples in which a score exists."""
    ordered = np.sort(resampled[~np.isnan(resampled)])
    if not len(ordered):
        return np.nan, np.nan
    tail = int(0.025 * len(ordered))
    return float(ordered[tail]), float(ordered[-1 - tail])


def share_interval(value: float, resampled: Array, cases: int, replicates: int) -> tuple[float, float]:
    """Wilson's interval, for as many independent cases as the resamples show: from `replicates` to `cases`."""
    variance = resampled.var()
    size = np.clip(value * (1 - value) / variance, replicates, cases) if variance > 1e-20 else replicates
    return wilson(value, size)
