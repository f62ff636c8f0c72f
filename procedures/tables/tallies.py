"""Tables of fish by length or age, in each of their shapes, as one flat list."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask, ProcedureError, Years
from procedures.tables import labels, limits, names, units, vocabulary
from procedures.tables.cells import any_number, quoted
from procedures.tables.options import ReadOptions
from procedures.tables.sizes import Size, placed, size_label, with_open_ends
from procedures.tables.table import Table
from procedures.tables.timing import Timing, column_timing, dated_columns, first_undated, row_timing, time_columns
from procedures.tables.years import refuse_repeats, spans

_SEXES = {"m": 0, "f": 1}
_DISCARDED = frozenset({"d", "dis", "r", *vocabulary.QUANTITIES["discards"]})
"""InterCatch's R is discards in the logbook. Its B, below the size limit, is landed."""
_UNLIKE = 0.05
"""Fish of labels of an unknown kind are not pooled if their mean sizes differ by more than this share."""
_MOST_KINDS = 8
"""More labels than this name samples, and not kinds of fish."""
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
        if len(overlap := np.intersect1d(*(each.years[each.numbers > 0] for each in (whole, piece)))):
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


def wide(table: Table, column: int, options: ReadOptions) -> Tally:
    """A row for each class, and a column for each year or date."""
    sizes = _sizes(table, column)
    timing = _year_columns(table, options, column)
    places = np.array([np.nan_to_num(size.value, nan=-1) + size.open * 1e-6 for size in sizes])
    cells = np.array([table.numbers(at, negative=False) for at in timing.columns])
    labelled = labels.label_columns(table, {column, *timing.columns}, options)
    _refuse_repeats(table, column, places, labelled, "class")
    kept = _pooled(table, labelled, places.tolist(), np.nansum(cells, axis=0))
    rows = np.tile(np.arange(len(table)), len(timing.columns))
    tally = Tally(
        table=table,
        sizes=places[rows],
        numbers=cells.ravel(),
        rows=np.array(table.row_numbers)[rows],
        heading=table.heading(column),
        **_when(timing, np.repeat(np.arange(len(timing.columns)), len(table))),
    )
    return _finished(tally, [sizes[row] for row in rows], rows, kept, labelled, timing.columns, column, options)


def across(table: Table, classes: dict[int, Size], options: ReadOptions) -> Tally:
    """A row for each year or date, and a column for each class."""
    if not time_columns(table):
        table.position(*names.YEAR)
    timing = row_timing(table, options)
    column = timing.columns[0] if timing.columns else table.position(*names.YEAR)
    labelled = labels.label_columns(table, {*timing.columns, *classes}, options)
    cells = np.array([table.numbers(at, negative=False) for at in classes])
    kept = _pooled(table, labelled, timing.years.tolist(), np.nansum(cells, axis=0), timing)
    if timing.times is None:
        _refuse_repeats(table, column, timing.years, labelled, "year")
    elif len(set(timing.years[kept].tolist())) < kept.sum():
        if timing.fault and np.isnan(timing.times[kept]).any():
            raise ProcedureError(timing.fault)
        _refuse_repeats(table, timing.columns[-1], timing.times, labelled, "date")
    _refuse_repeated_columns(table, {at: size.value + size.open * 1e-6 for at, size in classes.items()})
    _use_times(table, timing)
    rows = np.tile(np.arange(len(table)), len(classes))
    tally = Tally(
        table=table,
        sizes=np.zeros(len(rows)),
        numbers=cells.ravel(),
        rows=np.array(table.row_numbers)[rows],
        heading=next(filter(None, (names.length_unit(table.columns[at]) for at in classes)), ""),
        **_when(timing, rows),
    )
    sizes = [size for size in with_open_ends(list(classes.values())) for _ in range(len(table))]
    return _finished(tally, sizes, rows, kept, labelled, list(classes), None, options)


