"""Picking years out of a series, and remembering what was worked out from them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Data, Series
from procedures.indices import MergedIndex
from procedures.settings import ProcedureError


def newest_observed(values: Array) -> Array:
    """Each replicate's last value that is not missing; NaN if all are. `values` is [replicate, year]."""
    newest = values[:, -1]
    for year in range(values.shape[1] - 2, -1, -1):
        if not math.isnan(np.add.reduce(newest)):
            break
        newest = np.where(np.isnan(newest), values[:, year], newest)
    return newest


def between(series: Series, first: int, last: int) -> Array:
    """The values from one year to another, both included, which the series must cover."""
    return series.values[:, first - series.first_year : last - series.first_year + 1]


def shared_span(*series: Series, within: tuple[int, int] | None = None, key: str = "") -> tuple[int, int]:
    """The first and last year that all the series cover, inside the span that the setting `key` gives."""
    first = max(each.first_year for each in series)
    last = min(each.first_year + each.values.shape[1] - 1 for each in series)
    if first > last:
        spans = " and ".join(f"{each.years[0]}–{each.years[-1]}" for each in series)
        raise ProcedureError(f"the series cover {spans}, with no year in common. Give series that overlap")
    if within is None:
        return first, last
    if within[0] > last or within[1] < first:
        raise ProcedureError(
            f"procedure.{key} = {list(within)} lies outside the data, which cover {first}–{last}. Choose years in there"
        )
    return max(first, within[0]), min(last, within[1])


def set_once(memory: dict[str, Any], name: str, work_out: Callable[[], Array]) -> Array:
    """A quantity that is frozen at first use. A replicate for which it was NaN tries again at each decision."""
    if name not in memory:
        memory[name] = np.array(work_out())
    elif math.isnan(np.add.reduce(memory[name])):
        memory[name] = np.where(np.isnan(memory[name]), work_out(), memory[name])
    value: Array = memory[name]
    return value


def is_merged(data: Data) -> bool:
    """Whether the first index is a merged one, whose past does not stay as it was."""
    return isinstance(data.first_index, MergedIndex)


def set_from_index(data: Data, memory: dict[str, Any], name: str, work_out: Callable[[Data], Array]) -> Array:
    """`set_once` for a quantity in the unit of the first index, [replicate].

    With a merged index it is the years that are frozen: the quantity is worked out again from the data of its first
    use, with the index of those years as it now stands.
    """
    if not is_merged(data):
        return set_once(memory, name, lambda: work_out(data))
    value, uses = np.full(data.replicates, np.nan), memory.setdefault(f"{name} uses", [])
    for past, first_used in uses:
        then = past.first_index
        revised = between(data.first_index, then.first_year, int(then.years[-1]))
        index = replace(then, values=np.where(np.isnan(then.values), np.nan, revised))
        again = work_out(replace(past, indices=(index, *past.indices[1:]), memory=data.memory))
        value = np.where(first_used, again, value)
    if (lacking := np.isnan(value)).any():
        value = np.where(lacking, work_out(data), value)
        if (first_used := lacking & ~np.isnan(value)).any():
            uses.append((replace(data, memory={}, truth=None), first_used))
    return value
