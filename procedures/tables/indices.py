"""The indices among the columns of all files: which they are, their pieces joined, and their order."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from procedures.data import Index
from procedures.settings import ProcedureError
from procedures.tables import labels, names, vocabulary
from procedures.tables.cells import quoted
from procedures.tables.columns import Column, Values, as_list, as_series, correlation, named, shared
from procedures.tables.meanings import AMOUNTS, meaning
from procedures.tables.options import ReadOptions, listed
from procedures.tables.uncertainty import attach_uncertainty
from procedures.tables.vocabulary import says, words
from procedures.tables.years import spans

_PERIODS = frozenset({"early", "late", "recent", "historic", "historical", "update"})
_ORDINARY_STEPS = (np.log(1.3), np.log(2))
"""Where two pieces meet, a smaller step than the first is never a change of scale, and one above the second may be."""


def choose_indices(columns: list[Column], options: ReadOptions) -> None:
    """Settle which columns have the role of an index, and give them their errors."""
    wanted = listed(options.index_columns)
    for name in wanted:
        namesakes = [column for column in columns if column.answers_to(name)]
        for column in [each for each in namesakes if each.role != "part"] or namesakes:
            column.role, column.stated, column.asked_as = "index", True, name
    usual = any(column.role == "index" and column.said.sure and column.values for column in columns)
    for column in columns:
        if column.role == "index" and not column.stated and usual and not column.said.sure:
            column.role = ""
    if options.index_columns is not None:
        for column in (column for column in columns if column.role == "index" and not column.asked_as):
            column.role = ""
    attach_uncertainty(columns)


def read_indices(
    columns: list[Column], catch: Values, options: ReadOptions, files: str, notes: list[str]
) -> tuple[Index, ...]:
    """The indices, main one first. Their columns leave `columns`."""
    own = [column.needed() for column in columns if column.role == "index"]
    if not own and options.index_columns is None:
        _refuse_unnamed(columns)
    columns[:] = [column for column in columns if column not in own]
    own = [column for column in own if column.values]
    _refuse_catches(own, catch)
    for column in own:
        timed = f"timed at {np.mean(list(column.shares.values())):.3g} of the year" if column.shares else ""
        column.use("index", timed)
        if not column.said.sure and not column.stated and column.said.quantity == meaning(column.heading).quantity:
            column.note(f'"{column.name}" was taken as an index. If it is none, set index_columns.')
    series: list[Column] = []
    for column in sorted(own, key=lambda column: min(column.values)):
        if not any(_join(earlier, column, own, options) for earlier in series):
            series.append(column)
    series = _in_order(series, own, options, notes)
    indices: list[Index] = []
    for column in series:
        name = names.plain_name(column.name)
        taken = name in (index.name for index in indices)
        indices.append(_index(column, f"{names.plain_name(column.table.path.stem)}_{name}" if taken else name))
    if len(indices) > 1:
        notes.append(
            f"The indices are {quoted(index.name for index in indices)}. Methods that take one use the first: "
            "set index_columns for another order."
        )
        if (latest := max(indices, key=lambda index: index.years[-1])).years[-1] > indices[0].years[-1]:
            notes.append(f'The first index ends in {indices[0].years[-1]}, and "{latest.name}" in {latest.years[-1]}.')
    return _timed(indices, options, files, notes)


def _refuse_unnamed(columns: list[Column]) -> None:
    """A file that is named for indices, none of whose columns is."""
    unnamed = [each for each in columns if each.values and meaning(each.table.path.stem).quantity == "index"]
    if unnamed and not any(column.role or column.stated for column in unnamed):
        raise ProcedureError(
            f"{named(unnamed)} may be indices, but no heading says so. Set index_columns={as_list(unnamed)}, with the "
            "main one first"
        )


def _refuse_catches(indices: list[Column], catch: Values) -> None:
    """Of indices in different files, one that is a steady share of the catch may be a fleet's."""
    for column in indices:
        others = [other for other in indices if other.table.path != column.table.path]
        if says(column.heading, vocabulary.QUANTITIES["index"]) or ":" in column.asked_as or not others:
            continue
        values, caught = shared(column.values, catch)
        within = len(values) > 2 and ((values <= caught) & (values >= 0.02 * caught)).all()
        namesakes = column.stated and any(other.asked_as == column.asked_as for other in others)
        if within and (namesakes or (not column.stated and correlation(values, caught) > 0.8)):
            raise ProcedureError(
                f"{named([column])} may be a part of the catch or an index, beside {named(others)}. "
                f'Name the indices with their files, as index_columns="{others[0].full_name}"'
            )


def _join(whole: Column, piece: Column, every: list[Column], options: ReadOptions) -> bool:
    """Add a piece to the series that it continues, if it does."""
    if piece.label_column is not None and (whole.table, whole.heading) == (piece.table, piece.heading):
        if not _join_labels(whole, piece, options):
            return False
    elif not _join_files(whole, piece, every):
        return False
    if not piece.values.keys() <= whole.values.keys():
        piece.note(f'"{piece.name}" in {spans(piece.values)} was joined to {named([whole])}, as one index.')
    for field in ("values", "shares", "log_sd"):
        setattr(whole, field, getattr(piece, field) | getattr(whole, field))
    if whole.label != piece.label:
        whole.label = ""
    every[every.index(whole)], every[every.index(piece)] = whole, whole
    return True