def long(table: Table, column: int, count: int | None, options: ReadOptions) -> Tally:
    """A row for each year and class, or for each fish where there is no column of counts."""
    if count is None:
        table = _measured(table, column)
    weight, timing = table.find(*names.MEAN_WEIGHT), row_timing(table, options)
    sizes, rows = _sizes(table, column), np.arange(len(table))
    numbers = np.ones(len(table)) if count is None else table.numbers(count, negative=False)
    labelled = labels.label_columns(table, {column, count, weight, *timing.columns}, options)
    places = list(zip(timing.years.tolist(), table.texts(column), strict=True))
    if count is None:
        kept = np.ones(len(table), bool)
    else:
        labelled += _telling_codes(table, places, {column, count, weight, *timing.columns, *labelled})
        kept = _pooled(table, labelled, places, numbers, timing)
        period, when = ("year", timing.years) if timing.times is None or timing.fault else ("date", timing.times)
        entries = zip(when.tolist(), places, *map(table.texts, labelled), strict=True)
        if repeats := len(table) - len(set(entries)):
            table.notes.append(f"{repeats} of the rows repeat a {period} and class; their numbers were summed.")
    _use_times(table, timing)
    if weight is not None:
        table.use(weight, "mean weight", table.unit(weight, options).name)
    tally = Tally(
        table=table,
        sizes=np.zeros(len(table)),
        numbers=numbers,
        rows=np.array(table.row_numbers),
        weights=None if weight is None else table.numbers(weight, negative=False),
        heading=table.heading(column),
        raw=count is None,
        **_when(timing, rows),
    )
    return _finished(tally, sizes, rows, kept, labelled, [] if count is None else [count], column, options)


def _telling_codes(table: Table, places: Sequence[object], taken: set[int | None]) -> list[int]:
    """Columns of a few whole numbers that tell apart the rows of one year and class."""
    free = [
        at
        for at, name in enumerate(table.columns)
        if at not in taken and not names.is_one_of(name, names.AGE + names.LENGTH)
    ]
    coded = [at for at in free if len(cells := set(table.texts(at))) <= _MOST_KINDS and all(map(str.isdecimal, cells))]
    return labels.telling_apart(table, coded, places, range(len(table)))


def _refuse_repeats(table: Table, column: int, places: Array | Years, labelled: list[int], what: str) -> None:
    """Rows of one place must differ in some label."""
    entries = list(zip(places.tolist(), *map(table.texts, labelled), strict=True))
    first = {entry: row for row, entry in reversed(list(enumerate(entries)))}
    way_out = f"Keep one row for each {what}. If a column tells them apart, set roles.NAME=label"
    refuse_repeats(table, column, np.array([first[entry] for entry in entries]), way_out)


def _pooled(
    table: Table,
    labelled: list[int],
    places: Sequence[object],
    numbers: Array,
    timing: Timing | None = None,
) -> Mask:
    """The rows to add up: all but those that count the same fish again."""
    periods = timing.columns[1:2] if timing else ()
    kinds = [at for at in labelled if labels.kind_of(table, at) not in ("unit", "remark")]
    if not kinds and not any(map(labels.is_total, {cell for at in periods for cell in table.texts(at)})):
        return np.ones(len(table), bool)
    return labels.without_totals(table, [*kinds, *periods], places, np.nan_to_num(numbers))


def _use_times(table: Table, timing: Timing) -> None:
    for at in timing.columns:
        table.use(at, vocabulary.first_said(table.columns[at], vocabulary.TIMES) or "date")


def _finished(
    tally: Tally,
    sizes: list[Size],
    rows: Years,
    kept: Mask,
    labelled: list[int],
    counts: Sequence[int],
    column: int | None,
    options: ReadOptions,
) -> Tally:
    """What all layouts share: units, open classes, and labels. `rows` is each entry's row, and `kept` is by row."""
    table = tally.table
    # Headings that are dates or classes state no unit of the numbers below them.
    bare = table if column is not None and table.has(*names.COUNT, *names.CATCH) else _unheaded(table)
    own = {at: unit for at in counts if (unit := bare.unit(at, options)).kind not in ("", "length")}
    stated = set(own.values())
    if len({(unit.kind, unit.size) for unit in stated}) > 1:
        raise ProcedureError(
            f"{table.path} has numbers in {quoted(sorted(unit.name for unit in stated))}. Use one unit"
        )
    tally = replace(
        tally,
        sizes=np.array([size.value for size in sizes]),
        parts=_parts(table, rows),
        ranges=any(size.upper > size.value for size in sizes),
        unit=next(iter(stated), units.Unit()),
        counted=next(map(table.name, own), ""),
    )
    if column is not None and (unit := table.unit(column, options)).kind == "length":
        tally = (
            replace(tally, heading=f"{names.without_unit(table.columns[column])} ({unit.name})")
            if table.stated(options.units, column)
            else tally
        )
    for at in labelled:
        if labels.kind_of(table, at) == "unit":
            tally = _with_units(tally, at, rows, bool(options.units))
    sides = np.array([size.open for size in sizes])[kept[rows]]
    tally, rows = tally.only(kept[rows]), rows[kept[rows]]
    if sides.any():
        tally = _with_open_classes(tally, sides)
    for at in labelled:
        _check_alike(tally, at, rows, options)
    if column is not None:
        is_age = names.is_one_of(table.columns[column], names.AGE) or options.layout == "ages"
        table.use(column, "age" if is_age else "length", names.length_unit(tally.heading) or "")
    for at in counts:
        table.use(at, "numbers of fish", tally.unit.name.removeprefix("numbers"))
    return tally


