"""Columns of labels: choosing rows by them, and whether the rows that they tell apart may be added up."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask, ProcedureError
from procedures.tables import names, units, vocabulary
from procedures.tables.cells import any_number, quoted
from procedures.tables.options import ReadOptions, listed
from procedures.tables.table import Table
from procedures.tables.vocabulary import says, words

GROUPS = {"sex": names.SEX, "catch_category": names.CATCH_CATEGORY, "gear": names.GEAR}
_CODES = {**vocabulary.SEXES, "landings": "l", "discards": "d"}
_KINDS = {
    "unit": vocabulary.UNIT,
    "species": vocabulary.SPECIES,
    "source": vocabulary.SOURCE,
    "remark": vocabulary.REMARK,
    "part": vocabulary.PART | vocabulary.SEASON,
}
_OF_LABELS = frozenset({"name", "code", "id", "no", "nr", "type", "group", "ices", "fao", "fishing", "data"})
_PARTS = frozenset().union(
    vocabulary.FLEETS,
    vocabulary.SEXES,
    vocabulary.TIMES_OF_YEAR,
    vocabulary.QUANTITIES["landings"],
    vocabulary.QUANTITIES["discards"],
)


def code(label: str) -> str:
    """One spelling of a label."""
    return _CODES.get(names.key(label), names.key(label) or label)


def is_words(table: Table, column: int) -> bool:
    """Whether a column holds words, and not numbers of which some are badly written."""
    cells = set(filter(None, table.texts(column)))
    return bool(cells) and all(any_number(cell) is None for cell in cells) and any(map(_has_word, cells))


def _has_word(cell: str) -> bool:
    return (
        cell[0].isalpha() or cell[0] in "%'" or bool(re.search(r"[^\W\d_]{2}|\d\.[a-z]", cell)) or units.is_unit(cell)
    )


def label_columns(table: Table, taken: Collection[int | None], options: ReadOptions) -> list[int]:
    """The columns of words, and those of codes that their heading or a key shows to be labels."""
    return [
        at
        for at, heading in enumerate(table.columns)
        if at not in taken and any(table.texts(at)) and not names.is_one_of(heading, names.STOCK)
        if table.stated(options.roles, at) in (None, "label")
        if is_words(table, at) or _is_coded(table, at, options)
    ]


def _is_coded(table: Table, column: int, options: ReadOptions) -> bool:
    if table.stated(options.roles, column) is not None or table.stated(options.only_rows, column) is not None:
        return True
    said = set(words(table.columns[column]))
    named = bool(said - _OF_LABELS or "id" in said) and said <= _OF_LABELS.union(*_KINDS.values())
    named = named or (bool(said & {"id", "code"}) and said <= _OF_LABELS | vocabulary.SURVEYS | {"index", "series"})
    named = named or (bool(said) and said <= {"method", "protocol", "series", "phase"})
    cells = set(filter(None, table.texts(column)))
    return named and (all(cell.isdecimal() for cell in cells) or len(cells) <= len(table) / 2)


def kind_of(table: Table, column: int) -> str:
    """What a column's labels tell apart: unit, species, source, remark or part; "" if nothing shows it."""
    labels = set(filter(None, table.texts(column)))
    kind = vocabulary.first_said(table.columns[column], _KINDS)
    if all(map(units.is_unit, labels)) and kind != "part":
        return "unit"
    if kind == "unit" and not any(units.unit_in(label).kind for label in labels):
        kind = "part" if len(words(table.columns[column])) > 1 else kind  # Such as a management unit.
    if says(table.columns[column], vocabulary.SURVEYS):
        return kind
    if kind in ("", "source", "species") and all(says(label, _PARTS) or is_total(label) for label in labels):
        return "part"
    return kind


def is_total(label: str) -> bool:
    """Whether a label such as `Total` or `All fleets` may stand for the sum of the others."""
    return says(label, vocabulary.TOTAL | vocabulary.ALL) and not says(label, frozenset({"other", "others"}))


def is_settled(table: Table, column: int, options: ReadOptions) -> bool:
    """Whether the user has named the labels to use."""
    named = (aliases for option, aliases in GROUPS.items() if getattr(options, option))
    return bool(table.stated(options.only_rows, column)) or any(table.find(*aliases) == column for aliases in named)


def chosen_rows(table: Table, options: ReadOptions, stock: str | None, usual: str) -> Table:
    """The rows that the keys ask for, of one species. `usual` is the name of a stock that nobody has named."""
    for column in range(len(table.columns)):
        if wanted := table.stated(options.only_rows, column):
            table = _only(table, column, listed(wanted), table.columns[column])
    for option, aliases in GROUPS.items():
        if (wanted := getattr(options, option)) and (at := table.find(*aliases)) is not None:
            table = _only(table, at, listed(wanted), option)
    kinds = {at: kind_of(table, at) for at in label_columns(table, (), options) if not is_settled(table, at, options)}
    for column, kind in kinds.items():
        labels = set(map(code, table.texts(column)))
        of_stocks = kind == "species" or (stock != usual and "" not in labels and not table.has(*names.STOCK))
        if stock and code(stock) in labels and len(labels) > 1 and of_stocks:
            if kind == "species":
                table.refuse(np.array(table.texts(column)) == "", column, "names no species. Give every row its own")
            table = _only(table, column, [stock], table.columns[column])
    for column in (at for at, kind in kinds.items() if kind == "species"):
        labels = set(map(code, filter(None, table.texts(column))))
        if len(labels) > 1:
            raise unlike(table, column, "which are different species", "--stock or ")
        if stock and stock != usual and code(stock) not in labels and not table.has(*names.STOCK):
            table.notes.append(f'Its rows are of {quoted(labels)}, and were taken as data of "{stock}".')
    return table


