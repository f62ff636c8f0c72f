"""ELEFAN's scores, class by class and cohort by cohort."""

import math
from itertools import groupby

import numpy as np


def restructure(sample, window):
    """One sample's scores."""
    filled = np.flatnonzero(sample)
    counts, reach = list(sample[filled[0] : filled[-1] + 1]), window // 2
    padded = [0] * reach + counts + [0] * reach
    around = [padded[at : at + window] for at in range(len(counts))]
    ratios = np.array([count and count / np.mean(near) for count, near in zip(counts, around, strict=True)])
    scores = ratios / ratios.mean() - 1
    for at, near in enumerate(around):
        if scores[at] > 0:
            scores[at] /= 2 ** near.count(0)
    scores[scores == -1] = 0
    scores[-1], scores[-2] = max(scores[-1], 0), max(scores[-2], scores[-2] / 2)
    scores[scores < 0] *= scores[scores > 0].sum() / -scores[scores < 0].sum()
    return np.pad(scores, (filled[0], len(sample) - 1 - filled[-1]))


def peaks(scores):
    """The classes of each run of positive scores."""
    return [list(run) for positive, run in groupby(range(len(scores)), lambda at: scores[at] > 0) if positive]


def explained(linf, k, birth, c, ts, times, scores, edges, summit=True):
    def season(time):
        return c * k / (2 * np.pi) * np.sin(2 * np.pi * (time - ts))

    total = 0.0
    for time, sample in zip(times, scores, strict=True):
        ages = (time - birth) % 1 + np.arange(math.ceil(-math.log(0.05) / k))
        crossings = np.histogram(linf * (1 - np.exp(-k * ages - season(time) + season(time - ages))), edges)[0]
        total += crossings @ np.minimum(sample, 0)
        for run in peaks(sample):
            total += max(sample[run] if summit and crossings[run].sum() > 1 else sample[run] * (crossings[run] > 0))
    return total
