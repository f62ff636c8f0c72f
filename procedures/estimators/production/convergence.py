"""Whether Markov chains agree (Vehtari et al. 2021, Bayesian Analysis 16:667). Draws are [chain, draw]."""

import numpy as np

from fishmse_common.settings import Array


def r_hat(draws: Array) -> float:
    """Rank-normalised split R-hat: the greater of that for the draws and that for their distance from the median."""
    ratios = []
    for values in (draws, np.abs(draws - np.median(draws))):
        within, pooled = _variances(_scores(values))
        ratios.append(pooled / within if within > 0 else np.inf)
    return float(np.sqrt(max(ratios)))


def effective_size(draws: Array) -> float:
    """The bulk effective sample size, with autocorrelations summed by Geyer's initial monotone sequence."""
    scores = _scores(draws)
    (within, pooled), count = _variances(scores), scores.shape[1]
    if not within > 0:
        return 0.0
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * count)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:count] / (count - 1)
    pairs = (1 - (within - covariance) / pooled)[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _scores(draws: Array) -> Array:
    """The halves of each chain, with each draw as the normal quantile of its rank."""
    from scipy.special import ndtri

    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    _, which, ties = np.unique(halves.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    scores: Array = ndtri((ranks - 0.375) / (halves.size + 0.25))[which]
    return scores.reshape(halves.shape)


def _variances(scores: Array) -> tuple[float, float]:
    """Within chains, and pooled."""
    within, count = scores.var(axis=1, ddof=1).mean(), scores.shape[1]
    return within, within * (count - 1) / count + scores.mean(axis=1).var(ddof=1)
