"""Tables with a row for each year."""

from dataclasses import dataclass, field

import numpy as np

from procedures.data import Index, MeanLengths, Series
from procedures.settings import Array, ProcedureError, Years
from procedures.tables import names
from procedures.tables.cells import any_number, quoted
from procedures.tables.options import ReadOptions, listed
from procedures.tables.table import Table
from procedures.tables.years import by_year, read_years, refuse_repeats

_NAMED = {"effort": names.EFFORT, "landings": names.LANDINGS, "discards": names.DISCARDS, "advice": names.ADVICE}


@dataclass
class Yearly:
    """The series of one file."""

    named: dict[str, Series] = field(default_factory=dict)
    """`catch`, `effort`, and all that goes to `Data.others`."""
    indices: list[Index] = field(default_factory=list)
    mean_lengths: MeanLengths | None = None


def read_series(table: Table, options: ReadOptions) -> Yearly:
    """Every column of numbers in a table of years."""
    year = table.position(*names.YEAR)
    roles = _roles(table, options)
    indices = _index_columns(table, options, {year, *roles.values()})
    timing = _timing(table, year) if indices and not roles else 0.0
    years = read_years(table, year, timing)
    refuse_repeats(table, year, years, _way_out_of_repeats(table))
    first = int(years.min())

    def values(column: int, negative: bool = False) -> Array:
        return by_year(years, table.numbers(column, negative=negative))

    found = Yearly()
    used = {year, *roles.values(), *indices}
    if "mean_length" in roles:
        found.mean_lengths = _mean_lengths(table, years, roles.pop("mean_length"), used)
    found.named = {name: Series(values=values(column), first_year=first) for name, column in roles.items()}
    for column in indices:
        name = names.plain_name(table.columns[column])
        found.indices.append(Index(values=values(column), first_year=first, name=name, timing=timing or Index.timing))
    kept = []
    for column, heading in enumerate(table.columns):
        name = names.plain_name(heading)
        if column not in used and name and name not in ("catch", "effort", *found.named) and _is_numeric(table, column):
            found.named[name] = Series(values=values(column, negative=True), first_year=first)
            kept.append(column)
    if kept:
        table.notes.append(
            f"Columns kept by name, but not taken as catch or index: {quoted(table.columns[at] for at in kept)}. "
            "Set catch_column or index_columns to use one."
        )
    note_unused(table, used | set(kept))
    return found


def note_unused(table: Table, used: set[int]) -> None:
    """Say which columns hold values that were not read."""
    unused = [
        name or f"column {column + 1}"
        for column, name in enumerate(table.columns)
        if column not in used and not names.is_one_of(name, names.STOCK) and any(table.texts(column))
    ]
    if unused:
        table.notes.append(f"Columns not used: {quoted(unused)}.")


def _roles(table: Table, options: ReadOptions) -> dict[str, int]:
    catch = (options.catch_column,) if options.catch_column else names.CATCH
    aliases = {"catch": catch, "mean_length": names.MEAN_LENGTH, **_NAMED}
    return {role: column for role, called in aliases.items() if (column := table.find(*called)) is not None}


def _index_columns(table: Table, options: ReadOptions, taken: set[int]) -> list[int]:
    if options.index_columns is not None:
        return [column for name in listed(options.index_columns) if (column := table.find(name)) is not None]
    return [
        column
        for column, name in enumerate(table.columns)
        if column not in taken and names.is_index(name) and not _is_words(table, column)
    ]


def _is_words(table: Table, column: int) -> bool:
    """Whether a column such as `survey` holds labels, and not numbers that are badly written."""
    cells = list(filter(None, table.texts(column)))
    return bool(cells) and all(cell[0].isalpha() for cell in cells)


def _is_numeric(table: Table, column: int) -> bool:
    cells = list(filter(None, table.texts(column)))
    if not cells or names.is_one_of(table.columns[column], names.STOCK) or any_number(cells[0]) is None:
        return False
    try:
        table.numbers(column)
    except ProcedureError:
        return False
    return True


def _timing(table: Table, year: int) -> float:
    """The fraction that all the years share, as 1990.5 and 1991.5 do."""
    fractions = np.unique(np.round(table.numbers(year) % 1, 6))
    return float(fractions[0]) if len(fractions) == 1 and fractions[0] > 0 else 0.0


def _way_out_of_repeats(table: Table) -> str:
    for option, aliases in (("sex", names.SEX), ("catch_category", names.CATCH_CATEGORY), ("gear", names.GEAR)):
        if table.has(*aliases) and len(groups := dict.fromkeys(table.texts(*aliases))) > 1:
            return f"Set {option} to one of {quoted(groups)}, or keep one row for each year"
    return "Keep one row for each year, with a column for each series and a Stock column for several stocks"


def _mean_lengths(table: Table, years: Years, column: int, used: set[int]) -> MeanLengths:
    means = table.numbers(column, negative=False)
    table.refuse(means == 0, column, "is not a mean length. Leave it empty if no fish were measured")
    sample_size = cutoff = None
    if (count := table.find(*names.SAMPLE_SIZE)) is not None:
        sample_size = by_year(years, table.numbers(count, negative=False))
        used.add(count)
    if (limit := table.find(*names.CUTOFF)) is not None:
        cutoffs = table.numbers(limit, negative=False)
        if len(distinct := np.unique(cutoffs[np.isfinite(cutoffs)])) == 1:
            cutoff = distinct
            used.add(limit)
    return MeanLengths(
        values=by_year(years, means), first_year=int(years.min()), sample_size=sample_size, cutoff=cutoff
    )
