"""Data in another program's format, which says what each series is, so that no role is guessed from its heading."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.assumptions import LENGTH_TRAITS
from procedures.data import Data, LifeHistory
from procedures.settings import ProcedureError, Years
from procedures.tables.columns import Column, Values
from procedures.tables.options import ReadOptions
from procedures.tables.series import column_at
from procedures.tables.table import Table
from procedures.tables.tally import Tally
from procedures.tables.units import unit_in


@dataclass(frozen=True)
class Yearly:
    """One series, with NaN for gaps."""

    name: str
    role: str
    """As in `Column`. With "", it is kept by name."""
    years: Years
    values: Array
    unit: str = ""
    log_sd: Array | None = None
    timing: float | None = None


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Numbers caught, [year, class]."""

    name: str
    years: Years
    classes: Array
    values: Array
    heading: str = "age"
    """`age`, `midpoint` or `lower edge`."""
    plus_group: bool = False
    row: int = 0
    """Where the file gives the classes."""
    said_by: str = ""
    """What it calls them."""


@dataclass(kw_only=True)
class Prepared:
    """What one file, or one set of files, holds of a stock."""

    path: Path
    series: list[Yearly] = field(default_factory=list)
    counts: list[Counts] = field(default_factory=list)
    raised: bool = False
    """Whether the format holds numbers raised to the whole catch."""
    traits: dict[str, float] = field(default_factory=dict)
    """By the names of `LifeHistory`."""
    max_age: int | None = None
    other_uses: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The role of each further item of the file, and a remark."""
    notes: list[str] = field(default_factory=list)

    def opened(self, options: ReadOptions) -> tuple[Table, list[Column], list[tuple[str, Tally]]]:
        """As a table's series and tallies, under the keys that apply to any file."""
        headings = (*(each.name for each in self.series), *(each.name for each in self.counts))
        table = Table(
            path=self.path,
            columns=headings,
            written=headings,
            rows=[],
            units=tuple(each.unit for each in self.series),
            raised=self.raised,
            notes=list(self.notes),
        )
        for name, (role, detail) in self.other_uses.items():
            table.use(name, role, detail=detail)
        columns, tallies = [], []
        held: list[Yearly | Counts] = [*self.series, *self.counts]
        for at, each in enumerate(held):
            if table.stated(options.roles, at) == "unused":
                table.use(at, "not used", detail="as roles says")
            elif isinstance(each, Yearly):
                columns.append(_column(table, at, each, options))
            else:
                kind = "ages" if each.heading == "age" else "lengths"
                table.use(at, "numbers of fish", detail=f"by {kind[:-1]}")
                tallies.append((kind, _tally(table, each)))
        return table, columns, tallies


def with_traits(data: Data, files: list[Prepared], options: ReadOptions, notes: list[str]) -> Data:
    """The data with the life history that a file gives, in the unit that the keys ask for."""
    if not (giving := [each for each in files if each.traits]):
        return data
    path, traits = giving[0].path, dict(giving[0].traits)
    if other := next((each for each in giving if each.traits != traits), None):
        raise ProcedureError(f"{path} and {other.path} give different life histories. Keep it in one of them")
    if options.convert_lengths_to and traits.keys() & {*LENGTH_TRAITS, "weight_a"}:
        if options.length_unit is None:
            raise ProcedureError(f"{path}: convert_lengths_to needs the unit of the file. Set length_unit to mm or cm")
        factor = unit_in(options.length_unit).size / unit_in(options.convert_lengths_to).size
        traits |= {name: traits[name] * factor for name in LENGTH_TRAITS if name in traits}
        if "weight_a" in traits:
            traits["weight_a"] /= factor ** traits.get("weight_b", 3)
    notes.append(
        f"{path.name} gives {', '.join(f'{name} = {value:g}' for name, value in traits.items())}. `mse assess` and "
        "`mse advise` assume these, unless keys of those names replace them. An experiment takes its own from [stock]."
    )
    arrays: dict[str, Any] = {name: np.array([value]) for name, value in traits.items()}
    return replace(data, life_history=LifeHistory(**arrays))


def _column(table: Table, position: int, series: Yearly, options: ReadOptions) -> Column:
    column = column_at(table, position, series.name, options)
    if not column.stated:
        column.role, column.stated = series.role, series.role in ("index", "mean length")
        column.said = column.said._replace(quantity=series.role, statistic="", sure=bool(series.role))
    last = (options.last_year or np.inf) + (column.role == "advice")
    kept = (series.years >= (options.first_year or 0)) & (series.years <= last) & np.isfinite(series.values)
    if not kept.any():
        table.use(position, "not used", detail="it has no value in these years")

    def by_year(values: Array) -> Values:
        known = kept & np.isfinite(values)
        return dict(zip(series.years[known].tolist(), values[known].tolist(), strict=True))

    column.values = by_year(series.values)
    if series.log_sd is not None:
        column.log_sd = by_year(series.log_sd)
    if series.timing is not None:
        column.shares = dict.fromkeys(column.values, series.timing)
    return column


def _tally(table: Table, counts: Counts) -> Tally:
    sizes = np.tile(counts.classes, len(counts.years)).astype(float)
    tally = Tally(
        table=table,
        years=np.repeat(counts.years, len(counts.classes)),
        sizes=sizes,
        numbers=counts.values.ravel(),
        rows=np.full(len(sizes), counts.row),
        heading=counts.heading,
        said_by=counts.said_by,
    )
    return replace(tally, plus=sizes == sizes.max()) if counts.plus_group else tally
