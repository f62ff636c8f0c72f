"""From a file of any supported kind to rows of cells."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from procedures.settings import ProcedureError
from procedures.tables import limits
from procedures.tables.cells import Row
from procedures.tables.delimited import decode, split
from procedures.tables.options import ReadOptions
from procedures.tables.workbooks import read_sheet


@dataclass(frozen=True)
class Sheet:
    """The rows of a file that are not blank, before any is taken as a header."""

    path: Path
    rows: list[Row]
    separator: str | None
    """None for a workbook."""
    notes: list[str]


def load(path: str | PathLike[str], options: ReadOptions) -> Sheet:
    """Read a text file or a workbook. Its content, not its name, says which it is."""
    return sheet_of(Path(path), content_of(Path(path)), options)


def sheet_of(path: Path, content: bytes, options: ReadOptions) -> Sheet:
    """As `load`, from the bytes of the file."""
    notes: list[str] = []
    separator = None
    if content.startswith(b"PK\x03\x04"):
        rows = read_sheet(path, content, options.sheet, notes)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ProcedureError(f"{path} is an old .xls workbook, or has a password. Save it as .xlsx or CSV")
    else:
        rows, separator = split(path, decode(path, content, options.encoding, notes), options.separator)
    if not rows:
        raise ProcedureError(f"{path} is empty. It needs a header and at least one row of data")
    return Sheet(path, rows, separator, notes)


def content_of(
    path: Path, limit: int | None = None, way_out: str = "Split it by stock, or count raw lengths into classes"
) -> bytes:
    """The bytes of a file, of which there may be `limit`."""
    limit = limit or limits.FILE_BYTES
    if path.is_dir():
        raise ProcedureError(f"{path} is a folder. Name the files in it")
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise ProcedureError(f"{path} cannot be read: {error.strerror}. Check its name and permissions") from None
    if len(content) > limit:
        raise ProcedureError(f"{path} is larger than the limit of {limit // limits.MEGABYTE} MB. {way_out}")
    return content
