"""The year, and the time of year, of each column in a table of series."""

from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError, Years
from procedures.tables import labels, names, vocabulary
from procedures.tables.cells import any_number, quoted
from procedures.tables.dates import decimal_year, is_date, month_number, quarter_number, read_dates, time_of
from procedures.tables.meanings import Meaning, meaning
from procedures.tables.options import ReadOptions
from procedures.tables.table import Table
from procedures.tables.vocabulary import says, words
from procedures.tables.years import read_years

_LETTERS = {"c": "catch", "i": "index", "e": "effort"}
"""As in SPiCT's timeC, timeI and timeE."""
_INITIALS = {"mm": "month", "MM": "month", "mo": "month", "Q": "quarter"}
_TIME_WORDS = frozenset().union(*vocabulary.TIMES.values(), vocabulary.SEASON, {"fishing", "calendar", "decimal", "t"})
_OTHER_YEARS = frozenset({"class", "cohort", "birth", "assessment", "published", "report", "updated", "entered"})


class Clock(NamedTuple):
    """A column that tells the time."""

    column: int
    kind: str
    """year, date, month, quarter, day, day of year, or share (of the year)."""
    quantity: str
    """What its heading says it times; "" if it does not say."""
    qualifiers: frozenset[str]


class When(NamedTuple):
    """The time of each row."""

    years: Years
    shares: Array
    """Of the year; NaN where the row does not say."""
    columns: tuple[int, ...]
    """That of the years, and then any of the time of year."""


def find_clocks(table: Table, options: ReadOptions) -> list[Clock]:
    """The columns whose heading and values both tell the time. There is at least one of years or dates."""
    clocks = []
    for column, heading in enumerate(table.columns):
        stated = table.stated(options.roles, column)
        if stated in (None, "year", "month") and (kind := _kind(table, column, stated)):
            said = [word for word in words(heading) if word not in _TIME_WORDS]
            letter = next((_LETTERS[word] for word in said if word in _LETTERS), "")
            rest = " ".join(word for word in said if word not in _LETTERS)
            quantity = letter or vocabulary.first_said(rest, vocabulary.QUANTITIES) or meaning(rest).quantity
            plain = (
                stated
                or heading in _INITIALS
                or names.is_one_of(
                    heading, names.YEAR + names.DATE + names.MONTH + names.QUARTER + names.DAY + names.DAY_OF_YEAR
                )
            )
            clocks.append(Clock(column, kind, quantity, frozenset() if plain else meaning(rest).qualifiers))
    years = [clock for clock in clocks if clock.kind in ("year", "date")]
    if len(years) > 1 and all(clock.qualifiers and not clock.quantity for clock in years):
        raise ProcedureError(
            f"{table.path} has years in {quoted(table.name(clock.column) for clock in years)}. "
            f"Choose one, as roles.{table.handle(years[0].column)}=year"
        )
    if not years:
        found = [at for at in range(len(table.columns)) if _runs_like_years(table.texts(at))]
        if len(found) != 1:
            raise ProcedureError(
                f'{table.path} has no column "year". Its columns are {quoted(filter(None, table.columns), 30)}: '
                "rename one, or set roles.NAME=year"
            )
        table.notes.append(f'Column "{table.name(found[0])}" was taken as the years.')
        clocks.append(Clock(found[0], "year", "", frozenset()))
    return clocks


def _kind(table: Table, column: int, stated: str | None) -> str:
    heading = table.columns[column]
    kind = stated or vocabulary.first_said(heading, vocabulary.TIMES)
    kind = kind or _INITIALS.get(heading, "")
    kind = kind or ("year" if says(heading, vocabulary.SEASON) or names.key(heading) in ("timec", "timei") else "")
    if names.is_one_of(heading, names.DAY):
        return "day"
    if names.is_one_of(heading, names.DAY_OF_YEAR):
        return "day of year"
    if "t" in words(heading) and meaning(heading).quantity == "index" and _runs_like_years(_whole_years(table, column)):
        return "year"
    if not kind or says(heading, _OTHER_YEARS):
        return ""
    cells = {cell for cell in table.texts(column) if cell and not labels.is_total(cell)}
    if not cells:
        return "year" if names.is_one_of(heading, names.YEAR) and names.key(heading) != "time" else ""
    if sum(decimal_year(cell) is not None for cell in cells) > len(cells) / 2:
        return "year"
    if sum(map(is_date, cells)) > len(cells) / 2 or names.is_one_of(heading, names.DATE):
        return "date"
    if kind == "month" and (all(map(month_number, cells)) or names.is_one_of(heading, names.MONTH)):
        return kind
    if kind == "quarter" and (all(map(quarter_number, cells)) or names.is_one_of(heading, names.QUARTER)):
        return kind
    if {"time", "timing"} & set(words(heading)) and all(0 <= _number(cell) < 1 for cell in cells):
        return "share"
    is_main = names.is_one_of(heading, names.YEAR) and table.find(*names.YEAR) == column
    return "year" if stated == "year" or is_main else ""


def _number(cell: str) -> float:
    return np.nan if (number := any_number(cell)) is None else number


def _whole_years(table: Table, column: int) -> list[str]:
    return [str(int(decimal_year(cell) or 0)) if cell else "" for cell in table.texts(column)]


