"""CSV files in which text stays text."""

from pathlib import Path

import pandas as pd

from mse.files import whole_file


def as_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Plain numbers are left alone."""
    if not isinstance(value, str) or not value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n")):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value


def _safe(table: pd.DataFrame) -> pd.DataFrame:
    safe = table.rename(columns=as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(as_text)
    return safe


def csv_bytes(table: pd.DataFrame) -> bytes:
    """What `write_csv` writes."""
    return _safe(table).to_csv(index=False, lineterminator="\n").encode()


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as UTF-8. The file takes its name only once it is whole."""
    with whole_file(path) as partial:
        _safe(table).to_csv(partial, index=False, lineterminator="\n")
