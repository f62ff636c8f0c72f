"""pandas tables, as rows of cells."""

from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from procedures.settings import ProcedureError
from procedures.tables import names
from procedures.tables.cells import Row, Stored, tidy
from procedures.tables.files import Sheet

if TYPE_CHECKING:
    import pandas as pd


def is_frame(source: object) -> bool:
    """Whether this is a pandas DataFrame or Series. It is told without pandas, which is slow to import."""
    return hasattr(source, "iloc")


def frame_sheet(frame: "pd.DataFrame | pd.Series", name: str) -> Sheet:
    """The table as `to_csv` would write it, so that the header is row 1. Mere row numbers are left out."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    if frame.empty:
        raise ProcedureError(f"{name} is empty. It needs at least one row of data")
    header = [_heading(label) for label in frame.columns]
    if list(frame.columns) == list(range(len(header))) and frame.columns.name is None:
        header = [""] * len(header)
    columns = [_cells(frame.iloc[:, at]) for at in range(len(header))]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        if (heading := _index_heading(index, header)) is not None:
            header, columns = [heading, *header], [_cells(index), *columns]
    rows = [Row(number, list(cells)) for number, cells in enumerate([header, *zip(*columns, strict=True)], 1)]
    if not any(any(row.cells) for row in rows[1:]):
        raise ProcedureError(f"{name} is empty. It needs at least one row of data")
    return Sheet(Path(name), [row for row in rows if any(row.cells)], None, [])


def _index_heading(index: "pd.Index", header: list[str]) -> str | None:
    """What to call the index as a column; None if it only numbers the rows, or repeats a column."""
    if index.name is not None:
        return None if _heading(index.name) in header else _heading(index.name)
    cells = _cells(index)
    timed = any(names.is_one_of(name, names.YEAR + names.DATE) for name in header)
    if all(map(names.year_label, cells)):
        return None if timed else "year"
    if index.dtype.kind == "M" or hasattr(index, "to_timestamp"):
        return None if timed else "date"
    if index.dtype.kind not in "iu":
        return ""
    steps = np.unique(np.diff(index))
    classes = len(steps) == 1 and steps[0] > 0 and (index[0] > 0 or steps[0] > 1)
    return "" if classes and all(map(names.year_label, header)) else None


def _heading(label: Any) -> str:
    return " ".join(filter(None, map(_text, label))) if isinstance(label, tuple) else str(_text(label))


def _cells(values: "pd.Series | pd.Index") -> list[str]:
    return ["" if missing else _text(value) for value, missing in zip(values.array, values.isna(), strict=True)]


def _text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)):
        return Stored(str(value).removesuffix(".0"))
    if hasattr(value, "closed") and hasattr(value, "left") and hasattr(value, "right"):  # A class made by pandas.cut.
        return f"{value.left}-{value.right}" if np.isfinite(value.right) else f"{value.left}+"
    return tidy(str(value))
