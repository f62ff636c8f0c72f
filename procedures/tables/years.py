"""Columns of years, and series cut to a range of them."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Series
from procedures.settings import Years
from procedures.tables import limits
from procedures.tables.table import Table

AnySeries = TypeVar("AnySeries", bound=Series)


def read_years(table: Table, column: int, shift: float | Array = 0.0) -> Years:
    """The year of every row, after `shift` is taken off."""
    years = np.round(table.numbers(column) - shift, 6)
    table.refuse(np.isnan(years), column, "is not a year. Give every row its year, or delete the row")
    table.refuse(years != np.round(years), column, "is not a whole year. Give one row a year")
    table.refuse((years < 0) | (years > 9999), column, "is not a year. Correct it")
    if np.ptp(years) >= limits.YEAR_SPAN:
        raise table.error(
            int(abs(years - np.median(years)).argmax()),
            column,
            f"makes the years span more than the limit of {limits.YEAR_SPAN}. Correct it",
        )
    return years.astype(np.int64)


def refuse_repeats(table: Table, column: int, values: Array | Years, way_out: str) -> None:
    """Refuse a value that is in two rows, naming both."""
    seen: dict[float, int] = {}
    for row, value in enumerate(values.tolist()):
        if seen.setdefault(value, row) != row:
            raise table.error(row, column, f"is also in row {table.rows[seen[value]].number}. {way_out}")


def by_year(years: Years, values: Array) -> Array:
    """Values on consecutive years from the earliest, [1, year], with NaN in the gaps."""
    spread = np.full((1, np.ptp(years) + 1), np.nan)
    spread[0, years - years.min()] = values
    return spread


def observed_years(series: Series) -> Years:
    """The years that have a value."""
    return series.years[np.isfinite(series.values[0]).reshape(len(series.years), -1).any(axis=1)]


def trimmed(series: AnySeries | None, first: int | None, last: int | None) -> AnySeries | None:
    """The series from its first to its newest observation within these years; None if it has none there."""
    if series is None:
        return None
    years = observed_years(series)
    years = years[(years >= (first or 0)) & (years <= (np.inf if last is None else last))]
    if not len(years):
        return None
    return cut(series, int(years[0]), int(years[-1]))


def cut(series: AnySeries, first: int, last: int) -> AnySeries:
    """The series from one of its years to a later one, with all that it holds by year."""
    kept = slice(first - series.first_year, last - series.first_year + 1)
    held: dict[str, Any] = {}
    for name in ("values", "sample_size", "weights", "listed", "parts", "log_sd", "timings", "plus_from"):
        if (array := getattr(series, name, None)) is not None:
            held[name] = (array[kept] if array.ndim == 1 else array[:, kept]).copy()
    if "timings" in held and np.isfinite(held["timings"]).any():
        held["timing"] = round(float(np.nanmean(held["timings"])), 9)
    if samples := getattr(series, "samples", None):
        held["samples"] = samples.within(series.years[kept])
    return replace(series, first_year=first, **held)


def spans(years: Iterable[int]) -> str:
    """Years for a message, such as 1987–2001, 2005."""
    ordered = np.unique(list(years))
    if not len(ordered):
        return ""
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
