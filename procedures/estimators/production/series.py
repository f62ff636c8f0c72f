"""Preparing catch and index series for the production methods. Arrays are [replicate, year]."""

import numpy as np

from procedures.data import Data
from procedures.settings import Array, ProcedureError


def check_catches(data: Data) -> None:
    """Refuse a batch of one whose catches have a gap or are all zero."""
    catch = data.catch[0]
    if (gaps := data.catch_years[np.isnan(catch)]).size:
        raise ProcedureError(
            f"the catches have a gap in {', '.join(map(str, gaps[:10]))}. Fill it in, with 0 for no fishing, "
            "or start after it with first_year"
        )
    if not catch.any():
        raise ProcedureError("the catches are all zero, which says nothing of the stock's size. Check the catch column")


def gaussian_smooth(values: Array, bandwidth: float) -> Array:
    """The authors' kernel smoother: normal weights with quartiles at ± bandwidth/4, cut off at four SDs."""
    sd, years = 0.3706506 * bandwidth, values.shape[1]
    total, weights = np.zeros(values.shape), np.zeros(years)
    for lag in range(-(reach := min(int(4 * sd), years - 1)), reach + 1):
        here, there = slice(max(-lag, 0), years - max(lag, 0)), slice(max(lag, 0), years + min(lag, 0))
        weight = np.exp(-0.5 * (lag / sd) ** 2)
        total[:, here] += weight * values[:, there]
        weights[here] += weight
    return total / weights


def without_creep(index: Array, percent: float) -> Array:
    """An index corrected for effort creep of `percent` a year since its first value."""
    since = np.arange(index.shape[1]) - np.argmax(index > 0, axis=1)[:, None]
    return index * (1 - percent / 100) ** since
