"""What a table holds, as its header shows."""

import re

import numpy as np

from procedures.settings import ProcedureError
from procedures.tables import names, tallies, vocabulary
from procedures.tables.cells import any_number, quoted
from procedures.tables.meanings import meaning
from procedures.tables.options import ReadOptions
from procedures.tables.sizes import size_label
from procedures.tables.table import Table
from procedures.tables.tally import Tally
from procedures.tables.timing import dated_columns, time_columns


def read_tally(table: Table, options: ReadOptions) -> tuple[str, Tally] | None:
    """Whether the table holds `lengths` or `ages`, and their tally; None if it holds yearly series."""
    if not any(table.columns):
        return _without_header(table, options)
    if any(names.year_label(name) for name in table.columns) or dated_columns(table):
        return _years_across(table, options)
    length, age = table.find(*names.LENGTH), table.find(*names.AGE)
    if length is None and age is None:
        return _classes_across(table, options)
    if options.layout == "series":
        return None
    kind, column = (
        ("ages", age) if age is not None and (length is None or options.layout == "ages") else ("lengths", length)
    )
    assert column is not None
    if options.layout is None:
        _refuse_yearly(table, column)
    count = None if options.layout == "raw-lengths" else table.find(*names.COUNT, *names.CATCH)
    if count is None and options.layout != "raw-lengths":
        _refuse_unknown_counts(table, column, options)
    return kind, tallies.long(table, column, count, options)


def _refuse_yearly(table: Table, column: int) -> None:
    """One length for each year is more likely a mean length than a class."""
    if table.has(*names.YEAR) and len(set(table.texts(*names.YEAR))) == len(table) > 1:
        raise ProcedureError(
            f'{table.path} has one "{table.columns[column]}" for each year. If it is a mean length, call the column '
            '"mean_length"; otherwise set layout to series, lengths or ages'
        )


def _is_weight(table: Table, name: str, options: ReadOptions) -> bool:
    return table.unit(table.columns.index(name), options).kind == "mass" or vocabulary.says(name, vocabulary.WEIGHT)


def _refuse_unknown_counts(table: Table, column: int, options: ReadOptions) -> None:
    """Rows are single fish only if they do not look like classes whose counts go by a name that is not known."""
    year = table.find(*names.YEAR)
    known = {column, year, *time_columns(table)}
    others = [
        name
        for at, name in enumerate(table.columns)
        if name and at not in known and not names.is_one_of(name, names.STOCK + names.AGE + names.SEX)
        if any(any_number(cell) is not None for cell in table.cells(at)[:50])
    ]
    if weights := [name for name in others if _is_weight(table, name, options)]:
        raise ProcedureError(
            f'{table.path} has "{table.columns[column]}" and {quoted(weights)}, but weights are not numbers of fish. '
            "Give the numbers in each class, which are its weight over its mean weight. If each row is one fish, set "
            "layout=raw-lengths"
        )
    pairs = set(zip(table.cells(column), table.cells(column if year is None else year), strict=True))
    if others or (len(pairs) == len(table) and len(table) > 20):
        raise ProcedureError(
            f'{table.path} has "{table.columns[column]}" but no column of numbers of fish'
            f"{f' (it has {quoted(others)})' if others else ''}. If a column counts fish, set roles.NAME=numbers; or "
            "head a column for each year as 2012. If each row is one fish, set layout=raw-lengths; if it is one year, "
            "layout=series"
        )