def _unheaded(table: Table) -> Table:
    return replace(table, columns=("",) * len(table.columns))


def _with_units(tally: Tally, column: int, rows: Years, overruled: bool) -> Tally:
    """Apply a column of units, of the lengths or of the numbers."""
    table, cells = tally.table, tally.table.texts(column)
    stated = {cell: units.unit_in(cell) for cell in cells}
    kinds, usual = {unit.kind for unit in stated.values()}, stated[max(stated, key=cells.count)]
    owner = set(vocabulary.words(table.columns[column])) - vocabulary.UNIT
    if kinds == {""} or (owner & vocabulary.WEIGHT) or overruled:
        return tally
    wrong = np.array([stated[cell].kind != usual.kind for cell in cells])
    table.refuse(wrong, column, "is not of the kind of the other units. Give all rows one unit")
    table.use(column, "unit")
    factors = np.array([stated[cell].size / usual.size for cell in cells])[rows]
    if len(stated) > 1:
        table.notes.append(f'Column "{table.name(column)}" has {quoted(stated)}. All were converted to {usual.name}.')
    if usual.kind == "length":
        heading = f"{names.without_unit(tally.heading)} ({usual.name})"
        return replace(tally, sizes=np.round(tally.sizes * factors, 9), heading=heading)
    if tally.raw or (usual.kind == "mass" and tally.weights is not None):
        return tally
    return replace(tally, numbers=tally.numbers * factors, unit=usual, counted=tally.counted or table.name(column))


def _with_open_classes(tally: Tally, sides: Years) -> Tally:
    notes = tally.table.notes
    if tally.raw:
        notes.append("Fish given as over or under a length were counted at that length.")
        return replace(tally, plus=sides > 0).only(np.isfinite(tally.sizes))
    sizes, plus = placed(tally.sizes, sides, tally.numbers, tally.years)
    if (tally.numbers[sides < 0] > 0).any():
        notes.append(f"The class of all the smallest fish was read as an ordinary one, {sizes[sides < 0][0]:g}.")
    for start in np.unique(sizes[plus]):
        notes.append(f"In {spans(tally.years[plus & (sizes == start)])}, class {start:g} is a plus group.")
    if moved := spans(tally.years[plus & (sizes < tally.sizes)]):
        notes.append(f"In {moved}, larger fish that other rows give in full were put into the plus group.")
    return replace(tally, sizes=sizes, plus=plus)


def _parts(table: Table, rows: Years) -> Years | None:
    """Fish are landed unless their category says otherwise."""
    if not table.has(*names.SEX, *names.CATCH_CATEGORY):
        return None
    sexes, fates = (
        table.texts(*called) if table.has(*called) else [""] * len(table)
        for called in (names.SEX, names.CATCH_CATEGORY)
    )
    codes = [
        2 * _SEXES.get(labels.code(sex), 2) + (names.key(fate) in _DISCARDED)
        for sex, fate in zip(sexes, fates, strict=True)
    ]
    return np.array(codes)[rows]


def _check_alike(tally: Tally, column: int, rows: Years, options: ReadOptions) -> None:
    """Refuse to pool fish that are not of one catch, and say what was pooled."""
    table, kind = tally.table, labels.kind_of(tally.table, column)
    cells = np.array(table.texts(column))[rows]
    present = sorted(set(cells[tally.numbers > 0].tolist()))
    if kind in ("unit", "remark") or len(set(map(labels.code, present))) < 2:
        if kind in ("species", "source", "part"):
            table.use(column, "label", keep=True)
        return
    if not labels.is_settled(table, column, options):
        surveys = {vocabulary.says(label, vocabulary.SURVEYS) for label in present}
        if len(surveys) > 1:
            raise labels.unlike(table, column, "and the fish of a survey are not those of the catch")
        if kind == "source" or (not kind and len(present) <= _MOST_KINDS and _differ(tally, cells, present)):
            raise labels.unlike(table, column, "whose fish may not be of one catch")
    if kind or len(present) <= _MOST_KINDS or len(present) < len(table) / 2:
        key = labels.key_for(table, column)
        table.notes.append(f"Numbers were summed over {quoted(present)}. Set {key} to choose among them.")
        table.use(column, "label", detail=f"summed over {quoted(present, 4)}")


