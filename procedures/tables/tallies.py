"""Tables of fish by length or age, in each of their shapes, as one flat list."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from procedures.settings import Array, ProcedureError, Years
from procedures.tables import limits, names
from procedures.tables.cells import Row, quoted
from procedures.tables.options import ReadOptions
from procedures.tables.series import note_unused
from procedures.tables.table import Table
from procedures.tables.timing import Timing, column_timing, dated_columns, first_undated, row_timing, time_columns
from procedures.tables.years import refuse_repeats


@dataclass(frozen=True, kw_only=True)
class Tally:
    """An entry for each cell of numbers: its year, its length or age, and how many fish (NaN if the cell is empty)."""

    table: Table
    years: Years
    sizes: Array
    numbers: Array
    rows: Years
    """Where each entry is in the file."""
    weights: Array | None = None
    heading: str = ""
    """The name of the column of sizes, and its unit."""
    raw: bool = False
    """Whether each entry is one fish, not yet in a class."""
    dated: bool = True
    times: Array | None = None
    """The date of each entry as a decimal year, if the file goes finer than years."""
    fault: str = ""
    """Why those dates cannot be used."""


def wide(table: Table, column: int, options: ReadOptions) -> Tally:
    """A row for each class, and a column for each year or date."""
    sizes = _sizes(table, column)
    refuse_repeats(table, column, sizes, "Keep one row for each class" + _grouping_hint(table))
    timing = _year_columns(table, options, column)
    note_unused(table, {column, *timing.columns})
    return Tally(
        table=table,
        sizes=np.tile(sizes, len(timing.columns)),
        numbers=np.concatenate([table.numbers(at, negative=False) for at in timing.columns]),
        rows=np.tile(table.row_numbers, len(timing.columns)),
        heading=_heading(table, column),
        **_when(timing, np.repeat(np.arange(len(timing.columns)), len(table))),
    )


def across(table: Table, classes: dict[int, float], options: ReadOptions) -> Tally:
    """A row for each year or date, and a column for each class."""
    if not time_columns(table):
        table.position(*names.YEAR)
    timing = row_timing(table, options)
    column = timing.columns[0] if timing.columns else table.position(*names.YEAR)
    if timing.times is None:
        refuse_repeats(table, column, timing.years, "Keep one row for each year" + _grouping_hint(table))
    elif len(set(timing.years.tolist())) < len(table):
        if timing.fault and np.isnan(timing.times).any():
            raise ProcedureError(timing.fault)
        refuse_repeats(table, timing.columns[-1], timing.times, "Keep one row for each date" + _grouping_hint(table))
    _refuse_repeated_columns(table, classes)
    note_unused(table, {*timing.columns, *classes})
    return Tally(
        table=table,
        sizes=np.repeat(list(classes.values()), len(table)),
        numbers=np.concatenate([table.numbers(at, negative=False) for at in classes]),
        rows=np.tile(table.row_numbers, len(classes)),
        **_when(timing, np.tile(np.arange(len(table)), len(classes))),
    )


def long(table: Table, column: int, count: int | None, options: ReadOptions) -> Tally:
    """A row for each year and class, or for each fish where there is no column of counts."""
    if count is None:
        table = _measured(table, column)
    weight, timing = table.find(*names.MEAN_WEIGHT), row_timing(table, options)
    sizes = _sizes(table, column)
    used = {at for at in (column, count, weight, *timing.columns) if at is not None}
    for aliases in (names.SEX, names.CATCH_CATEGORY, names.GEAR):
        if (group := table.find(*aliases)) is not None:
            used.add(group)
            if len(labels := sorted(set(table.texts(group)))) > 1:
                option = names.plain_name(aliases[0])
                table.notes.append(f"Numbers were summed over {quoted(labels)}. Set {option} to choose among them.")
    period, when = ("year", timing.years) if timing.times is None or timing.fault else ("date", timing.times)
    repeats = len(table) - len(set(zip(when.tolist(), sizes.tolist(), strict=True)))
    if count is not None and repeats:
        table.notes.append(f"{repeats} of the rows repeat a {period} and class; their numbers were summed.")
    note_unused(table, used)
    return Tally(
        table=table,
        sizes=sizes,
        numbers=np.ones(len(table)) if count is None else table.numbers(count, negative=False),
        rows=np.array(table.row_numbers),
        weights=None if weight is None else table.numbers(weight, negative=False),
        heading=_heading(table, column),
        raw=count is None,
        **_when(timing, np.arange(len(table))),
    )


def raw(table: Table, options: ReadOptions) -> Tally:
    """A column for each year or date, and a cell for each fish."""
    timing = _year_columns(table, options, None)
    note_unused(table, set(timing.columns))
    sizes = np.concatenate([table.numbers(at, negative=False) for at in timing.columns])
    measured = np.isfinite(sizes)
    return Tally(
        table=table,
        sizes=sizes[measured],
        numbers=np.ones(measured.sum()),
        rows=np.tile(table.row_numbers, len(timing.columns))[measured],
        heading=" ".join(table.units),
        raw=True,
        **_when(timing, np.repeat(np.arange(len(timing.columns)), len(table))[measured]),
    )


def _when(timing: Timing, places: Years) -> dict[str, Any]:
    """The fields of a tally that date it, given the row or column of `timing` that each entry is from."""
    times = None if timing.times is None else timing.times[places]
    return {"years": timing.years[places], "times": times, "fault": timing.fault, "dated": timing.dated}


def _measured(table: Table, column: int) -> Table:
    rows = [row for row, cell in enumerate(table.texts(column)) if cell]
    if 0 < len(rows) < len(table):
        table.notes.append(f'{len(table) - len(rows)} of the rows have no "{table.columns[column]}" and were not used.')
        return table.select(rows)
    return table


def _sizes(table: Table, column: int) -> Array:
    """The length or age of each row. A plus group, such as 10+, counts as its first class."""
    cells = table.cells(column)
    if plus := sorted({cell for cell in cells if cell.endswith("+")}):
        table.notes.append(f"The plus group {quoted(plus)} was read as an ordinary class.")
        rows = [
            Row(row.number, [*row.cells[:column], cell[:-1].strip()]) if cell.endswith("+") else row
            for row, cell in zip(table.rows, cells, strict=True)
        ]
        table = replace(table, rows=rows)
    sizes = table.numbers(column, negative=False)
    table.refuse(np.isnan(sizes), column, "is not a length or age. Give every row its class, or delete the row")
    return sizes


def _heading(table: Table, column: int) -> str:
    return table.columns[column] + (f" ({table.units[column]})" if column < len(table.units) else "")


def _grouping_hint(table: Table) -> str:
    grouped = table.has(*names.SEX, *names.CATCH_CATEGORY, *names.GEAR)
    return ", or choose rows with sex, catch_category or gear" if grouped else ""


def _year_columns(table: Table, options: ReadOptions, sizes: int | None) -> Timing:
    """The columns that hold a year or a dated sample each."""
    if any(table.columns):
        if columns := dated_columns(table):
            timing = column_timing(table, columns, options)
            labels = timing.years if timing.times is None else timing.times
        else:
            years = {at: year for at, name in enumerate(table.columns) if (year := names.year_label(name))}
            timing = Timing(labels := np.array(list(years.values())), columns=tuple(years))
        _refuse_repeated_columns(table, dict(zip(timing.columns, labels.tolist(), strict=True)), bool(columns))
        for at, name in enumerate(table.columns):
            if (
                at != sizes
                and at not in timing.columns
                and re.fullmatch(r"[Xx]?\d.*" + r"|.*\d\d" * bool(columns), name)
            ):
                wanted = "a date. Head it as 2019-03-15" if columns else "a year. Head it as 2012 or X2012"
                raise ProcedureError(f'{table.path}, column {at + 1}: "{name}" is not {wanted}')
        return timing
    columns = [at for at in range(len(table.columns)) if any(table.cells(at))]
    columns = [at for at in range(columns[0], columns[-1] + 1) if at != sizes]
    if not 0 < len(columns) <= limits.YEAR_SPAN:
        raise ProcedureError(
            f"{table.path} has {len(columns)} columns of numbers. It needs one for each year, up to {limits.YEAR_SPAN}"
        )
    numbered = first_undated(table, len(columns), options) + np.arange(len(columns))
    return Timing(numbered, columns=tuple(columns), dated=bool(options.first_year or options.last_year))


def _refuse_repeated_columns(table: Table, labels: Mapping[int, float], dates: bool = False) -> None:
    seen: dict[float, int] = {}
    for column, label in labels.items():
        if seen.setdefault(label, column) != column:
            heading = table.columns[column] if dates else f"{label:g}"
            raise ProcedureError(
                f'{table.path}: columns {seen[label] + 1} and {column + 1} are both headed "{heading}". Keep one'
            )
