"""When the rows or the columns of a table were sampled."""

from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError, Years
from procedures.tables import names
from procedures.tables.cells import any_number, quoted
from procedures.tables.dates import (
    Dates,
    decimal_year,
    is_date,
    is_spreadsheet_day,
    month_number,
    quarter_number,
    read_dates,
    time_of,
)
from procedures.tables.options import ReadOptions
from procedures.tables.table import Table
from procedures.tables.years import read_years

_WRITE_A_DATE = "is not a date. Write it as 2019-03-15"


class Timing(NamedTuple):
    """The year of each row or column, and its date if it has one."""

    years: Years
    times: Array | None = None
    """Decimal years; NaN where there is none."""
    fault: str = ""
    """Why the dates cannot be used. It stops only the methods that need them."""
    columns: tuple[int, ...] = ()
    """The columns that were read."""
    dated: bool = True
    """Whether the years are real."""


def first_undated(table: Table, count: int, options: ReadOptions) -> int:
    """The number given to the first of some years that the file does not name."""
    first = options.first_year or max((options.last_year or 0) - count + 1, 1)
    table.notes.append(f"The file names no years, so they were numbered from {first}. Set first_year to date them.")
    return first


def time_columns(table: Table) -> list[int]:
    """The columns that tell the time of year."""
    aliases = (*names.DATE, *names.MONTH, *names.QUARTER, *names.DAY)
    return [at for at, name in enumerate(table.columns) if names.is_one_of(name, aliases)]


def row_timing(table: Table, options: ReadOptions) -> Timing:
    """From the columns of years, dates, months or quarters. A column of whole years always decides the year."""
    year, column = table.find(*names.YEAR), _filled(table, names.DATE)
    period = _filled(table, names.MONTH, names.QUARTER)
    if year is not None and any(map(is_date, set(table.texts(year)))):
        found = _dates(table, year, options)
        table.refuse(np.isnan(found.times), year, "is not a year or a date. Write all as 2019, or all as 2019-03-15")
        return Timing(found.times.astype(np.int64), found.times, _fault(table, year, found), (year,))
    if column is not None and period is not None and not any(map(is_date, set(table.texts(column)))):
        column = None
    if column is None and period is not None and any(map(is_date, set(table.texts(period)))):
        column = period
    dates = None if column is None else _dates(table, column, options)
    if year is not None:
        timing = Timing(read_years(table, year), columns=(year,))
    elif dates is not None and np.isfinite(dates.times).all():
        timing = Timing(dates.times.astype(np.int64))
    else:
        years = np.full(len(table), first_undated(table, 1, options))
        timing = Timing(years, dated=bool(options.first_year or options.last_year))
    if column is not None and dates is not None:
        fault = _fault(table, column, dates)
        if not fault and year is None and np.isnan(dates.times).any():
            fault = str(table.error(int(np.isnan(dates.times).argmax()), column, _WRITE_A_DATE))
        elif not fault and (far := abs(dates.times // 1 - timing.years) > 1).any():
            fault = str(table.error(int(far.argmax()), column, "is not in the year of its row. Correct one of them"))
        return timing._replace(times=dates.times, fault=fault, columns=(*timing.columns, column))
    return timing if period is None else _within_years(table, timing, period)


def _filled(table: Table, *kinds: tuple[str, ...]) -> int | None:
    """The first column of these kinds that holds anything."""
    found = (at for aliases in kinds for at, name in enumerate(table.columns) if names.is_one_of(name, aliases))
    return next((at for at in found if any(table.texts(at))), None)


def _dates(table: Table, column: int, options: ReadOptions) -> Dates:
    dates = read_dates(table.texts(column), options.date_order)
    table.notes.extend(filter(None, [dates.remark]))
    return dates


def _fault(table: Table, column: int, dates: Dates, problem: str = _WRITE_A_DATE) -> str:
    written = np.array(table.texts(column)) != ""
    if (unread := written & np.isnan(dates.times)).any():
        return str(table.error(int(unread.argmax()), column, problem))
    return str(table.error(int(written.argmax()), column, dates.doubt)) if dates.doubt else ""


def _within_years(table: Table, timing: Timing, column: int) -> Timing:
    """Times from a column of quarters, or from one of months and any of days."""
    texts, years, used = table.texts(column), timing.years.tolist(), [column]
    if names.is_one_of(table.columns[column], names.QUARTER):
        quarters = {text: quarter_number(text) or np.nan for text in set(texts)}
        times = timing.years + (np.array([quarters[text] for text in texts]) - 0.5) / 4
        problem = "is not a quarter. Write 1 to 4"
    else:
        days, problem = [""] * len(table), "is not a month. Write 1 to 12"
        if (day := _filled(table, names.DAY)) is not None:
            days, problem = table.texts(day), "is not a month, or has no such day. Write 1 to 12, and check the day"
            used.append(day)
        rows = list(zip(years, texts, days, strict=True))
        known = {row: time_of(row[0], month_number(row[1]) or 0, _day(row[2])) for row in set(rows)}
        times = np.array([known[row] for row in rows])
    fault = _fault(table, column, Dates(times), problem)
    return timing._replace(times=times, fault=fault, columns=(*timing.columns, *used))


def _day(text: str) -> int | None:
    return int(min(abs(any_number(text) or 0), 99)) if text else None


def dated_columns(table: Table) -> list[int]:
    """The columns of a table that has one for each date or month; none if it has another layout."""
    if any(names.is_one_of(name, names.YEAR + names.DATE + names.COUNT + names.CATCH) for name in table.columns):
        return []
    dated = [at for at, name in enumerate(table.columns) if is_date(name)]
    if any(map(names.year_label, table.columns)):
        decimal = [at for at, name in enumerate(table.columns) if decimal_year(name)]
        return decimal if set(dated) & set(decimal) else []
    if not dated and any(names.is_one_of(name, names.LENGTH) for name in table.columns):
        dated = [at for at, name in enumerate(table.columns) if is_spreadsheet_day(name)]
    months = [at for at, name in enumerate(table.columns) if name[:1].isalpha() and month_number(name)]
    return dated or (months if len(months) > 1 else [])


def column_timing(table: Table, columns: list[int], options: ReadOptions) -> Timing:
    """From the headings of `dated_columns`."""
    headings = [table.columns[at] for at in columns]
    if all(months := [month_number(heading) or 0 for heading in headings]):
        year = first_undated(table, 1, options)
        years = year + np.cumsum(np.diff(months, prepend=0) < 0)  # November, December, January.
        times = years + (np.array(months) - 0.5) / 12
        return Timing(years, times, "", tuple(columns), bool(options.first_year or options.last_year))
    if len(headings) > 1 and all(_is_season(heading) for heading in headings):
        raise ProcedureError(
            f"{table.path}: {quoted(headings, 3)} may be months or fishing seasons. Head each as 2012, or as 2012-03-15"
        )
    dates = read_dates(headings, options.date_order)
    table.notes.extend(filter(None, [dates.remark]))
    if np.isnan(dates.times).any():
        at = columns[np.isnan(dates.times).argmax()]
        raise ProcedureError(f"{table.path}, column {at + 1}: {quoted([table.columns[at]])} {_WRITE_A_DATE}")
    fault = f"{table.path}, column {columns[0] + 1}: {quoted(headings[:1])} {dates.doubt}" if dates.doubt else ""
    return Timing(dates.times.astype(np.int64), dates.times, fault, tuple(columns))


def _is_season(heading: str) -> bool:
    """Such as 2010-11."""
    return heading[:4].isdecimal() and heading[4:5] in "-/" and heading[5:] == f"{(int(heading[:4]) + 1) % 100:02}"
