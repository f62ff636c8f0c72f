"""Excel workbooks: which sheet holds the data, and its rows."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from procedures.settings import ProcedureError
from procedures.tables import limits
from procedures.tables.cells import Row, Stored, any_number, quoted, tidy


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
        has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    title = _chosen(path, sheets, wanted)
    if len(sheets) > 1:
        notes.append(f'Sheet "{title}" was read. Set sheet for another.')
    if has_formulas:
        _check_formulas(path, sheets[title], load_workbook(io.BytesIO(content), read_only=True)[title])
    return list(_rows(path, sheets[title]))


def _chosen(path: Path, sheets: dict[str, Any], wanted: str | int | None) -> str:
    titles = list(sheets)
    if wanted is None:
        tables = [title for title in titles if len(titles) == 1 or _holds_numbers(path, sheets[title])]
        if len(tables) == 1:
            return tables[0]
        raise ProcedureError(f"{path} has the sheets {quoted(tables or titles)}. Set sheet to the one with the data")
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
        texts = [_text(cell.value) for cell in cells]
        if any(texts):
            yield Row(number, texts)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else tidy(str(value))


def _check_formulas(path: Path, results: Any, formulas: Any) -> None:
    """A formula that no spreadsheet has calculated would otherwise pass for a missing value."""
    for result_row, formula_row in zip(_cells(path, results), _cells(path, formulas), strict=True):
        for result, formula in zip(result_row, formula_row, strict=True):
            if formula.data_type == "f" and result.value is None and result.data_type == "n":
                raise ProcedureError(
                    f"{path}, cell {formula.coordinate}: the formula has no saved result. "
                    "Open the workbook in a spreadsheet program and save it"
                )