def _years_across(table: Table, options: ReadOptions) -> tuple[str, Tally]:
    column = table.find(*names.LENGTH, *names.AGE)
    if column is not None:
        kind = "ages" if names.is_one_of(table.columns[column], names.AGE) else "lengths"
        return kind, tallies.wide(table, column, options)
    samples = dated_columns(table) or [at for at, name in enumerate(table.columns) if names.year_label(name)]
    others = [at for at in range(len(table.columns)) if at not in samples and any(table.texts(at))]
    numeric = [at for at in others if any(map(size_label, table.cells(at)))]
    if options.layout == "raw-lengths" or (not numeric and options.layout not in ("lengths", "ages")):
        for at in range(len(table.columns)):
            _refuse_years(table, at)
        return "lengths", tallies.raw(table, options)
    if not numeric:
        raise ProcedureError(f'{table.path} has no column of classes. Add one called "length" or "age"')
    column = numeric[0]
    counted = table.cells(column) == [str(row + 1) for row in range(len(table))]
    if options.layout is None and (counted or (column - 1 in samples and len(numeric) > 1)):
        raise ProcedureError(
            f"{table.path}: column {column + 1} may hold lengths, ages or something else. Head the column of classes "
            '"length" or "age", or set layout to lengths, ages or raw-lengths'
        )
    kind = "ages" if options.layout == "ages" else "lengths"
    table.notes.append(f"Column {column + 1} ({quoted([table.columns[column]])}) was taken as the {kind}.")
    return kind, tallies.wide(table, column, options)


def _refuse_years(table: Table, column: int) -> None:
    years = [names.year_label(cell) for cell in table.cells(column)]
    if None not in years and (len(years) < 3 or np.median(abs(np.diff(np.array(years)))) <= 1):
        raise ProcedureError(
            f"{table.path} has years in column {column + 1} but no header. Add a row of names, such as year,catch,index"
        )


def _without_header(table: Table, options: ReadOptions) -> tuple[str, Tally]:
    filled = [at for at in range(len(table.columns)) if any(table.texts(at))]
    if not filled or options.layout == "series":
        raise ProcedureError(f"{table.path} has no header. Add a row of names, such as year,catch,index")
    for column in filled:
        _refuse_years(table, column)
    if options.layout == "raw-lengths" or len(filled) == 1:
        return "lengths", tallies.raw(table, options)
    if options.layout is None:
        steps = np.diff(table.numbers(filled[0]))
        if not (len(steps) and (steps > 0).all()):
            raise ProcedureError(
                f"{table.path} has no header, and its first column is not a rising list of lengths. Add a header, "
                "or set layout to lengths (classes in the first column) or raw-lengths (one fish in each cell)"
            )
        table.notes.append("With no header, the first column was taken as lengths. Set layout if it is not.")
    return "ages" if options.layout == "ages" else "lengths", tallies.wide(table, filled[0], options)


def _classes_across(table: Table, options: ReadOptions) -> tuple[str, Tally] | None:
    labels = {at: label for at, name in enumerate(table.columns) if (label := size_label(name))}
    if len(labels) < 2 or options.layout == "series":
        return None
    if options.layout is None and len(labels) < 5 and any(meaning(name).sure for name in table.columns):
        return None  # Such as L50 and L95 beside a catch or a mean length.
    for at in range(min(labels), min(max(labels) + 2, len(table.columns))):
        if at not in labels and re.search(r"(?i)^\W*\d|^[<>≤≥]|plus|\+$", table.columns[at]):
            raise ProcedureError(
                f'{table.path}, column {at + 1}: "{table.columns[at]}" is not a class. Head it as 42, 42-44 or 42+, '
                f"or set roles.{table.handle(at)}=unused"
            )
    prefixes = {label.prefix for label in labels.values() if label.prefix or not label.open}
    classes = np.unique([label.value for label in labels.values() if np.isfinite(label.value)])
    if len(classes) < 2:
        return None
    like_ages = bool((np.diff(classes) == 1).all() and classes[0] % 1 == 0)
    if prefixes <= {"age", "a", "edad"}:
        kind = "ages"
    elif prefixes <= {"length", "len", "l"} or any(names.length_unit(table.columns[at]) for at in labels):
        kind = "lengths"
    elif options.layout in ("lengths", "ages"):
        kind = options.layout
    else:
        if like_ages and classes[0] <= 3 and classes[-1] <= 40:
            kind = "ages"
        elif classes[0] > 15 or np.diff(classes).min() != 1 or classes[0] % 1:
            kind = "lengths"
        else:
            raise ProcedureError(
                f"{table.path}: the columns {classes[0]:g} to {classes[-1]:g} may be ages or lengths. "
                "Set layout=ages or layout=lengths"
            )
        table.notes.append(f"The columns {classes[0]:g} to {classes[-1]:g} were taken as {kind}. Set layout if not.")
    return kind, tallies.across(table, labels, options)
