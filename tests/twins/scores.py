"""Scores in plain NumPy."""

import numpy as np

from mse.loop.score_kernels import CLOSED, LOW_CATCH
from mse.loop.scores import LOWEST_BIOMASS


def replicate_scores(run, first, last):
    """Each replicate's part in every score over projection years `first` to `last`: the scores are their means."""
    history = len(run.ssb) - len(run.quota)
    years, quota_years = slice(history + first - 1, history + last), slice(first - 1, last)
    ssb, catch, count = run.ssb[years], run.catch[years], last - first + 1
    undefined = np.full(ssb.shape[1], np.nan)
    large, light = run.ssb >= run.bmsy * (1 - 1e-9), run.f <= run.fmsy * (1 + 1e-9)
    mean_ssb, green, lowest_catch = ssb.sum(axis=0) / count, large[years] & light[years], catch.min(axis=0)
    rebuilt = np.logical_or.accumulate(large[history : history + last])
    scores = {
        "catch": catch.sum(axis=0) / count,
        "ssb": mean_ssb,
        "ssb_bmsy": mean_ssb / run.bmsy,
        "kobe_green": green.sum(axis=0, dtype=np.int16) / count,
        "yield_msy": catch.sum(axis=0) / (count * run.msy),
        "ssb_b0": mean_ssb / run.b0,
        "f_fmsy": run.f[years].sum(axis=0) / (count * run.fmsy),
        "quota_caught": _ratio(run.quota_caught[quota_years].sum(axis=0), run.quota[quota_years].sum(axis=0), 1.0),
        "catch_variability": undefined,
        "iav": undefined,
        "rebuild_years": last - rebuilt.sum(axis=0, dtype=np.int16),
        "rebuild_chance": rebuilt[-1],
        "closure_risk": lowest_catch < CLOSED * run.msy,
        "low_catch_risk": lowest_catch < LOW_CATCH * run.msy,
    }
    scores |= _percentiles("catch", catch) | _percentiles("ssb", ssb)
    for prefix, limit in (("", "blim"), ("collapse_", "collapse")):
        below = ssb < getattr(run, limit)
        years_below = below.sum(axis=0, dtype=np.int16)
        scores[prefix + "risk1"] = years_below / count
        scores[prefix + "risk2"] = years_below > 0
        scores[prefix + "risk3"] = below[np.argmax([np.count_nonzero(year) for year in below])]
    if count > 1:
        changes = np.abs(catch[1:] - catch[:-1]).sum(axis=0) / (count - 1)
        scores["catch_variability"] = _ratio(changes, catch.sum(axis=0) / count, 0.0)
        logs = np.log(np.maximum(run.biomass[years], LOWEST_BIOMASS * run.b0))
        scores["iav"] = np.sqrt(np.square(logs[1:] - logs[:-1]).sum(axis=0) / (count - 1))
    for name, flags in (("cap_bound", run.capped[quota_years]), ("failed_share", run.failed[quota_years])):
        decisions = flags[~np.isnan(flags[:, 0])].astype(float)
        scores[name] = decisions.sum(axis=0) / len(decisions) if len(decisions) else undefined
    return scores | {"risk3_corrected": scores["risk3"]}


def _percentiles(name, values):
    """Each replicate's influence on them, added to them, so that their errors come as a mean's do (Woodruff 1952)."""
    single, levels = values.astype(np.float32), np.divide((5, 50, 95), 100)
    reach = min(0.04, 0.5 / values.shape[1] ** 0.5)
    points = np.quantile(single.astype(float), np.r_[levels, levels - reach, levels + reach])
    middle, low, high = points.reshape(3, -1, 1)
    below = (single <= middle[..., None].astype(np.float32)).sum(axis=1, dtype=np.int16) / len(values)
    each = middle + (below.mean(axis=1, keepdims=True) - below) * (high - low) / (2 * reach)
    return {f"{name}_p{level}": row for level, row in zip((5, 50, 95), each, strict=True)}


def _ratio(top, bottom, where_empty):
    return np.divide(top, bottom, out=np.full_like(top, where_empty), where=bottom != 0)


def worst_year(below, normal):
    years, count = below.shape
    flags = below.astype(np.float32)
    together = (flags @ flags.T).astype(float) / count  # Whole numbers, so exact in any order.
    shares = together.diagonal()
    most, mean = float(shares.max()), float(shares.mean())
    if count < 2:
        return (np.nan, most, np.nan)
    bias, narrowing = 0.0, 1.0
    if 0 < most < 1 and years > 1:
        covariance, gaps = together - shares[:, None] * shares, shares - mean
        noise = (covariance.trace() - covariance.sum() / years) / count
        likely = mean + gaps * np.sqrt(max(1 - noise / max(np.square(gaps).sum(), 1e-30), 0))
        sd = np.sqrt(covariance.diagonal()) + 1e-30
        correlation = covariance / sd / sd[:, None]
        np.fill_diagonal(correlation, 1 + 1e-6)
        errors = np.sqrt(likely * (1 - likely) / count)
        drawn = (likely[:, None] + errors[:, None] * np.linalg.cholesky(correlation) @ normal).max(axis=0)
        bias, narrowing = drawn.mean() - likely.max(), min(drawn.std() / errors[likely.argmax()], 1)
    corrected = min(max(most - bias, mean), most)
    plain = np.sqrt(most * (1 - most) / (count - 1))
    return (narrowing * plain, corrected, np.sqrt(narrowing) * plain)
