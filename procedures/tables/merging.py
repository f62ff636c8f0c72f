"""The series and compositions of several files, as one `Data`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from procedures.data import Composition, Data, MeanLengths, Series
from procedures.settings import ProcedureError
from procedures.tables import names
from procedures.tables.amounts import joined, read_amounts
from procedures.tables.cells import quoted
from procedures.tables.columns import Column, Values, as_series, follow_longest, named, shared
from procedures.tables.compositions import read_ages, read_lengths
from procedures.tables.indices import choose_indices, read_indices
from procedures.tables.options import ReadOptions
from procedures.tables.tally import Tally, pieced
from procedures.tables.uncertainty import ERRORS
from procedures.tables.years import spans, trimmed

_WEIGHTS = re.compile(r"weight|weca|^wal|(?<![a-z])(wt|wgt)(?![a-z])", re.IGNORECASE)


def merge(
    columns: list[Column], tallies: dict[str, list[Tally]], options: ReadOptions, files: str, notes: list[str]
) -> Data:
    """One replicate of data, within the years asked for. `files` names the files in messages."""
    every = [*tallies["lengths"], *tallies["ages"]]
    if (undated := [tally for tally in every if not tally.dated]) and (columns or len(undated) < len(every)):
        raise ProcedureError(
            f"{undated[0].table.path} names no years, but the other files do. Add them, or set first_year"
        )
    first, last, headings = options.first_year, options.last_year, quoted(dict.fromkeys(c.name for c in columns), 30)
    columns = list(columns)
    follow_longest(columns)
    choose_indices(columns, options)
    amounts = read_amounts(columns, options, notes)
    indices = read_indices(columns, amounts.get("catch", {}), options, files, notes)
    catches = as_series(amounts.pop("catch"), "catch") if amounts.get("catch") else None
    efforts, mean_lengths = _effort(columns), _mean_lengths(columns)
    lengths = trimmed(_lengths(tallies["lengths"], options), first, last)
    ages = trimmed(read_ages(pieced(tallies["ages"], "ages"), options) if tallies["ages"] else None, first, last)
    observed = [series for series in (catches, *indices, lengths, ages, mean_lengths) if series]
    observed = observed or ([efforts] if efforts else [])
    if not observed:
        within = f" from {first or 'the start'} to {last or 'the end'}. Check first_year and last_year"
        way_out = (
            ". Name a column catch or index, or set catch_column or index_columns, or --stock for a stock's column"
        )
        way_out = within if first or last else way_out
        raise ProcedureError(
            f"{files}: there are no values of catch, index, effort, lengths or ages{way_out}"
            + (f" (the series there: {headings})" if headings else "")
        )
    year = max(int(series.years[-1]) for series in observed) + 1
    if efforts and efforts.years[-1] >= year:
        notes.append(f"Effort after {year - 1}, the last year of the other observations, was not used.")
    _note_last_zeros(catches, indices, notes)
    others = {
        name: trimmed(as_series(values, name), first, (year if last else None) if "advice" in name else year - 1)
        for name, values in _others(columns, amounts).items()
        if values
    }
    return Data(
        replicates=1,
        year=year,
        advice_year=year + 1,
        catches=catches,
        indices=indices,
        efforts=trimmed(efforts, first, year - 1),
        lengths=lengths,
        mean_lengths=mean_lengths,
        ages=ages,
        others={name: series for name, series in others.items() if series},
    )


def _note_last_zeros(catches: Series | None, indices: tuple[Series, ...], notes: list[str]) -> None:
    """Zeros often stand in the row of a year whose data are not in yet."""
    ending: dict[int, list[str]] = {}
    for name, series in (("catch", catches), *(("index", index) for index in indices)):
        if series and series.values[0, -1] == 0 and (series.values > 0).any():
            ending.setdefault(int(series.years[series.values[0] > 0][-1]) + 1, []).append(name)
    for year, zeros in ending.items():
        notes.append(
            f"From {year} the {' and the '.join(dict.fromkeys(zeros))} {'are' if len(set(zeros)) > 1 else 'is'} zero, "
            f"and zeros count as observed. If they stand for no data yet, leave them empty or set last_year={year - 1}."
        )


def _only_one(columns: list[Column], role: str) -> Column | None:
    """The one series of a role, from its pieces. Where there are several by unusual names, none is taken."""
    own = [column for column in columns if column.role == role and column.values]
    own = [each for each in own if each.stated] or [each for each in own if each.said.sure] or own
    if not own or (len({column.said.qualifiers for column in own}) > 1 and not own[0].said.sure):
        return None
    if len({column.unit for column in own if column.unit.kind}) > 1:
        raise ProcedureError(f"{named(own)} are in different units. Convert them to one")
    whole = joined(own, role)
    for column in own:
        column.use(role)
        column.role = "used"
        if column.said.sure:
            columns.remove(column)
        elif not column.stated:
            column.note(f'"{column.name}" was taken as the {role}.')
    return whole


def _effort(columns: list[Column]) -> Series | None:
    return as_series(effort.values, "effort") if (effort := _only_one(columns, "effort")) else None


def _mean_lengths(columns: list[Column]) -> MeanLengths | None:
    paths = {column.table.path for column in columns if column.role == "mean length"}
    if (means := _only_one(columns, "mean length")) is None:
        return None
    if zeros := [year for year, value in means.values.items() if value == 0]:
        raise ProcedureError(
            f'{means.table.path}, column "{means.name}": 0 in {spans(zeros)} is not a mean length. '
            "Leave it empty if no fish were measured"
        )
    series, beside = as_series(means.values, "mean length"), [each for each in columns if each.table.path in paths]
    sample_size = cutoff = None
    if counts := [column for column in beside if names.is_one_of(column.heading, names.SAMPLE_SIZE)]:
        counts = [column for column in counts if column.name == counts[0].name]
        measured = joined(counts, "sample size").values
        if negative := [year for year, value in measured.items() if value < 0]:
            raise ProcedureError(f"{named(counts)} is negative in {spans(negative)}. Correct it, or leave it empty")
        sample_size = np.array([[measured.get(year, np.nan) for year in series.years.tolist()]])
    cutoffs = [column for column in beside if names.is_one_of(column.heading, names.CUTOFF)]
    if len(distinct := {value for column in cutoffs for value in column.needed().values.values()}) == 1:
        cutoff = np.array(list(distinct))
    for role, taken in (("sample size", counts), ("cutoff length", cutoffs if cutoff is not None else [])):
        for column in taken:
            column.use(role, "of the mean length")
            columns.remove(column)
    return MeanLengths(values=series.values, first_year=series.first_year, sample_size=sample_size, cutoff=cutoff)


def _others(columns: list[Column], amounts: dict[str, Values]) -> dict[str, Values]:
    """Every further series by name. Namesakes in several files are joined if they agree."""
    others, spare = dict(amounts), []
    for column in columns:
        name = names.plain_name(column.name)
        if column.fault:
            column.use("not used", str(column.fault).removeprefix(str(column.table.path)).lstrip(",: "))
            if column.table.origin(column.position) is None and not column.role:
                column.note(
                    f'Nothing says what its numbers are. If they are catches, set catch_column="{column.name}".'
                )
            continue
        if column.role == "part":
            column.use(f"part of the {column.said.quantity}", "the parts add up to the total, which was used")
        elif column.values and column.role not in ("used", "lower", "upper", *ERRORS):
            column.use("other series", f'kept as "{name}"')
            spare.append(column)
        if name in ("catch", "effort") or not column.values:
            continue
        if name in ("landings", "discards", "advice") and (column.unit.kind == "share" or name not in others):
            name += "_share" if column.unit.kind == "share" else "" if column.role == "used" else "_column"
        earlier, own = shared(others.get(name, {}), column.values)
        if not np.allclose(earlier, own, rtol=1e-9, atol=0):
            name = f"{names.plain_name(column.table.path.stem)}_{name}"
        others[name] = column.values | others.get(name, {})
    for path in dict.fromkeys(column.table.path for column in spare):
        kept = [column for column in spare if column.table.path == path]
        kept[0].note(
            f"Columns kept by name, but not taken as catch or index: {quoted(column.name for column in kept)}. "
            "Set catch_column or index_columns to use one."
        )
    return others


def _lengths(tallies: list[Tally], options: ReadOptions) -> Composition | None:
    if options.weights_file:
        name = Path(options.weights_file).name
        weights = [tally for tally in tallies if tally.table.path.name == name]
        if len(weights) != 1 or len(tallies) < 2:
            raise ProcedureError(
                f'weights_file is "{options.weights_file}", but the files by length are '
                f"{quoted(tally.table.path.name for tally in tallies) or 'none'}. Give it beside a file of numbers"
            )
    else:
        weights = [tally for tally in tallies if not tally.raw and _WEIGHTS.search(tally.table.path.stem)]
        if len(weights) == len(tallies) == 1:
            tallies[0].table.notes.append("Its name suggests weights, but on its own it was read as numbers of fish.")
        if len(weights) != 1 or len(tallies) < 2:
            weights = []
    numbers = [tally for tally in tallies if not any(tally is other for other in weights)]
    if not numbers:
        return None
    for table in (tally.table for tally in weights):
        table.uses.update(
            {
                at: replace(use, role=use.role.replace("numbers of fish", "mean weights"))
                for at, use in table.uses.items()
            }
        )
    tally = pieced(numbers, "lengths", ". If one holds mean weights, set weights_file")
    return read_lengths(tally, options, next(iter(weights), None))
