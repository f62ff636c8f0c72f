"""Preparing catch and index series for the production methods. Arrays are [replicate, year]."""

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Data
from procedures.settings import ProcedureError, Years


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


def listed(years: Years) -> str:
    """Up to ten years for a note, and how many more there are."""
    return ", ".join(map(str, years[:10])) + (f" and {len(years) - 10} more years" if len(years) > 10 else "")


def unused_of_index(data: Data, errors: str) -> list[str]:
    """Notes on what a file gave beside the first index's values. `errors` says what the method does about them."""
    index, notes = data.first_index, []
    if index.log_sd is not None and np.isfinite(index.log_sd).any():
        notes.append(f"The standard errors of the index are not used: {errors}.")
    if index.timings is not None:
        notes.append("The times of the index are not used: each value stands for the start of its year.")
    return notes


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
