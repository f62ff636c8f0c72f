"""A user's table: named columns, and rows that remember where they were."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask, ProcedureError
from procedures.tables import limits, names
from procedures.tables.cells import Mark, Row, Stored, is_doubtful, is_missing, marks_shown, number, quoted
from procedures.tables.files import Sheet, load
from procedures.tables.headers import sections
from procedures.tables.options import DEFAULTS, ReadOptions
from procedures.tables.units import Unit, unit_in

Column = str | int
"""A column by one of its names, or by its position from 0."""
Stated = TypeVar("Stated")


@dataclass(frozen=True)
class ColumnUse:
    """What one column of a file was taken as."""

    file: str
    column: str
    role: str
    """In plain words, such as "catch", "part of the catch", "standard error", "label" or "not used"."""
    unit: str = ""
    detail: str = ""
    """Why, or what was done with it."""


@dataclass(frozen=True, kw_only=True)
class Table:
    """Columns are found by any of several aliases, whatever their letter case, punctuation and unit."""

    path: Path
    columns: tuple[str, ...]
    """The names as written; "" for a column that has none."""
    rows: list[Row]
    units: tuple[str, ...] = ()
    """The row of units below the header, if there is one."""
    title: str = ""
    """All that stands above the header."""
    separator: str | None = None
    decimal: Mark | None = None
    """The decimal mark, if the user has set it."""
    marks_in_file: Callable[[], set[Mark]] = set
    raised: bool = False
    """Whether the file's format holds numbers raised to the whole catch."""
    notes: list[str] = field(default_factory=list)
    """Sentences on how the file was read."""
    written: tuple[str, ...] = ()
    """The headings as the file has them. `columns` follows any reshaping."""
    origins: tuple[int | None, ...] = ()
    """Where each column is in the file, if it has been reshaped; None for a new one."""
    uses: dict[int | str, ColumnUse] = field(default_factory=dict)
    """By a column's place in the file, or the name of a series in its rows. Tables made from this one share it."""
    _read: dict[tuple[str, int], list[str]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def row_numbers(self) -> list[int]:
        """Where each row is in the file, counting from 1."""
        return [row.number for row in self.rows]

    @cached_property
    def _keys(self) -> set[str]:
        return {spelling(name) for name in self.columns for spelling in (names.key, names.bare_key)}

    def find(self, *aliases: Column) -> int | None:
        """The position of the column with the first alias that any has."""
        for alias in aliases:
            if isinstance(alias, int):
                return alias
            if names.key(alias) not in self._keys:
                continue
            for spelling in (names.key, names.bare_key):
                found = [at for at, name in enumerate(self.columns) if name and spelling(name) == names.key(alias)]
                if len({tuple(self.cells(at)) for at in found}) > 1:
                    raise ProcedureError(
                        f"{self.path}: columns {found[0] + 1} and {found[1] + 1} "
                        f'({quoted(self.columns[at] for at in found[:2])}) both stand for "{alias}". Rename one'
                    )
                if found:
                    return found[0]
        return None

    def position(self, *aliases: Column) -> int:
        """As `find`, for a column that must be there."""
        found = self.find(*aliases)
        if found is None:
            present = quoted(filter(None, self.columns), 30)
            hint = f"Its columns are {present}: rename one" if present else "Add a row of column names"
            raise ProcedureError(f'{self.path} has no column "{aliases[0]}". {hint}')
        return found

    def has(self, *aliases: Column) -> bool:
        """Whether there is a column with one of these names."""
        return self.find(*aliases) is not None

    def cells(self, position: int) -> list[str]:
        """A column as it is written."""
        if ("cells", position) not in self._read:
            self._read["cells", position] = [cells[position] if position < len(cells) else "" for _, cells in self.rows]
        return list(self._read["cells", position])

    def texts(self, *aliases: Column) -> list[str]:
        """A column as text, with "" for missing values."""
        position = self.position(*aliases)
        if ("texts", position) not in self._read:
            cells = self.cells(position)
            text = {cell: "" if is_missing(cell) else str(cell) for cell in set(cells)}
            self._read["texts", position] = list(map(text.__getitem__, cells))
        return list(self._read["texts", position])

    def numbers(self, *aliases: Column, negative: bool = True) -> Array:
        """A column as numbers, with NaN for missing values. Text is an error, and so is a negative unless allowed."""
        position = self.position(*aliases)
        cells = self.cells(position)
        mark = self.decimal or self._mark(position, cells)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            value = number(cell, mark)
            if value is not None:
                values[row] = value
            elif number(cell, "comma" if mark == "point" else "point") is not None:
                way_out = "Correct it, or change decimal" if self.decimal else "Use one decimal mark in the column"
                raise self.error(row, position, f"is not a number with a decimal {mark}. {way_out}")
            elif not is_missing(cell):
                raise self.error(row, position, "is not a number. Write a number, or leave it empty if it is missing")
        self.refuse(abs(values) > limits.LARGEST_NUMBER, position, "is too large. Correct it, or use a larger unit")
        if not negative:
            self.refuse(values < 0, position, "is negative. Correct it, or leave it empty if it is missing")
        return values

    def select(self, rows: Iterable[int]) -> "Table":
        """The table of just these rows, by position from 0."""
        return replace(self, rows=[self.rows[row] for row in rows], notes=list(self.notes))

    def rewritten(self, position: int, heading: str, cells: Sequence[str] | None = None) -> "Table":
        """The table with another heading, and perhaps other cells, in one column."""
        columns = (*self.columns[:position], heading, *self.columns[position + 1 :])
        if cells is None:
            return replace(self, columns=columns)
        rows = [
            Row(number, [*old[:position], *[""] * (position - len(old)), cell, *old[position + 1 :]])
            for (number, old), cell in zip(self.rows, cells, strict=True)
        ]
        return replace(self, columns=columns, rows=rows)

    def origin(self, position: int) -> int | None:
        """Where a column is in the file."""
        return self.origins[position] if self.origins else position

    def name(self, position: int) -> str:
        """What the user calls a column."""
        origin = self.origin(position)
        written = self.written[origin] if origin is not None and self.written else ""
        return written or self.columns[position] or f"column {position + 1}"

    def handle(self, position: int) -> str:
        """A column's name in a key."""
        return names.plain_name(self.name(position))

    def heading(self, position: int) -> str:
        """A column's name, with its cell in the row of units."""
        unit = self.units[position] if position < len(self.units) else ""
        return self.columns[position] + (f" ({unit})" if unit else "")

    def is_called(self, heading: str, name: str) -> bool:
        """Whether a key's `name`, such as `cpue` or `survey.csv:cpue`, means this heading of this table."""
        for file in (str(self.path), self.path.name):
            if name.casefold().startswith(f"{file.casefold()}:"):
                name = name[len(file) + 1 :]
        return bool(heading) and names.key(name) in (names.key(heading), names.bare_key(heading))

    def stated(self, by_column: Mapping[str, Stated], position: int) -> Stated | None:
        """What a key such as `roles` says of a column."""
        return next((value for name, value in by_column.items() if self.is_called(self.name(position), name)), None)

    def unit(self, position: int, options: ReadOptions, heading: str = "") -> Unit:
        """The unit that a key, the heading of a series in the column, or the column's own states."""
        keyed = (unit for name, unit in options.units.items() if self.is_called(heading, name))
        below = self.units[position] if position < len(self.units) else ""
        texts = (*keyed, self.stated(options.units, position) or "", heading, self.columns[position], below)
        found = [unit for unit in map(unit_in, texts) if unit.kind]
        if below and not any(texts[:-3]) and unit_in(below).kind:
            return unit_in(below)
        return found[0] if found else Unit()

    def use(self, column: Column, role: str, unit: str = "", detail: str = "", keep: bool = False) -> None:
        """Record what a column, or a series in the rows, was taken as. With `keep`, an earlier record stands."""
        place, name = (column, column) if isinstance(column, str) else (self.origin(column), self.name(column))
        if place is not None and not (keep and place in self.uses):
            self.uses[place] = ColumnUse(self.path.name, name, role, unit, detail)

    def error(self, row: int, column: Column, problem: str) -> ProcedureError:
        """An error that names the file, the row, the column and the value, and goes on with `problem`."""
        position = self.position(column)
        name = quoted([self.name(position)]) if self.columns[position] else position + 1
        cell = self.cells(position)[row]
        value = quoted([cell]) if cell else "the empty cell"
        return ProcedureError(f"{self.path}, row {self.rows[row].number}, column {name}: {value} {problem}")

    def refuse(self, wrong: Mask, column: Column, problem: str) -> None:
        """Raise the error of the first wrong row, if there is one."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), column, problem)

    def check_width(self) -> None:
        """Refuse a row with values beyond the header: a stray separator has most likely shifted them."""
        for row in self.rows:
            if any(row.cells[len(self.columns) :]):
                raise ProcedureError(
                    f"{self.path}, row {row.number} has more cells than the {len(self.columns)} of the header "
                    f"({quoted(row.cells)}). Name every column, put quotes around a value that holds the separator, "
                    "or set separator or header_row"
                )

    def _mark(self, position: int, cells: list[str]) -> Mark:
        """The column's own decimal mark; where 1,234 or 1.234 leaves it open, that of the rest of the file."""
        shown = marks_shown(cells)
        if shown:
            return "comma" if shown == {"comma"} or (len(shown) > 1 and self.separator == ";") else "point"
        row = next((row for row, cell in enumerate(cells) if is_doubtful(cell)), None)
        if row is None:
            return "point"
        shown = self.marks_in_file()
        dotted = not any("," in cell for cell in cells)
        if shown == {"point"} or (dotted and self.separator == "," and shown != {"comma"}):
            return "point"
        if shown == {"comma"} and not (dotted and self.separator == ","):
            return "comma"
        if not shown and (mark := self._likely_mark(cells)):
            self.notes.append(
                f'"{cells[row]}" and the rest of column {position + 1} were read with a decimal {mark}. '
                f"If it separates thousands, set decimal={'comma' if mark == 'point' else 'point'}."
            )
            return mark
        raise self.error(row, position, "may have decimals or thousands. Set decimal=point or decimal=comma")

    def _likely_mark(self, cells: list[str]) -> Mark | None:
        """A mark in every value of a column is a decimal one, if the file's large numbers have no separators."""
        filled = [cell for cell in cells if not is_missing(cell)]
        every = (cell for row in self.rows for cell in row.cells if not isinstance(cell, Stored))
        ungrouped = any(cell.isdecimal() and len(cell) > 3 and not names.year_label(cell) for cell in every)
        if all("." in cell for cell in filled) and (ungrouped or self.separator != ";"):
            return "point"
        return "comma" if all("," in cell for cell in filled) and ungrouped and self.separator == ";" else None


def read_table(path: str | Path, options: ReadOptions = DEFAULTS) -> Table:
    """The table in a CSV, TSV or xlsx file."""
    table = tabulate(load(path, options), options)
    table.check_width()
    return table


def tabulate(sheet: Sheet, options: ReadOptions) -> Table:
    """The table among a sheet's rows. Their widths are not checked yet."""
    header, units, rows, notes, title = sections(sheet, options.header_row)
    if header and all(len(row.cells) == len(header) + 1 and row.cells[0] == str(n) for n, row in enumerate(rows, 1)):
        header = ["", *header]  # R's write.table gives the row names no heading.
    if not header or sheet.separator is None:
        header = header + [""] * (max(len(row.cells) for row in rows) - len(header))
    if len(header) * len(rows) > limits.CELLS:
        raise ProcedureError(f"{sheet.path} has more than the limit of {limits.CELLS:,} cells. Split it by stock")
    return Table(
        path=sheet.path,
        columns=tuple(map(str, header)),
        written=tuple(map(str, header)),
        rows=rows,
        units=tuple(units),
        title=title,
        separator=sheet.separator,
        decimal=options.decimal,
        marks_in_file=cache(lambda: marks_shown(cell for row in rows for cell in row.cells)),
        notes=sheet.notes + notes,
    )
