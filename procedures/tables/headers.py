"""Which rows of a sheet are its header and its data, and which are titles, units and totals."""

import re
from itertools import pairwise
from typing import NamedTuple

from procedures.settings import ProcedureError
from procedures.tables import names
from procedures.tables.cells import Row, any_number, is_missing, quoted
from procedures.tables.dates import decimal_year, is_date, is_spreadsheet_day
from procedures.tables.files import Sheet
from procedures.tables.meanings import meaning

_SEARCHED_ROWS = 60
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average)\W*", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(sources?|notes?)\b.*|\*.*", re.IGNORECASE)


class Sections(NamedTuple):
    """The parts of a sheet. `header` and `units` are empty where it has none."""

    header: list[str]
    units: list[str]
    rows: list[Row]
    notes: list[str]
    title: str
    """All that stands above the header."""


def sections(sheet: Sheet, header_row: int | None) -> Sections:
    """Split a sheet at its header, and set aside what is not data."""
    notes = []
    position = _header_position(sheet.rows) if header_row is None else _given_position(sheet, header_row)
    if position is None:
        start = next((at for at, row in enumerate(sheet.rows) if _starts_data(row)), 0)
        header, above, rows = [], sheet.rows[:start], sheet.rows[start:]
    else:
        header, above, rows = sheet.rows[position].cells, sheet.rows[:position], sheet.rows[position + 1 :]
    if above:
        notes.append(f"The table starts in row {sheet.rows[len(above)].number}; the rows above it were not used.")
    rows = [row for row in rows if _filled(row) and not _is_comment(row)]
    if header and (again := [row for row in rows if row.cells == header]) and not all(map(any_number, header)):
        notes.append(f"Row {again[0].number} repeats the header, and was passed over.")
        rows = [row for row in rows if row.cells != header]
    units = []
    if header and len(rows) > 1 and _is_units(rows[0], rows[1]):
        notes.append(f"Row {rows[0].number} ({quoted(_filled(rows[0]), 4)}) was taken as units, not as data.")
        units = rows.pop(0).cells
    while len(rows) > 1 and _is_footer(rows[-1], rows[:-1]):
        notes.append(f"Row {rows[-1].number} ({quoted(_filled(rows[-1])[:1])}) is below the data and was not used.")
        rows.pop()
    if not rows:
        raise ProcedureError(f"{sheet.path} has no rows of data below its header ({quoted(filter(None, header))})")
    return Sections(header, units, rows, notes, " ".join(cell for row in above for cell in _filled(row)))


def _given_position(sheet: Sheet, header_row: int) -> int | None:
    position = next((at for at, row in enumerate(sheet.rows) if row.number == header_row), None)
    if position is None and header_row:
        raise ProcedureError(f"{sheet.path}: row {header_row} is empty. Set header_row to the row of column names")
    return position


def _header_position(rows: list[Row]) -> int | None:
    """The row with the most known names and years; failing that, the fullest row of words above the numbers."""
    best, best_score = None, (0, 0)
    header: list[str] = []
    below_numbers = False
    for position, row in enumerate(rows[:_SEARCHED_ROWS]):
        cells = _filled(row)
        if _is_data(cells, header):
            if _all_numbers(row):
                break
            below_numbers = True
            continue
        years = {names.year_label(cell) for cell in cells} - {None}
        known = {names.key(cell) for cell in cells if _is_known(cell)}
        score = (len(known) + len(years) - (_names_year(cells) and bool(years)), len(set(cells)))
        alone = len(cells) == 1 and not years and any(len(_filled(other)) > 1 for other in rows[position:][:20])
        if score > best_score and not alone and (score[0] or not below_numbers):
            best, best_score, header = position, score, cells
    return best


def _is_data(cells: list[str], header: list[str]) -> bool:
    """Whether a row is data, given the best header above it. Years and classes can head columns too."""
    numbers = [cell for cell in cells if any_number(cell) is not None]
    if not numbers or (_names_year(cells) and len(cells) > 2):
        return False
    if not any(map(_is_known, header)) and _heads_samples(cells, numbers):
        return False
    if not all(map(names.year_label, numbers)):
        return True
    if any(map(names.year_label, header)):
        return False
    unknown_words = sum(not _is_known(cell) for cell in cells) > len(numbers)
    fits = len(set(header)) >= len(cells) and not any(names.is_one_of(cell, names.LENGTH + names.AGE) for cell in cells)
    return fits and (unknown_words or any(map(_is_known, header)))


def _heads_samples(cells: list[str], numbers: list[str]) -> bool:
    """Whether a row is dates written as numbers, or is classes beside the heading of a column of dates."""
    if names.is_one_of(cells[0], names.DATE + names.MONTH + names.QUARTER):
        classes = [any_number(cell) or 0 for cell in numbers]
        return len(classes) > 3 and classes == sorted(set(classes))
    if names.is_one_of(cells[0], names.LENGTH) and all(map(is_spreadsheet_day, numbers)):
        return True
    if not any(map(is_date, numbers)) or not all(is_date(cell) or names.year_label(cell) for cell in numbers):
        return False
    times = [decimal_year(cell) or 0 for cell in numbers]
    in_order = len(times) > 1 and all(0 < later - earlier < 10 for earlier, later in pairwise(times))
    return in_order or any(names.is_one_of(cell, names.LENGTH) for cell in cells)


def _is_known(cell: str) -> bool:
    return names.is_known(cell) or (bool(meaning(cell).quantity) and not meaning(cell).qualifiers)


def _names_year(cells: list[str]) -> bool:
    return any(names.is_one_of(cell, names.YEAR) for cell in cells)


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if not is_missing(cell)]


def _all_numbers(row: Row) -> bool:
    cells = _filled(row)
    return bool(cells) and all(any_number(cell) is not None for cell in cells)


def _starts_data(row: Row) -> bool:
    """Whether a row of a file with no header is data, even with a bad cell, and not a title."""
    numeric = [any_number(cell) is not None for cell in _filled(row)]
    return any(numeric[:1]) or sum(numeric) > 1


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", row.cells[0])


def _is_units(row: Row, following: Row) -> bool:
    pairs = zip(row.cells, following.cells, strict=False)
    words_over_numbers = any(not is_missing(cell) and any_number(below) is not None for cell, below in pairs)
    return words_over_numbers and all(any_number(cell) is None for cell in row.cells)


def _is_footer(row: Row, above: list[Row]) -> bool:
    cells = _filled(row)
    if len(cells) == 1 and _FOOTNOTE.fullmatch(cells[0]):
        return True
    labels = [cell for cell in cells if any_number(cell) is None]
    return (
        len(labels) == 1
        and bool(_SUMMARY.fullmatch(labels[0]))
        and not any(labels[0] in other.cells for other in above)
    )
