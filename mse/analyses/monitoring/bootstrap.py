"""The Monte Carlo error of yield at equal risk, by tuning again in resamples of the replicates."""

from collections.abc import Iterator

import numpy as np

from fishmse_common.formulas import EXACT_Z_95
from fishmse_common.settings import Array
from mse.analyses.tuning.search import within

RESAMPLES = 1000
MOST_UNMET = 0.025
"""The share of resamples that may fail to meet the limit before an interval is undefined: one of its tails."""
_CELLS_AT_ONCE = 10_000_000


def resamples(replicates: int, seed: int) -> Iterator[Array]:
    """Blocks of [resample, replicate] counts: how often each replicate is drawn. One seed gives the same again."""
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(b"bootstrap")))
    size = max(1, _CELLS_AT_ONCE // replicates)
    for start in range(0, RESAMPLES, size):
        draws = generator.integers(replicates, size=(min(size, RESAMPLES - start), replicates))
        yield np.array([np.bincount(row, minlength=replicates) for row in draws], dtype=float)


def at_limit(risks: Array, outcomes: Array, limit: float, whole: bool) -> Array:
    """The outcomes, [resample, outcome], where the first of them is greatest within the limit. NaN if that is nowhere.

    `risks` are [resample, candidate] and `outcomes` [resample, candidate, outcome], with the candidates in the order of
    the setting. Unless it is a whole number, it may also stop between two of them, where risk crosses the limit.
    """
    allowed = within(risks, limit)
    if not whole:
        crosses = (allowed[:, :-1] != allowed[:, 1:]) & np.isfinite(rise := np.diff(risks, axis=1))
        share = np.divide(limit - risks[:, :-1], rise, out=np.zeros_like(rise), where=crosses).clip(0, 1)
        between = outcomes[:, :-1] + share[..., None] * np.diff(outcomes, axis=1)
        allowed, outcomes = np.hstack([allowed, crosses]), np.hstack([outcomes, between])
    best = np.where(allowed, outcomes[..., 0], -np.inf).argmax(axis=1)
    return np.where(allowed.any(axis=1, keepdims=True), outcomes[np.arange(len(best)), best], np.nan)


def interval(estimate: float, resampled: Array) -> tuple[float, float]:
    """A 95% interval from the spread of the resamples; NaN if too many of them have no answer."""
    if np.isnan(resampled).mean() > MOST_UNMET:
        return np.nan, np.nan
    half = EXACT_Z_95 * float(np.nanstd(resampled, ddof=1))
    return estimate - half, estimate + half
