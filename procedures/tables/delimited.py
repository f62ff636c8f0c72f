"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from itertools import islice
from pathlib import Path

from procedures.settings import ProcedureError
from procedures.tables import limits
from procedures.tables.cells import Row, tidy

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
"""In order of preference: a file of semicolons may have a comma on every line, but not the reverse."""

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_DECLARED_SEPARATOR = re.compile(r'"?sep=([,;|\t])"?[,;\t]*(?=\n)', re.IGNORECASE)
_END = "end of the file"


def decode(path: Path, content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file. Bytes that are not UTF-8 are taken as Windows-1252, which leaves every number as it is."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:200])
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ProcedureError(f'encoding "{encoding}" is not known. Use a name such as utf-8 or cp1252') from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise ProcedureError(
                f"{path}, row {line}: the text is not {encoding}. Set encoding, or save the file as UTF-8"
            ) from None
        text = content.decode("utf-8", "surrogateescape").translate(_WESTERN)
        notes.append(
            f"Text that is not UTF-8 (first in row {line}) was read as Windows-1252. If names look wrong, set encoding."
        )
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 4:
        raise ProcedureError(f"{path} is not a text file or an .xlsx workbook. Save the table as CSV or .xlsx")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def split(path: Path, text: str, separator_name: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    text = re.sub(r"(?m)^```.*$", "", text)
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        text = text[declared.end() :]
    separator = SEPARATORS[separator_name] if separator_name else declared[1] if declared else _separator(text)
    if text.count(separator) + text.count("\n") > limits.CELLS:
        raise ProcedureError(f"{path} has more than the limit of {limits.CELLS:,} cells. Split it by stock")
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for record in reader:
            cells = [tidy(cell) for cell in record]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        rows.append(Row(line, []))
    last = rows.pop()
    if last.cells != [tidy(word) for word in _END.split(separator)]:
        raise ProcedureError(f'{path}, row {last.number}: a cell never ends. Close or remove its quotation mark (")')
    return rows, separator


def _separator(text: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "x", text[:200_000])
    lines = list(islice((line for line in unquoted.split("\n") if line.strip() and line[0] != "#"), 200))
    found = {mark: sum(mark in line.strip(" ") for line in lines) for mark in SEPARATORS.values()}
    for mark, count in found.items():
        if count > len(lines) / 2:
            return mark
    return max(",;\t", key=found.__getitem__)
