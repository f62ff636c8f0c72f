"""The ICES InterCatch exchange format, as a long table."""

import math
from dataclasses import replace

from procedures.settings import ProcedureError
from procedures.tables.cells import Row, Stored, any_number, marks_shown, quoted
from procedures.tables.files import Sheet
from procedures.tables.names import year_label
from procedures.tables.options import ReadOptions
from procedures.tables.table import Table

_FIELDS = {"year": 2, "gear": 5, "stock": 9, "catch_category": 11, "sex": 13, "class": 15, "numbers": 27, "weight": 28}
_KIND, _WEIGHT_UNIT, _NUMBER_UNIT, _CLASS_UNIT = 14, 22, 23, 24
_RECORDS = ("HI", "SI", "SD")
_SEASONS = ("year", "quarter", "month")
_FISH = {"n": 1.0, "k": 1e3, "m": 1e6}
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3}


def is_intercatch(sheet: Sheet) -> bool:
    """Whether the rows are records of header (HI), species (SI) and sample data (SD)."""
    return any(
        len(row.cells) > 11 and row.cells[0].upper() in _RECORDS and row.cells[3].lower() in _SEASONS
        for row in _from_first_field(sheet.rows[:20])
    )


def _from_first_field(rows: list[Row]) -> list[Row]:
    """The rows without empty columns to the left of them all."""
    margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    return [Row(row.number, row.cells[margin:]) for row in rows]


def intercatch_table(sheet: Sheet, options: ReadOptions) -> Table:
    """The SD records, with the species as the stock. Mixed units become single fish and kilograms."""
    rows = _from_first_field(sheet.rows)
    for row in rows:
        if row.cells[0].upper() not in _RECORDS and len(row.cells) > 11 and year_label(row.cells[2]):
            raise ProcedureError(
                f"{sheet.path}, row {row.number}: {quoted(row.cells[:1])} is no InterCatch record. Write HI, SI or SD"
            )
    records = [row for row in rows if row.cells[0].upper() == "SD"]
    if not records:
        raise ProcedureError(f"{sheet.path} is an InterCatch file with no SD rows, and so no numbers by length or age")
    for row in records:
        if len(row.cells) < 30 or any(row.cells[33:]):
            raise ProcedureError(
                f"{sheet.path}, row {row.number} has {len(row.cells)} fields, but an InterCatch SD row has 33. "
                "Look for a lost or stray separator"
            )
    notes = [*sheet.notes, "The SD rows of this InterCatch file were read; its catch weights (SI rows) were not."]
    kinds = {row.cells[_KIND].lower() for row in records}
    kind = "age" if "age" in kinds and (options.layout == "ages" or "lngt" not in kinds) else "lngt"
    for row in records:
        if row.cells[_KIND].lower() not in ("age", "lngt"):
            raise ProcedureError(f'{sheet.path}, row {row.number}: field 15 is "{row.cells[_KIND]}". Write lngt or age')
    if len(kinds) > 1:
        notes.append(f"The file has lengths and ages. Only its {kind} rows were read: set layout for the others.")
    records = [_with_plus(row) for row in records if row.cells[_KIND].lower() == kind]
    units = sorted({row.cells[_CLASS_UNIT].lower() for row in records})
    if len(units) > 1:
        raise ProcedureError(f"{sheet.path} has classes in {quoted(units)} (field 25). Convert them to one unit")
    heading = "age" if kind == "age" else f"lower edge ({units[0]})"
    table = Table(
        path=sheet.path,
        columns=tuple({"class": heading, "weight": "mean weight"}.get(name, name) for name in _FIELDS),
        rows=[Row(row.number, [_value(row.cells[field]) for field in _FIELDS.values()]) for row in records],
        separator=sheet.separator,
        decimal=options.decimal,
        marks_in_file=lambda: marks_shown(cell for row in records for cell in row.cells),
        raised=True,
        notes=notes,
    )
    table = _in_one_unit(table, "numbers", [row.cells[_NUMBER_UNIT].lower() for row in records], _FISH)
    return _in_one_unit(table, "mean weight", [row.cells[_WEIGHT_UNIT].lower() for row in records], _KILOGRAMS)


def _with_plus(row: Row) -> Row:
    """Field 17 gives the class that is the plus group."""
    size = _FIELDS["class"]
    if not _value(row.cells[size]) or any_number(row.cells[size + 1]) != (any_number(row.cells[size]) or -9):
        return row
    return Row(row.number, [*row.cells[:size], f"{row.cells[size]}+", *row.cells[size + 1 :]])


def _value(cell: str) -> str:
    return "" if any_number(cell) == -9 else cell


def _in_one_unit(table: Table, name: str, units: list[str], factors: dict[str, float]) -> Table:
    column = table.position(name)
    stated = {unit for unit, cell in zip(units, table.texts(column), strict=True) if cell}
    if len(stated) <= 1:
        table.notes.extend(f'The unit of {name} is "{unit}".' for unit in stated)
        return table
    rows = []
    for at, (row, value, unit) in enumerate(zip(table.rows, table.numbers(column).tolist(), units, strict=True)):
        cells = list(row.cells)
        if not math.isnan(value):
            if unit not in factors:
                raise table.error(at, column, f'has the unit "{unit}". Use one of {quoted(factors)}')
            cells[column] = Stored(value * factors[unit])
        rows.append(Row(row.number, cells))
    base = next(unit for unit, factor in factors.items() if factor == 1)
    table.notes.append(f'The units of {name} ({quoted(sorted(stated))}) were converted to "{base}".')
    return replace(table, rows=rows)
