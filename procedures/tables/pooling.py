"""What is done to a tally of any shape: its units, its open classes, and whether its rows may be added up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask, ProcedureError, Years
from procedures.tables import labels, names, units, vocabulary
from procedures.tables.cells import quoted
from procedures.tables.options import ReadOptions
from procedures.tables.sizes import Size, placed
from procedures.tables.table import Table
from procedures.tables.tally import Tally
from procedures.tables.timing import Timing
from procedures.tables.years import spans

_SEXES = {"m": 0, "f": 1}
_DISCARDED = frozenset({"d", "dis", "r", *vocabulary.QUANTITIES["discards"]})
"""InterCatch's R is discards in the logbook. Its B, below the size limit, is landed."""
_UNLIKE = 0.05
"""Fish of labels of an unknown kind are not pooled if their mean sizes differ by more than this share."""
MOST_KINDS = 8
"""More labels than this name samples, and not kinds of fish."""


def rows_to_add(
    table: Table,
    labelled: list[int],
    places: Sequence[object],
    numbers: Array,
    timing: Timing | None = None,
) -> Mask:
    """The rows to add up: all but those that count the same fish again."""
    periods = timing.columns[1:2] if timing else ()
    kinds = [at for at in labelled if labels.kind_of(table, at) not in ("unit", "remark")]
    named = {cell for at in periods for cell in table.texts(at)}
    if not kinds and not (timing and timing.fault and periods) and not any(map(labels.is_total, named)):
        return np.ones(len(table), bool)
    return labels.without_totals(table, [*kinds, *periods], places, np.nan_to_num(numbers))


def finished(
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
    if counts and not own and (titled := units.weight_in_title(table.title)).kind and tally.weights is None:
        own = {counts[0]: titled}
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
        if len({vocabulary.says(label, vocabulary.WEIGHT) for label in present}) > 1:
            raise labels.unlike(table, column, "and weights are not numbers of fish")
        if kind == "source" or (not kind and len(present) <= MOST_KINDS and _differ(tally, cells, present)):
            raise labels.unlike(table, column, "whose fish may not be of one catch")
    if kind or len(present) <= MOST_KINDS or len(present) < len(table) / 2:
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
