"""Surveys laid on the same years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Index, mean_of_observed
from procedures.settings import Years

GRID = np.geomspace(0.008, 1.5, 25)
"""The values of σ and of τ that are weighed."""
_FLOOR_WITH_ERRORS, _FLOOR_WITHOUT = 0.01, 0.15


@dataclass(frozen=True)
class Surveys:
    """Arrays are [replicate, survey, year]."""

    names: list[str]
    years: Years
    values: Array
    variances: Array
    """Of each log value, without τ²."""


def aligned(indices: Sequence[Index], floor: float | None = None, use_errors: bool = True) -> Surveys:
    """A year that lacks a standard error takes the mean of its survey's. The usual floor is chosen by survey."""
    spans = [(each.first_year, each.first_year + each.values.shape[1]) for each in indices if each.values.shape[1]]
    years = np.arange(min(first for first, _ in spans), max(end for _, end in spans))
    values = np.full((len(indices[0].values), len(indices), len(years)), np.nan)
    variances = np.full_like(values, (_FLOOR_WITHOUT if floor is None else floor) ** 2)
    for place, index in enumerate(indices):
        if not (count := index.values.shape[1]):
            continue
        columns = slice(index.first_year - years[0], index.first_year - years[0] + count)
        values[:, place, columns] = index.values
        if use_errors and index.log_sd is not None:
            errors = np.where((index.log_sd > 0) & (index.values > 0), index.log_sd, np.nan)
            errors = np.where(np.isnan(errors), mean_of_observed(errors)[:, None], errors)
            total = errors**2 + (_FLOOR_WITH_ERRORS if floor is None else floor) ** 2
            np.copyto(variances[:, place, columns], total, where=~np.isnan(total))
    return Surveys([each.name for each in indices], years, values, variances)