def _join_labels(whole: Column, piece: Column, options: ReadOptions) -> bool:
    assert piece.label_column is not None
    table, at = piece.table, piece.label_column
    if piece.asked_as and not table.is_called(piece.heading, piece.asked_as):
        return False
    overlap, settled = whole.values.keys() & piece.values.keys(), labels.is_settled(table, at, options)
    if not overlap and (settled or not _changes_scale(whole.values, piece.values)):
        return True
    why = "for the same years" if overlap else "that seem to be on different scales"
    raise ProcedureError(
        f'{table.path}: column "{table.name(at)}" ({quoted(dict.fromkeys(filter(None, table.texts(at))))}) divides '
        f'"{piece.heading}" into indices {why}. Name those to use, main one first, as index_columns="{whole.name}"'
        + ("" if overlap else f"; or, if they are on one scale, list the labels in {labels.key_for(table, at)}")
    )


def _join_files(whole: Column, piece: Column, every: list[Column]) -> bool:
    if whole.asked_as != piece.asked_as:
        return False
    first, second = shared(whole.values, piece.values)
    alike = names.bare_key(whole.name) == names.bare_key(piece.name)
    if alike and first.size and np.allclose(first, second, rtol=1e-9, atol=0):
        return True
    if whole.table.path == piece.table.path and (first.size or not alike):
        return False
    alone = all(sum(other.table.path == each.table.path for other in every) == 1 for each in (whole, piece))
    with_catch = all(any(meaning(name).quantity in AMOUNTS for name in each.table.columns) for each in (whole, piece))
    stems = {frozenset(filter(str.isalpha, words(each.table.path.stem))) - _PERIODS for each in (whole, piece)}
    serial = with_catch or (len(stems) == 1 and not first.size)
    if not (alike or (alone and serial and whole.said.qualifiers == piece.said.qualifiers)):
        return False
    if whole.unit.kind and piece.unit.kind and whole.unit != piece.unit:
        if first.size or not whole.unit.kind == piece.unit.kind == "mass":
            return False
        piece.values = {year: value * piece.unit.size / whole.unit.size for year, value in piece.values.items()}
        piece.note(f'"{piece.name}" was converted from {piece.unit.name} to {whole.unit.name}.')
        return True
    if not first.size:
        return not _changes_scale(whole.values, piece.values, 2 if with_catch else 1)
    continues = max(piece.values) > max(whole.values) and min(piece.values) > min(whole.values)
    if continues and np.allclose(first, second, rtol=0.1) and not piece.stated:
        raise ProcedureError(
            f"{named([whole, piece])} seem to be pieces of one index, but differ in "
            f"{spans(whole.values.keys() & piece.values.keys())}. Keep those years in one file; or, if they are two "
            f"indices, set index_columns={as_list([piece, whole])}"
        )
    return False


def _changes_scale(one: Values, other: Values, leeway: float = 1) -> bool:
    """Whether the index moves further where two pieces meet than it ever does within them."""
    values = {year: value for year, value in sorted((one | other).items()) if value > 0}
    steps: tuple[list[float], list[float]] = ([], [])
    for before, after in pairwise(values):
        steps[(before in one) != (after in one)].append(abs(np.log(values[after] / values[before])))
    ordinary = np.clip(max(steps[0], default=0), *_ORDINARY_STEPS)
    return bool(steps[1]) and bool(np.median(steps[1]) > leeway * ordinary)


def _in_order(series: list[Column], given: list[Column], options: ReadOptions, notes: list[str]) -> list[Column]:
    """As `index_columns` says, or else as in the files; but an index that another took over from is not first."""
    wanted = listed(options.index_columns)
    series = sorted(series, key=lambda each: (wanted.index(each.asked_as) if wanted else 0, given.index(each)))
    for column in series[1:]:
        main = series[0]
        heir = len(series) == 2 or names.bare_key(column.name) == names.bare_key(main.name)
        if heir and min(column.values) > max(main.values):
            notes.append(
                f"{named([main, column])} have no year in common, may be on different scales, and were kept as two "
                "indices. If they are one, put them in one column."
            )
            if main.asked_as == column.asked_as and not isinstance(options.index_timing, list):
                series.insert(0, series.pop(series.index(column)))
    return series


def _index(column: Column, name: str) -> Index:
    series = as_series(column.values, name)
    index = Index(values=series.values, first_year=series.first_year, name=name)
    years = series.years.tolist()
    if column.log_sd:
        index = replace(index, log_sd=np.array([[column.log_sd.get(year, np.nan) for year in years]]))
    if column.shares:
        timing = round(float(np.mean(list(column.shares.values()))), 9)
        index = replace(index, timing=timing, timings=np.array([column.shares.get(year, timing) for year in years]))
    return index


def _timed(indices: list[Index], options: ReadOptions, files: str, notes: list[str]) -> tuple[Index, ...]:
    timing = options.index_timing
    if isinstance(timing, list) and len(timing) not in (1, len(indices)):
        raise ProcedureError(
            f"index_timing has {len(timing)} values, but there are {len(indices)} indices in {files} "
            f"({quoted(index.name for index in indices)}). Give one value, or one for each"
        )
    for index in (index for index in indices if index.timings is not None):
        notes.append(
            f'The file times "{index.name}" at {index.timing:.3g} of the year'
            + (" on average" if np.ptp(index.timings if index.timings is not None else 0) > 1e-6 else "")
            + ("." if timing is None else ", but index_timing was used instead.")
        )
    if timing is None:
        return tuple(indices)
    shares = np.broadcast_to(timing, len(indices)).tolist()
    return tuple(replace(index, timing=share, timings=None) for index, share in zip(indices, shares, strict=True))
