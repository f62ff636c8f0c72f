"""Tables of fish by length or age, in each of their shapes, as one flat list."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from procedures.settings import Array, ProcedureError, Years
from procedures.tables import limits, names
from procedures.tables.cells import Row, quoted
from procedures.tables.options import ReadOptions
from procedures.tables.series import note_unused
from procedures.tables.table import Table
from procedures.tables.years import read_years, refuse_repeats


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


def wide(table: Table, column: int, options: ReadOptions) -> Tally:
    """A row for each class, and a column for each year."""
    sizes = _sizes(table, column)
    refuse_repeats(table, column, sizes, "Keep one row for each class" + _grouping_hint(table))
    years, dated = _year_columns(table, options, column)
    note_unused(table, {column, *years})
    return Tally(
        table=table,
        years=np.repeat(list(years.values()), len(table)),
        sizes=np.tile(sizes, len(years)),
        numbers=np.concatenate([table.numbers(at, negative=False) for at in years]),
        rows=np.tile(table.row_numbers, len(years)),
        heading=_heading(table, column),
        dated=dated,
    )


def across(table: Table, classes: dict[int, float]) -> Tally:
    """A row for each year, and a column for each class."""
    column = table.position(*names.YEAR)
    years = read_years(table, column)
    refuse_repeats(table, column, years, "Keep one row for each year" + _grouping_hint(table))
    _refuse_repeated_columns(table, classes)
    note_unused(table, {column, *classes})
    return Tally(
        table=table,
        years=np.tile(years, len(classes)),
        sizes=np.repeat(list(classes.values()), len(table)),
        numbers=np.concatenate([table.numbers(at, negative=False) for at in classes]),
        rows=np.tile(table.row_numbers, len(classes)),
    )


def long(table: Table, column: int, count: int | None, options: ReadOptions) -> Tally:
    """A row for each year and class, or for each fish where there is no column of counts."""
    if count is None:
        table = _measured(table, column)
    year, weight = table.find(*names.YEAR), table.find(*names.MEAN_WEIGHT)
    years = np.full(len(table), _first_undated(table, 1, options)) if year is None else read_years(table, year)
    sizes = _sizes(table, column)
    used = {at for at in (column, count, year, weight) if at is not None}
    for aliases in (names.SEX, names.CATCH_CATEGORY, names.GEAR):
        if (group := table.find(*aliases)) is not None:
            used.add(group)
            if len(labels := sorted(set(table.texts(group)))) > 1:
                option = names.plain_name(aliases[0])
                table.notes.append(f"Numbers were summed over {quoted(labels)}. Set {option} to choose among them.")
    repeats = len(table) - len(set(zip(years.tolist(), sizes.tolist(), strict=True)))
    if count is not None and repeats:
        table.notes.append(f"{repeats} of the rows repeat a year and class; their numbers were summed.")
    note_unused(table, used)
    return Tally(
        table=table,
        years=years,
        sizes=sizes,
        numbers=np.ones(len(table)) if count is None else table.numbers(count, negative=False),
        rows=np.array(table.row_numbers),
        weights=None if weight is None else table.numbers(weight, negative=False),
        heading=_heading(table, column),
        raw=count is None,
        dated=year is not None or bool(options.first_year or options.last_year),
    )


def raw(table: Table, options: ReadOptions) -> Tally:
    """A column for each year, and a cell for each fish."""
    years, dated = _year_columns(table, options, None)
    note_unused(table, set(years))
    sizes = np.concatenate([table.numbers(at, negative=False) for at in years])
    measured = np.isfinite(sizes)
    return Tally(
        table=table,
        years=np.repeat(list(years.values()), len(table))[measured],
        sizes=sizes[measured],
        numbers=np.ones(measured.sum()),
        rows=np.tile(table.row_numbers, len(years))[measured],
        heading=" ".join(table.units),
        raw=True,
        dated=dated,
    )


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


def _year_columns(table: Table, options: ReadOptions, sizes: int | None) -> tuple[dict[int, int], bool]:
    """The year of each column that has one, and whether the years are real."""
    if any(table.columns):
        years = {at: year for at, name in enumerate(table.columns) if (year := names.year_label(name)) is not None}
        _refuse_repeated_columns(table, years)
        for at, name in enumerate(table.columns):
            if at != sizes and at not in years and re.fullmatch(r"[Xx]?\d.*", name):
                raise ProcedureError(f'{table.path}, column {at + 1}: "{name}" is not a year. Head it as 2012 or X2012')
        return years, True
    columns = [at for at in range(len(table.columns)) if any(table.cells(at))]
    columns = [at for at in range(columns[0], columns[-1] + 1) if at != sizes]
    if not 0 < len(columns) <= limits.YEAR_SPAN:
        raise ProcedureError(
            f"{table.path} has {len(columns)} columns of numbers. It needs one for each year, up to {limits.YEAR_SPAN}"
        )
    first = _first_undated(table, len(columns), options)
    return {at: first + step for step, at in enumerate(columns)}, bool(options.first_year or options.last_year)


def _first_undated(table: Table, count: int, options: ReadOptions) -> int:
    first = options.first_year or max((options.last_year or 0) - count + 1, 1)
    table.notes.append(f"The file names no years, so they were numbered from {first}. Set first_year to date them.")
    return first


def _refuse_repeated_columns(table: Table, labels: Mapping[int, float]) -> None:
    seen: dict[float, int] = {}
    for column, label in labels.items():
        if seen.setdefault(label, column) != column:
            raise ProcedureError(
                f'{table.path}: columns {seen[label] + 1} and {column + 1} are both headed "{label:g}". Keep one'
            )
