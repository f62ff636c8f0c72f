"""Tables of fish by length or age, in each of their shapes, read into a tally."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError, Years
from procedures.tables import labels, limits, names, vocabulary
from procedures.tables.cells import any_number
from procedures.tables.options import ReadOptions
from procedures.tables.pooling import MOST_KINDS, finished, rows_to_add
from procedures.tables.sizes import Size, size_label, with_open_ends
from procedures.tables.table import Table
from procedures.tables.tally import Tally
from procedures.tables.timing import Timing, column_timing, dated_columns, first_undated, row_timing, time_columns
from procedures.tables.years import refuse_repeats


def wide(table: Table, column: int, options: ReadOptions) -> Tally:
    """A row for each class, and a column for each year or date."""
    sizes = _sizes(table, column)
    timing = _year_columns(table, options, column)
    places = np.array([np.nan_to_num(size.value, nan=-1) + size.open * 1e-6 for size in sizes])
    cells = np.array([table.numbers(at, negative=False) for at in timing.columns])
    labelled = labels.label_columns(table, {column, *timing.columns}, options)
    _refuse_repeats(table, column, places, labelled, "class")
    kept = rows_to_add(table, labelled, places.tolist(), np.nansum(cells, axis=0))
    rows = np.tile(np.arange(len(table)), len(timing.columns))
    tally = Tally(
        table=table,
        sizes=places[rows],
        numbers=cells.ravel(),
        rows=np.array(table.row_numbers)[rows],
        heading=table.heading(column),
        **_when(timing, np.repeat(np.arange(len(timing.columns)), len(table))),
    )
    return finished(tally, [sizes[row] for row in rows], rows, kept, labelled, timing.columns, column, options)


def across(table: Table, classes: dict[int, Size], options: ReadOptions) -> Tally:
    """A row for each year or date, and a column for each class."""
    if not time_columns(table):
        table.position(*names.YEAR)
    timing = row_timing(table, options)
    column = timing.columns[0] if timing.columns else table.position(*names.YEAR)
    labelled = labels.label_columns(table, {*timing.columns, *classes}, options)
    cells = np.array([table.numbers(at, negative=False) for at in classes])
    kept = rows_to_add(table, labelled, timing.years.tolist(), np.nansum(cells, axis=0), timing)
    if timing.times is None:
        _refuse_repeats(table, column, timing.years, labelled, "year")
    elif len(set(timing.years[kept].tolist())) < kept.sum():
        if timing.fault and np.isnan(timing.times[kept]).any():
            raise ProcedureError(timing.fault)
        _refuse_repeats(table, timing.columns[-1], timing.times, labelled, "date")
    _refuse_repeated_columns(table, {at: size.value + size.open * 1e-6 for at, size in classes.items()})
    _use_times(table, timing)
    rows = np.tile(np.arange(len(table)), len(classes))
    tally = Tally(
        table=table,
        sizes=np.zeros(len(rows)),
        numbers=cells.ravel(),
        rows=np.array(table.row_numbers)[rows],
        heading=next(filter(None, (names.length_unit(table.columns[at]) for at in classes)), ""),
        **_when(timing, rows),
    )
    sizes = [size for size in with_open_ends(list(classes.values())) for _ in range(len(table))]
    return finished(tally, sizes, rows, kept, labelled, list(classes), None, options)


def long(table: Table, column: int, count: int | None, options: ReadOptions) -> Tally:
    """A row for each year and class, or for each fish where there is no column of counts."""
    if count is None:
        table = _measured(table, column)
    weight, timing = table.find(*names.MEAN_WEIGHT), row_timing(table, options)
    sizes, rows = _sizes(table, column), np.arange(len(table))
    numbers = np.ones(len(table)) if count is None else table.numbers(count, negative=False)
    labelled = labels.label_columns(table, {column, count, weight, *timing.columns}, options)
    places = list(zip(timing.years.tolist(), table.texts(column), strict=True))
    if count is None:
        kept = np.ones(len(table), bool)
    else:
        labelled += _telling_codes(table, places, {column, count, weight, *timing.columns, *labelled})
        kept = rows_to_add(table, labelled, places, numbers, timing)
        period, when = ("year", timing.years) if timing.times is None or timing.fault else ("date", timing.times)
        entries = zip(when.tolist(), places, *map(table.texts, labelled), strict=True)
        if repeats := len(table) - len(set(entries)):
            table.notes.append(f"{repeats} of the rows repeat a {period} and class; their numbers were summed.")
    _use_times(table, timing)
    if weight is not None:
        table.use(weight, "mean weight", table.unit(weight, options).name)
    tally = Tally(
        table=table,
        sizes=np.zeros(len(table)),
        numbers=numbers,
        rows=np.array(table.row_numbers),
        weights=None if weight is None else table.numbers(weight, negative=False),
        heading=table.heading(column),
        raw=count is None,
        **_when(timing, rows),
    )
    return finished(tally, sizes, rows, kept, labelled, [] if count is None else [count], column, options)


def _telling_codes(table: Table, places: Sequence[object], taken: set[int | None]) -> list[int]:
    """Columns of a few whole numbers that tell apart the rows of one year and class."""
    free = [
        at
        for at, name in enumerate(table.columns)
        if at not in taken and not names.is_one_of(name, names.AGE + names.LENGTH)
    ]
    coded = [at for at in free if len(cells := set(table.texts(at))) <= MOST_KINDS and all(map(str.isdecimal, cells))]
    return labels.telling_apart(table, coded, places, range(len(table)))


def _refuse_repeats(table: Table, column: int, places: Array | Years, labelled: list[int], what: str) -> None:
    """Rows of one place must differ in some label."""
    entries = list(zip(places.tolist(), *map(table.texts, labelled), strict=True))
    first = {entry: row for row, entry in reversed(list(enumerate(entries)))}
    way_out = f"Keep one row for each {what}. If a column tells them apart, set roles.NAME=label"
    refuse_repeats(table, column, np.array([first[entry] for entry in entries]), way_out)


def _use_times(table: Table, timing: Timing) -> None:
    for at in timing.columns:
        table.use(at, vocabulary.first_said(table.columns[at], vocabulary.TIMES) or "date")


def raw(table: Table, options: ReadOptions) -> Tally:
    """A column for each year or date, and a cell for each fish."""
    timing = _year_columns(table, options, None)
    for at in timing.columns:
        table.use(at, "length", detail="one fish in each cell")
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


def _sizes(table: Table, column: int) -> list[Size]:
    """The length or age of each row."""
    cells = table.cells(column)
    written = {cell: size for cell in set(cells) if any_number(cell) is None and (size := size_label(cell))}
    if written:
        table = table.rewritten(column, table.columns[column], ["0" if cell in written else cell for cell in cells])
    numbers = table.numbers(column, negative=False)
    table.refuse(np.isnan(numbers), column, "is not a length or age. Give every row its class, or delete the row")
    sizes = [written.get(cell) or Size(number) for cell, number in zip(cells, numbers.tolist(), strict=True)]
    return with_open_ends(sizes) if written else sizes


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
            heading = table.columns[column] if dates else f"{label:.6g}"
            raise ProcedureError(
                f'{table.path}: columns {seen[label] + 1} and {column + 1} are both headed "{heading}". Keep one'
            )