def _runs_like_years(cells: list[str]) -> bool:
    years = sorted({names.year_label(cell) or 0 for cell in cells if cell})
    return len(years) > 2 and years[0] > 0 and np.median(np.diff(years)) == 1


def clocks_of(table: Table, column: int, said: Meaning, clocks: list[Clock], options: ReadOptions) -> list[Clock]:
    """A column's years, and then its time of year: those that name it, or else the plain ones to its left."""

    def best(kinds: tuple[str, ...]) -> Clock | None:
        among = [clock for clock in clocks if clock.kind in kinds]
        quantity = "catch" if said.quantity in ("landings", "discards") else said.quantity
        quantity = quantity or ("index" if said.statistic else "")
        own = [
            clock
            for clock in among
            if clock.quantity in ("", quantity, said.quantity) and clock.qualifiers <= said.qualifiers
            if clock.quantity or not all(map(str.isdecimal, clock.qualifiers))
        ]
        named = [clock for clock in among if clock.quantity and clock.quantity == quantity]
        repeated = [clock for clock in among if not clock.quantity and all(map(str.isdecimal, clock.qualifiers))]
        most = max((len(clock.qualifiers) + bool(clock.quantity) for clock in own), default=0)
        if most:
            own = [clock for clock in own if len(clock.qualifiers) + bool(clock.quantity) == most]
        else:
            own = [clock for clock in named if clock.column == column - 1 or not said.qualifiers] or repeated
        if not own and "year" in kinds:
            own = named or among
        left = [clock for clock in own if clock.column < column]
        return left[-1] if left else next(iter(own), None)

    year = best(("year",)) or best(("date",))
    assert year is not None
    within = best(("date", "month", "quarter", "share", "day of year")) if year.kind == "year" else None
    if within and within.kind == "quarter":
        within = best(("date", "month")) or within
    if within and within.kind == "date" and within.quantity and not year.quantity:
        return [within]
    day = best(("day",)) if within and within.kind == "month" else None
    if said.quantity == "index" and not said.statistic and not year.quantity:
        _refuse_stray_years(table, column, year, options)
    return [clock for clock in (year, within, day) if clock]


def _refuse_stray_years(table: Table, column: int, year: Clock, options: ReadOptions) -> None:
    """Other years just beside an index may be its own."""
    for at in (column - 1, column + 1):
        if not 0 <= at < len(table.columns) or at == year.column or table.stated(options.roles, at) is not None:
            continue
        heading = table.columns[at]
        if says(heading, _OTHER_YEARS) or vocabulary.first_said(heading, vocabulary.QUANTITIES):
            continue
        pairs = zip(table.texts(at), table.texts(year.column), table.texts(column), strict=True)
        differ = any(
            value and int(decimal_year(own) or 0) != int(decimal_year(main) or 0) for own, main, value in pairs
        )
        if differ and _runs_like_years(_whole_years(table, at)) and (at < column or at == len(table.columns) - 1):
            raise ProcedureError(
                f'{table.path}: "{table.name(at)}" may hold the years of "{table.name(column)}". If it does, call it '
                f'"{table.name(column)} year"; if not, set roles.{table.handle(at)}=unused'
            )


def read_times(table: Table, clocks: list[Clock], options: ReadOptions) -> When:
    """The time of each row. Every row must have a year."""
    year, *within = clocks
    columns = tuple(clock.column for clock in clocks)
    if year.kind == "date":
        times = _dates(table, year.column, options)
        table.refuse(np.isnan(times), year.column, "is not a date. Write it as 2019-03-15")
        return When(times.astype(np.int64), times % 1, columns)
    shares = np.nan_to_num(np.round(table.numbers(year.column) % 1, 6))
    years = read_years(table, year.column, shares)
    if shares.any() or not within:
        return When(years, shares if shares.any() else np.full(len(table), np.nan), columns[:1])
    column, kind = within[0].column, within[0].kind
    cells = ["" if labels.is_total(cell) else cell for cell in table.texts(column)]
    if kind == "date":
        times = _dates(table, column, options)
        table.refuse(abs(times // 1 - years) > 1, column, "is not in the year of its row. Correct one of them")
        shares = np.clip(times - years, 0, 1)
    elif kind == "share":
        shares = table.numbers(column)
    elif kind == "day of year":
        day = table.numbers(column)
        shares = np.where((day >= 1) & (day <= 366), (day - 0.5) / (365 + (years % 4 == 0)), np.nan).clip(0, 1)
    elif kind == "quarter":
        shares = (np.array([quarter_number(cell) or np.nan for cell in cells]) - 0.5) / 4
    else:
        days = table.texts(within[1].column) if within[1:] else [""] * len(table)
        dates = zip(years.tolist(), cells, days, strict=True)
        times = np.array([time_of(y, month_number(m) or 0, int(d) if d.isdecimal() else None) for y, m, d in dates])
        shares = times - years
    way_out = f"is not a {kind}. Correct it, or set roles.{table.handle(column)}=label"
    table.refuse(np.isnan(shares) & (np.array(cells) != ""), column, way_out)
    return When(years, np.round(shares, 9), columns)


def _dates(table: Table, column: int, options: ReadOptions) -> Array:
    dates = read_dates(table.texts(column), options.date_order)
    table.notes.extend(filter(None, [dates.remark]))
    if dates.doubt:
        raise table.error(next(row for row, cell in enumerate(table.texts(column)) if cell), column, dates.doubt)
    return dates.times
