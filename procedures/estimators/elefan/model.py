"""ELEFAN's restructured samples, and the score of a growth curve on them."""

import math
from typing import Literal, NamedTuple

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.settings import Years

OLDEST = math.log(20)
"""K × age at 95% of Linf. Cohorts are followed to that age, rounded up to whole years."""
Convention = Literal["summit", "package", "best-crossed"]


class Restructured(NamedTuple):
    """Samples as peaks and troughs, [sample, class]."""

    scores: Array
    runs: Years
    """A number from 1 for each run of positive scores in a sample; 0 elsewhere."""
    shared: Array
    """What a class scores if a younger cohort is in the same run. The mode of two cohorts lies between them, so this
    is the run's summit, which neither need cross."""
    available: float
    """ASP: the sum of the highest score of every run."""


def restructure(
    numbers: Array, window: int, plus: Years | None = None, convention: Convention = "summit"
) -> Restructured:
    """Score each class against the moving average of `window` classes, between a sample's smallest and largest fish.

    `plus` is the place of each sample's plus group, if before the end. An average that reaches one gives no score.
    TropFishR counts each empty class as a trough of −1 while it balances troughs and peaks, and only then zeroes it;
    but not the class before the last, which was halved.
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
    empty = inside & (numbers == 0) & (convention == "package")
    troughs = (np.minimum(scores, 0) - empty) * np.clip((last - classes) / 2, 0, 1)
    depth = -troughs.sum(axis=1, keepdims=True)
    troughs[empty & (troughs == -1)] = 0
    scores = peaks + troughs * peaks.sum(axis=1, keepdims=True) / np.where(depth > 0, depth, 1)
    starts = np.diff(peaks > 0, axis=1, prepend=False) & (peaks > 0)
    summits, shared = np.maximum.reduceat(peaks.ravel(), np.flatnonzero(starts)), scores.copy()
    if convention != "best-crossed":
        shared[peaks > 0] = summits[np.cumsum(starts[peaks > 0]) - 1]
    return Restructured(scores, np.cumsum(starts, axis=1) * (peaks > 0), shared, float(summits.sum()))


def length_at(curve: Array, times: Array, born: float) -> Array:
    """Somers's (1988) curve, (Linf, K, birth date, C, ts), for the cohort that has length zero at `born`."""
    linf, k, _, c, ts = curve
    season = np.sin(2 * np.pi * (times - ts)) - np.sin(2 * np.pi * (born - ts))
    lengths: Array = linf * -np.expm1(-k * (times - born + c / (2 * np.pi) * season))
    return lengths


@compiled
def explained(
    curves: Array, times: Array, scores: Array, runs: Years, shared: Array, first_edge: float, width: float
) -> Array:
    """ESP of each curve: the scores that its yearly cohorts cross. A run of peaks counts once, however often crossed.

    `curves` is [curve, (Linf, K, birth date, C, ts)], and `times` is [sample]. The season repeats each year, so each
    older cohort has exp(−K) times as far to grow.
    """
    sums, sines, cosines = np.zeros(len(curves)), np.sin(2 * np.pi * times), np.cos(2 * np.pi * times)
    for curve in range(len(curves)):
        linf, k, birth = curves[curve, 0], curves[curve, 1], curves[curve, 2]
        cohorts, yearly, top = math.ceil(OLDEST / k), math.exp(-k), (linf - first_edge) / width
        by_sine = by_cosine = at_birth = total = 0.0
        if curves[curve, 3] > 0:
            swing, ts = curves[curve, 3] / (2 * np.pi), 2 * np.pi * curves[curve, 4]
            by_sine, by_cosine = swing * math.cos(ts), swing * math.sin(ts)
            at_birth = swing * math.sin(2 * np.pi * birth - ts)
        for sample in range(len(times)):
            age, season = times[sample] - birth, by_sine * sines[sample] - by_cosine * cosines[sample] - at_birth
            to_grow = linf / width * math.exp(-k * (age - math.floor(age) + season))
            run, best = 0, 0.0
            for _ in range(cohorts):
                place = top - to_grow
                if place >= scores.shape[1]:
                    break
                to_grow *= yearly
                if place >= 0:
                    this = runs[sample, int(place)]
                    score, counted = scores[sample, int(place)], 0.0
                    if this == run:
                        score, counted = shared[sample, int(place)], best
                    run, best = this, max(counted, score)
                    total += best - counted + min(score, 0.0)
        sums[curve] = total
    return sums
