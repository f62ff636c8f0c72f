"""ELEFAN's restructured samples, and the score of a growth curve on them."""

import math
from typing import NamedTuple

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.settings import Years

OLDEST = math.log(20)
"""K × age at 95% of Linf. Cohorts are followed to that age, rounded up to whole years."""


class Restructured(NamedTuple):
    """Samples as peaks and troughs, [sample, class]."""

    scores: Array
    runs: Years
    """A number from 1 for each run of positive scores in a sample; 0 elsewhere."""
    available: float
    """ASP: the sum of the highest score of every run."""


def restructure(numbers: Array, window: int, plus: Years | None = None) -> Restructured:
    """Score each class against the moving average of `window` classes, between a sample's smallest and largest fish.

    `plus` is the place of each sample's plus group, if before the end. An average that reaches one gives no score.
    """
    classes, reach = np.arange(numbers.shape[1]), window // 2
    last = ((numbers > 0) * classes).max(axis=1, keepdims=True)
    inside = (classes >= (numbers > 0).argmax(axis=1)[:, None]) & (classes <= last)
    if plus is not None:
        inside &= (classes + reach < plus[:, None]) | (plus[:, None] >= len(classes))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(numbers, ((0, 0), (reach, reach))), window, axis=1)
    ratios = inside * numbers / np.where(numbers > 0, around.mean(axis=2), 1)
    usual = ratios.sum(axis=1, keepdims=True) / np.maximum(inside.sum(axis=1, keepdims=True), 1)
    scores = ratios / np.where(usual > 0, usual, 1) - 1
    scores[(ratios == 0) | (abs(scores) < 1e-12)] = 0
    peaks = np.maximum(scores, 0) * 0.5 ** (around == 0).sum(axis=2)
    troughs = np.minimum(scores, 0) * np.clip((last - classes) / 2, 0, 1)
    depth = -troughs.sum(axis=1, keepdims=True)
    scores = peaks + troughs * peaks.sum(axis=1, keepdims=True) / np.where(depth > 0, depth, 1)
    starts = np.diff(peaks > 0, axis=1, prepend=False) & (peaks > 0)
    available = np.maximum.reduceat(peaks.ravel(), np.flatnonzero(starts)).sum() if starts.any() else 0.0
    return Restructured(scores, np.cumsum(starts, axis=1) * (peaks > 0), float(available))


@compiled
def explained(curves: Array, times: Array, scores: Array, runs: Years, first_edge: float, width: float) -> Array:
    """ESP of each curve: the scores that its yearly cohorts cross. A run of peaks counts once, at its best crossing.

    `curves` is [curve, (Linf, K, birth date)], and `times` is [sample].
    """
    sums = np.zeros(len(curves))
    for curve in range(len(curves)):
        linf, k, birth = curves[curve, 0], curves[curve, 1], curves[curve, 2]
        cohorts, yearly, top = math.ceil(OLDEST / k), math.exp(-k), (linf - first_edge) / width
        total = 0.0
        for sample in range(len(times)):
            age = times[sample] - birth
            to_grow = linf / width * math.exp(-k * (age - math.floor(age)))
            run, best = 0, 0.0
            for _ in range(cohorts):
                place = top - to_grow
                if place >= scores.shape[1]:
                    break
                to_grow *= yearly
                if place >= 0:
                    score, this = scores[sample, int(place)], runs[sample, int(place)]
                    counted = best if this == run else 0.0
                    run, best = this, max(counted, score)
                    total += best - counted + min(score, 0.0)
        sums[curve] = total
    return sums
