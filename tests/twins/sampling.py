"""A plain NumPy twin of `mse.loop.observation.sampling`."""

import numpy as np


def uniforms(seed, count):
    bits = seed + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> 31)) >> 11) / 2.0**53


def sample_classes(numbers, seeds, size, concentration):
    counts = []
    for catch, seed in zip(numbers.T, seeds, strict=True):
        share, copying = uniforms(seed, 2 * size).reshape(size, 2).T
        drawn = np.searchsorted(np.cumsum(catch) / np.cumsum(catch)[-1], share, side="right")
        for fish in np.flatnonzero(copying < np.arange(size) / (np.arange(size) + concentration)):
            drawn[fish] = drawn[int(share[fish] * fish)]
        counts.append(np.bincount(drawn, minlength=len(catch)))
    return np.array(counts)
