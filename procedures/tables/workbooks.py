"""Excel workbooks: which sheet holds the data, and its rows as a spreadsheet shows them.

openpyxl's streaming reader gives stored values alone. What it passes over is taken from the XML: whether formulas were
ever calculated, and which cells are hidden or merged.
"""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from procedures.settings import ProcedureError
from procedures.tables import limits, names
from procedures.tables.cells import Row, Stored, any_number, quoted, tidy

OPERATING_MODEL = (
    "is an openMSE operating model, which holds ranges of settings and neither data nor an assessment. Give the "
    "stock's Data file, and write those ranges as keys of [stock] and [fishery]"
)
_YES, _NO = ("1", "true"), ("0", "false")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
"""The parts of a number format that are shown, and do not act."""
_PERCENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)


class _Percent(Stored):
    """A fraction that is shown as a percentage."""


def read_sheet(path: Path, content: bytes, wanted: str | int | None, notes: list[str]) -> list[Row]:
    """The rows of the wanted sheet, or else of the only one that holds a table of numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it leaves out.
            return _read_sheet(path, content, wanted, notes)
    except ProcedureError:
        raise
    except Exception as error:  # A damaged workbook can fail in the archive, in its XML or in any part of openpyxl.
        raise ProcedureError(
            f"{path} is damaged or is not an .xlsx workbook ({error}). Save it again as .xlsx or CSV"
        ) from error


def _read_sheet(path: Path, content: bytes, wanted: str | int | None, notes: list[str]) -> list[Row]:
    from openpyxl import load_workbook  # Slow to import, and most files are text.

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise ProcedureError(
                f"{path} unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB. "
                "Save the sheet of data as CSV"
            )
        # openpyxl reports fullCalcOnLoad as true wherever the file leaves it out.
        parts = (archive.read(name) for name in archive.namelist() if re.search(r"workbook[^/]*\.xml$", name))
        calculation = next((tag for part in parts for tag in _tags(part, "calcPr")), {})
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    sheet = sheets[title := _chosen(path, sheets, wanted)]
    if len(sheets) > 1:
        hidden = "" if sheet.sheet_state == "visible" else ", which is hidden,"
        notes.append(f'Sheet "{title}"{hidden} was read. Set sheet for another.')
    rows = list(_rows(path, sheet))
    with sheet._get_source() as source:
        xml = source.read()
    if next(_tags(xml, "f"), None) is not None:
        _check_formulas(path, sheet, load_workbook(io.BytesIO(content), read_only=True)[title], calculation, notes)
    _check_rows(xml, rows, notes)
    _unmerge(xml, rows, notes)
    _state_percentages(rows, notes)
    return [row for row in rows if any(row.cells)]


def _tags(xml: bytes, name: str) -> Iterator[dict[str, str]]:
    """The attributes of each element of that name."""
    for tag in re.finditer(rf"<(?:\w+:)?{name}(\s[^<>]*)?/?>".encode(), xml):
        yield dict(re.findall(r"""(?<=\s)(\w+)\s*=\s*["']([^"']*)""", (tag[1] or b"").decode(errors="replace")))


def _chosen(path: Path, sheets: dict[str, Any], wanted: str | int | None) -> str:
    titles = list(sheets)
    if wanted is None and {"Stock", "Fleet", "Obs"} <= set(titles):
        if "Data" not in titles:
            raise ProcedureError(f"{path} {OPERATING_MODEL}")
        return "Data"
    if wanted is None:
        tables = [title for title in titles if len(titles) == 1 or _holds_numbers(path, sheets[title])]
        if len(tables) == 1:
            return tables[0]
        hidden = [title for title in tables or titles if sheets[title].sheet_state != "visible"]
        raise ProcedureError(
            f"{path} has the sheets {quoted(tables or titles)}{f' (hidden: {quoted(hidden)})' * bool(hidden)}. "
            "Set sheet to the one with the data"
        )
    for title in titles:
        if title.strip().casefold() == str(wanted).strip().casefold():
            return title
    if isinstance(wanted, int) and 1 <= wanted <= len(titles):
        return titles[wanted - 1]
    raise ProcedureError(f'{path} has no sheet "{wanted}". Set sheet to one of {quoted(titles)}')


def _holds_numbers(path: Path, sheet: Any) -> bool:
    found = 0
    for row in _rows(path, sheet):
        found += sum(any_number(cell) is not None for cell in row.cells)
        if found > 2:
            return True
    return False


def _cells(path: Path, sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs write a wrong size, and rows beyond it would be lost.
    count = 0
    for cells in sheet.iter_rows():
        count += len(cells) or 1
        if count > limits.CELLS:
            raise ProcedureError(
                f'{path}, sheet "{sheet.title}" has more than the limit of {limits.CELLS:,} cells. '
                "Copy the data to a new workbook, or split them by stock"
            )
        yield cells


def _rows(path: Path, sheet: Any) -> Iterator[Row]:
    for number, cells in enumerate(_cells(path, sheet), 1):
        texts = [_text(cell) for cell in cells]
        if any(texts):
            yield Row(number, texts)


def _text(cell: Any) -> str:
    if isinstance(value := cell.value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        shown = cell.number_format or ""
        return (_Percent if "%" in shown and "%" in _LITERAL.sub("", shown) else Stored)(repr(value).removesuffix(".0"))
    return "" if value is None else tidy(str(value).replace("_x000D_", " "))  # A line break, as Excel stores it.


def _check_formulas(path: Path, results: Any, formulas: Any, calculation: dict[str, str], notes: list[str]) -> None:
    """A formula that no spreadsheet has calculated would otherwise pass for a missing value, or for zero.

    Programs that only write workbooks store no result or a zero, and leave the calculation to whoever opens the file.
    """
    manual = calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in _NO
    pending = manual or calculation.get("fullCalcOnLoad") in _YES or calculation.get("calcCompleted") in _NO
    for result_row, formula_row in zip(_cells(path, results), _cells(path, formulas), strict=True):
        for result, formula in zip(result_row, formula_row, strict=True):
            empty = result.value is None and result.data_type == "n"
            zero = pending and (not result.value or str(result.value) in ("0", "00:00:00"))
            if formula.data_type == "f" and (empty or zero):
                raise ProcedureError(
                    f"{path}, cell {formula.coordinate}: the formula has no saved result"
                    f"{', only the stand-in of the program that wrote it' * (not empty)}. "
                    "Open the workbook in a spreadsheet program, recalculate it and save it"
                )
    if pending:
        notes.append("Its formulas were not recalculated when it was saved, so their results may be out of date.")


def _check_rows(xml: bytes, rows: list[Row], notes: list[str]) -> None:
    """Name what is read although a spreadsheet does not show it."""
    from openpyxl.utils import get_column_letter

    stored = [(int(float(tag["r"])), tag.get("hidden") in _YES) for tag in _tags(xml, "row") if "r" in tag]
    for (before, _), (number, _) in pairwise(stored):
        if number <= before:  # openpyxl would drop it.
            raise ValueError(f"row {number} is stored after row {before}")
    spans = [(int(tag["min"]), int(tag["max"])) for tag in _tags(xml, "col") if tag.get("hidden") in _YES]
    filled = {place for row in rows if spans for place, cell in enumerate(row.cells, 1) if cell}
    hidden = {
        "rows": sorted({number for number, unseen in stored if unseen} & {row.number for row in rows}),
        "columns": [get_column_letter(at) for at in sorted(filled) if any(low <= at <= high for low, high in spans)],
    }
    for kind, places in hidden.items():
        if places:
            listed = quoted(places).replace('"', "")
            notes.append(f"Hidden or filtered {kind} were read like any other: {listed}. Delete any that do not count.")


def _unmerge(xml: bytes, rows: list[Row], notes: list[str]) -> None:
    """A label or a year stands for every row of numbers that it spans. Any other value counts once."""
    from openpyxl.utils import range_boundaries

    numbers, once = [row.number for row in rows], []
    for tag in _tags(xml, "mergeCell"):
        left, top, right, bottom = range_boundaries(tag["ref"])
        spanned = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if not spanned:
            continue
        value = "".join(spanned[0].cells[left - 1 : left]) if spanned[0].number == top else ""
        is_label = any_number(value) is None or names.is_one_of(_heading(rows, left - 1)[1], names.YEAR)
        for row in spanned:
            row.cells.extend([""] * (left - len(row.cells)))
            for place in range(left - (row.number != top), min(right, len(row.cells))):
                row.cells[place] = ""  # A covered cell may keep an old value.
            if row.number != top and is_label and any(any_number(cell) is not None for cell in row.cells):
                row.cells[left - 1] = spanned[0].cells[left - 1]
        once += [] if is_label else [tag["ref"]]
    if once:
        notes.append(f"A number in merged cells was read in the first of them alone: {quoted(once)}.")


def _heading(rows: list[Row], column: int) -> tuple[Row, str]:
    """The last words above a column's first number, and their row."""
    found = rows[0], ""
    for row in rows:
        if column < len(row.cells) and (cell := row.cells[column]):
            if any_number(cell) is not None:
                break
            found = row, cell
    return found


def _state_percentages(rows: list[Row], notes: list[str]) -> None:
    """A cell that shows 20% holds 0.2. That is right, but under a heading in percent, or one that means a weight."""
    fractions = []
    for column in sorted({place for row in rows for place, cell in enumerate(row.cells) if isinstance(cell, _Percent)}):
        header, heading = _heading(rows, column)
        if names.is_one_of(heading, names.DISCARDS + names.LANDINGS + names.CATCH) and not _PERCENT.search(heading):
            heading = header.cells[column] = f"{heading} (%)"
        if not _PERCENT.search(heading):
            fractions.append(heading or f"column {column + 1}")
            continue
        for row in rows:
            if column < len(row.cells) and isinstance(row.cells[column], _Percent):
                row.cells[column] = Stored(f"{100 * float(row.cells[column]):.15g}")
    if fractions:
        notes.append(f"Percentages were read as fractions, 20% as 0.2, in {quoted(fractions)}.")
