"""Fish by length or age as one flat list, whatever the shape of their table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask, ProcedureError, Years
from procedures.tables import names, units
from procedures.tables.table import Table
from procedures.tables.years import spans

_BY_ENTRY = ("years", "sizes", "numbers", "rows", "weights", "times", "plus", "parts")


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
    said_by: str = ""
    """What the file calls the sizes, where `heading` is our word for it."""
    raw: bool = False
    """Whether each entry is one fish, not yet in a class."""
    dated: bool = True
    times: Array | None = None
    """The date of each entry as a decimal year, if the file goes finer than years."""
    fault: str = ""
    """Why those dates cannot be used."""
    plus: Mask | None = None
    """Which entries are in a plus group."""
    parts: Years | None = None
    """Of each entry, if the file tells: 0, 2 or 4 for male, female or unsexed, and 1 more if it was discarded."""
    ranges: bool = False
    """Whether the classes are written as ranges, so that `sizes` are their lower edges."""
    unit: units.Unit = units.NONE
    """Of `numbers`, if it is stated."""
    counted: str = ""
    """The name of a column of numbers."""

    def only(self, kept: Mask) -> "Tally":
        """Some of the entries."""
        arrays: dict[str, Any] = {name: getattr(self, name) for name in _BY_ENTRY}
        return replace(self, **{name: array[kept] for name, array in arrays.items() if array is not None})


def pieced(tallies: list[Tally], what: str, way_out: str = "") -> Tally:
    """One tally from files of different years."""
    whole = tallies[0]
    for piece in tallies[1:]:
        both = f"{whole.table.path} and {piece.table.path} both hold {what}"
        if len(overlap := np.intersect1d(whole.years[whole.numbers > 0], piece.years[piece.numbers > 0])):
            raise ProcedureError(f"{both} of {spans(overlap)}. Give one of them, or join them{way_out}")
        forms = {
            (each.raw, each.unit.size, each.unit.kind == "mass", names.length_unit(each.heading), _grid_of(each))
            for each in (whole, piece)
        }
        if len(forms) > 1 or not 0.33 < np.median(whole.sizes) / np.median(piece.sizes) < 3:
            raise ProcedureError(f"{both}, in different units or classes. Give one of them, or make them alike")
        arrays: dict[str, Any] = {}
        for name, absent in zip(_BY_ENTRY, (0, 0, 0, 0, np.nan, np.nan, False, 4), strict=True):
            own = [getattr(each, name) for each in (whole, piece)]
            if any(array is not None for array in own):
                filled = zip(own, (whole, piece), strict=True)
                arrays[name] = np.concatenate([np.full(len(t.years), absent) if a is None else a for a, t in filled])
        whole.table.notes.append(f"The {what} of {spans(piece.years)} in {piece.table.path.name} were joined to these.")
        whole = replace(whole, fault=whole.fault or piece.fault, **arrays)
    return whole


def _grid_of(tally: Tally) -> tuple[float, float] | None:
    """The width of the classes and their offset from zero."""
    sizes = np.unique(tally.sizes)
    if tally.raw or len(sizes) < 2:
        return None
    width = round(float(np.diff(sizes).min()), 6)
    return width, round(float(sizes[0] / width), 3) % 1