def _only(table: Table, column: int, wanted: list[str], name: str) -> Table:
    labels = table.texts(column)
    codes = list(map(code, labels))
    if absent := [label for label in wanted if code(label) not in codes]:
        raise ProcedureError(
            f"{table.path} has no rows whose {name} is {quoted(absent)}. Choose from {quoted(sorted(set(labels)))}"
        )
    chosen = set(map(code, wanted))
    table = table.select(row for row, each in enumerate(codes) if each in chosen)
    table.notes.append(f"Only rows whose {name} is {quoted(wanted)} were used.")
    table.use(column, "label", detail=f"only rows of {quoted(wanted)}")
    return table


def key_for(table: Table, column: int) -> str:
    """The key that chooses rows by this column."""
    named = (option for option, aliases in GROUPS.items() if names.is_one_of(table.columns[column], aliases))
    return next(named, f"only_rows.{table.handle(column)}")


def unlike(table: Table, column: int, why: str, other_way: str = "") -> ProcedureError:
    """The refusal to pool rows of different labels."""
    labels = list(dict.fromkeys(filter(None, table.texts(column))))
    return ProcedureError(
        f'{table.path}: column "{table.name(column)}" has rows of {quoted(labels)}, {why}. Choose with {other_way}'
        f'{key_for(table, column)}="{labels[0]}", or give that key a list of the labels to add up'
    )


def telling_apart(table: Table, labels: Iterable[int], places: Sequence[Hashable], rows: Iterable[int]) -> list[int]:
    """The columns of labels that differ between rows of one place, such as one year."""
    kept, found = list(rows), []
    for column in labels:
        cells = table.texts(column)
        if len({(places[row], code(cells[row])) for row in kept}) > len({places[row] for row in kept}):
            found.append(column)
    return found


def without_totals(table: Table, labels: Sequence[int], places: Sequence[Hashable], values: Array) -> Mask:
    """The rows to add up so that nothing counts twice. A total is known by its label, or by being the others' sum."""
    kept = np.isfinite(values)
    codes = {column: list(map(code, table.texts(column))) for column in labels}
    for column in labels:
        cells = table.texts(column)
        distinct = list(dict.fromkeys(cells))
        suspects = list(filter(is_total, distinct))
        if not suspects and 2 < len(distinct) <= 50:
            suspects = [max(distinct, key=lambda label: np.nansum(values[np.array(cells) == label]))]
        # A total may leave the other labels empty, or have its own, so it is sought with them and then without.
        for label, others in ((label, others) for label in suspects for others in (labels, ())):
            groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
            for row in np.flatnonzero(kept).tolist():
                place = (places[row], *(codes[other][row] for other in others if other != column))
                groups[place][cells[row] == label].append(row)
            if pairs := [pair for pair in groups.values() if all(pair)]:
                kept[_counted_twice(table, column, label, pairs, values)] = False
                break
    return kept


def _counted_twice(
    table: Table, column: int, label: str, pairs: list[tuple[list[int], list[int]]], values: Array
) -> list[int]:
    parts, totals = (np.array([values[pair[side]].sum() for pair in pairs]) for side in (0, 1))
    named, name = is_total(label), table.name(column)
    slack = rounding(values) * (max(len(pair[0]) for pair in pairs) + 1) / 2
    agree = abs(parts - totals) <= np.minimum(slack, 0.02 * totals) + 1e-6 * totals
    if agree.all() and (named or sum(len(pair[0]) > 1 and totals[at] > 0 for at, pair in enumerate(pairs)) > 2):
        table.notes.append(f'Rows whose {name} is "{label}" are the sum of the others, and were not added to them.')
        return [row for pair in pairs for row in pair[1]]
    short = totals < parts - slack
    if not named or (short.any() and not says(label, vocabulary.TOTAL)):
        return []
    if short.any() or not says(label, vocabulary.TOTAL):
        raise table.error(
            pairs[int((short if short.any() else ~agree).argmax())][1][0],
            column,
            f"is not the sum of the other rows. Correct it, or choose the rows to use with {key_for(table, column)}",
        )
    table.notes.append(f'Rows whose {name} is "{label}" are not just the sum of the others, and were used instead.')
    return [row for pair in pairs for row in pair[0]]


def rounding(values: Array) -> float:
    """The step that the values seem to be rounded to."""
    given = values[np.isfinite(values)]
    return next((step for step in (1, 0.1, 0.01, 0.001) if np.allclose(given / step, np.round(given / step), 0)), 0.0)