def _differ(tally: Tally, cells: Any, present: list[str]) -> bool:
    """Whether the mean sizes of some labels differ by more than chance, and enough to matter."""
    means, errors = [], []
    for label in filter(None, present):
        own = (cells == label) & (tally.numbers > 0)
        means.append(np.average(tally.sizes[own], weights=tally.numbers[own]))
        errors.append(np.std(tally.sizes[tally.numbers > 0]) / np.sqrt(max(tally.numbers[own].sum(), own.sum())))
    gap = max(means) - min(means)
    return bool(
        gap > _UNLIKE * np.mean(means) and gap > 2 * np.hypot(errors[np.argmax(means)], errors[np.argmin(means)])
    )


def raw(table: Table, options: ReadOptions) -> Tally:
    """A column for each year or date, and a cell for each fish."""
    timing = _year_columns(table, options, None)
    for at in timing.columns:
        table.use(at, "length", detail="one fish in each cell")
    sizes = np.concatenate([table.numbers(at, negative=False) for at in timing.columns])
    measured = np.isfinite(sizes)
    return Tally(
        table=table,
        sizes=sizes[measured],
        numbers=np.ones(measured.sum()),
        rows=np.tile(table.row_numbers, len(timing.columns))[measured],
        heading=" ".join(table.units),
        raw=True,
        **_when(timing, np.repeat(np.arange(len(timing.columns)), len(table))[measured]),
    )


def _when(timing: Timing, places: Years) -> dict[str, Any]:
    """The fields of a tally that date it, given the row or column of `timing` that each entry is from."""
    times = None if timing.times is None else timing.times[places]
    return {"years": timing.years[places], "times": times, "fault": timing.fault, "dated": timing.dated}


def _measured(table: Table, column: int) -> Table:
    rows = [row for row, cell in enumerate(table.texts(column)) if cell]
    if 0 < len(rows) < len(table):
        table.notes.append(f'{len(table) - len(rows)} of the rows have no "{table.columns[column]}" and were not used.')
        return table.select(rows)
    return table


def _sizes(table: Table, column: int) -> list[Size]:
    """The length or age of each row."""
    cells = table.cells(column)
    written = {cell: size for cell in set(cells) if any_number(cell) is None and (size := size_label(cell))}
    if written:
        table = table.rewritten(column, table.columns[column], ["0" if cell in written else cell for cell in cells])
    numbers = table.numbers(column, negative=False)
    table.refuse(np.isnan(numbers), column, "is not a length or age. Give every row its class, or delete the row")
    sizes = [written.get(cell) or Size(number) for cell, number in zip(cells, numbers.tolist(), strict=True)]
    return with_open_ends(sizes) if written else sizes


def _year_columns(table: Table, options: ReadOptions, sizes: int | None) -> Timing:
    """The columns that hold a year or a dated sample each."""
    if any(table.columns):
        if columns := dated_columns(table):
            timing = column_timing(table, columns, options)
            labels = timing.years if timing.times is None else timing.times
        else:
            years = {at: year for at, name in enumerate(table.columns) if (year := names.year_label(name))}
            timing = Timing(labels := np.array(list(years.values())), columns=tuple(years))
        _refuse_repeated_columns(table, dict(zip(timing.columns, labels.tolist(), strict=True)), bool(columns))
        for at, name in enumerate(table.columns):
            if (
                at != sizes
                and at not in timing.columns
                and re.fullmatch(r"[Xx]?\d.*" + r"|.*\d\d" * bool(columns), name)
            ):
                wanted = "a date. Head it as 2019-03-15" if columns else "a year. Head it as 2012 or X2012"
                raise ProcedureError(f'{table.path}, column {at + 1}: "{name}" is not {wanted}')
        return timing
    columns = [at for at in range(len(table.columns)) if any(table.cells(at))]
    columns = [at for at in range(columns[0], columns[-1] + 1) if at != sizes]
    if not 0 < len(columns) <= limits.YEAR_SPAN:
        raise ProcedureError(
            f"{table.path} has {len(columns)} columns of numbers. It needs one for each year, up to {limits.YEAR_SPAN}"
        )
    numbered = first_undated(table, len(columns), options) + np.arange(len(columns))
    return Timing(numbered, columns=tuple(columns), dated=bool(options.first_year or options.last_year))


def _refuse_repeated_columns(table: Table, labels: Mapping[int, float], dates: bool = False) -> None:
    seen: dict[float, int] = {}
    for column, label in labels.items():
        if seen.setdefault(label, column) != column:
            heading = table.columns[column] if dates else f"{label:.6g}"
            raise ProcedureError(
                f'{table.path}: columns {seen[label] + 1} and {column + 1} are both headed "{heading}". Keep one'
            )
