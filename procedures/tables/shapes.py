"""Odd layouts, rewritten as tables with a year and one value to a cell, before any column is given a role."""

import re
from dataclasses import replace

import numpy as np

from procedures.settings import ProcedureError
from procedures.tables import labels, limits, names, units, vocabulary
from procedures.tables.cells import Row, any_number, quoted
from procedures.tables.dates import is_date, month_number
from procedures.tables.meanings import meaning
from procedures.tables.options import ReadOptions, listed
from procedures.tables.sizes import size_label
from procedures.tables.table import Table
from procedures.tables.vocabulary import says, words

_SEASON = re.compile(r"(\d{4}) ?[-/–_] ?(\d\d|\d{4})")
_PLUS_FLAGS = ("plus", "plusgroup", "plusgrp", "plusgp", "isplus", "isplusgroup")
_YES = ("1", "true", "t", "yes", "y", "x", "+")
_NAMED_ROLES = {"year": "year", "month": "month", "length": "length", "age": "age", "numbers": "numbers"}


def plain(table: Table, options: ReadOptions) -> Table:
    """The table with whole years for seasons, one column of classes and of numbers, and no rows of subtotals."""
    table = _with_roles_as_names(table, options)
    table = _with_first_years(table)
    table = _with_plus_signs(_with_lower_edges(_with_years_named(table)))
    table = _months_down(table, options)
    return _with_one_count(_without_subtotals(table), options)


def _with_roles_as_names(table: Table, options: ReadOptions) -> Table:
    """Columns whose role is stated take its name, and those that are to be left out lose theirs and their cells."""
    for column in range(len(table.columns)):
        role = table.stated(options.roles, column)
        if role == "unused":
            table.use(column, "not used", detail="as roles says")
            table = table.rewritten(column, "", [""] * len(table))
        elif role in _NAMED_ROLES and not (role == "year" and table.has(*names.YEAR)):
            unit = names.length_unit(table.columns[column])
            table = table.rewritten(column, f"{role} ({unit})" if unit else role)
    return table


def _first_years(cells: list[str]) -> list[str] | None:
    """The cells with each season, such as 2012/13, as its first year. None unless they are seasons for certain."""
    found = {cell: match for cell in set(cells) if (match := _SEASON.fullmatch(cell))}
    if not found or any(
        int(match[2]) not in (int(match[1]) + 1, (int(match[1]) + 1) % 100) for match in found.values()
    ):
        return None
    return [found[cell][1] if cell in found else cell for cell in cells]


def _with_first_years(table: Table) -> Table:
    def note(season: str) -> None:
        table.notes.append(f'Each season was taken as the year in which it starts: "{season}" is {season[:4]}.')

    headings = list(table.columns)
    seasons = [heading for heading in headings if _SEASON.fullmatch(heading)]
    if (years := _first_years(headings)) and not all(map(is_date, seasons)):
        note(seasons[0])
        return replace(table, columns=tuple(years))
    for column, heading in enumerate(headings):
        cells = table.cells(column)
        if not _SEASON.fullmatch(next(filter(None, (cells[-1], cells[0])), "")) and not _SEASON.fullmatch(cells[0]):
            continue
        seasons = [cell for cell in cells if _SEASON.fullmatch(cell)]
        perhaps_months = all(map(is_date, seasons)) and not says(heading, vocabulary.SEASON)
        if (years := _first_years(cells)) and not (
            perhaps_months and names.is_one_of(heading, names.DATE + names.MONTH)
        ):
            note(seasons[0])
            table = table.rewritten(column, heading if table.has(*names.YEAR) else "year", years)
    return table


def _with_years_named(table: Table) -> Table:
    """In a table of classes, the one column that holds nothing but years is the year, whatever it is called."""
    classes = table.has(*names.LENGTH, *names.AGE) or sum(bool(size_label(name)) for name in table.columns) > 4
    if not classes or table.has(*names.YEAR, *names.DATE) or any(map(names.year_label, table.columns)):
        return table
    free = [at for at, name in enumerate(table.columns) if name and not names.is_known(name) and not size_label(name)]
    found = [at for at in free if not is_date(table.columns[at]) and all(map(names.year_label, set(table.texts(at))))]
    if len(found) != 1:
        return table
    table.notes.append(f'Column "{table.name(found[0])}" was taken as the years.')
    return table.rewritten(found[0], "year")


def _with_lower_edges(table: Table) -> Table:
    """Classes that two columns bound, such as `length_from` and `length_to`, are written as ranges."""
    if table.has(*names.LENGTH) and not table.has(*names.LOWER_EDGE):
        return table
    ends = {}
    for column, heading in enumerate(table.columns):
        said = set(words(re.sub(r"(?i)^l(?=min|max|low|up)", "l ", heading))) - {"mm", "cm", "class", "bin", "edge"}
        rest = said - vocabulary.LENGTH
        for end in ("lower", "upper"):
            if rest and rest <= vocabulary.STATISTICS[end] | vocabulary.PERHAPS_LIMITS[end] | {"limit", "bound"}:
                ends[end] = column
    if len(ends) < 2 or any(meaning(name).quantity in ("index", "mean length") for name in table.columns):
        return table
    lower, upper = table.texts(ends["lower"]), table.texts(ends["upper"])
    when = table.texts(*names.YEAR) if table.has(*names.YEAR) else [""] * len(table)
    if len(set(when)) == len(table) or not all(map(size_label, lower)):
        return table
    ranges = [
        low if any_number(low) is None else f"{low}+" if any_number(high) is None else f"{low} to {high}"
        for low, high in zip(lower, upper, strict=True)
    ]
    unit = names.length_unit(table.heading(ends["lower"]))
    table.use(ends["upper"], "length", unit or "", "the upper edge of each class")
    table = table.rewritten(ends["upper"], "", [""] * len(table))
    return table.rewritten(ends["lower"], f"length ({unit})" if unit else "length", ranges)


def _with_plus_signs(table: Table) -> Table:
    """Classes that a column such as `plus_group` flags are written as 42+."""
    flags = [at for at, name in enumerate(table.columns) if names.key(name) in _PLUS_FLAGS]
    if not flags or (column := table.find(*names.LENGTH, *names.AGE)) is None:
        return table
    marks = [cell.casefold() for cell in table.texts(flags[0])]
    wrong = np.array([mark not in (*_YES, "", "0", "false", "f", "no", "n") for mark in marks])
    table.refuse(wrong, flags[0], f"is neither 1 nor 0. Correct it, or set roles.{table.handle(flags[0])}=unused")
    pairs = zip(table.cells(column), marks, strict=True)
    cells = [f"{cell}+" if mark in _YES and any_number(cell) is not None else cell for cell, mark in pairs]
    table.use(flags[0], "label", detail="it marks plus groups")
    return table.rewritten(column, table.columns[column], cells).rewritten(flags[0], "", [""] * len(table))


def _months_down(table: Table, options: ReadOptions) -> Table:
    """A table of years with a column for each month, as one with a row for each month and a column `value`."""
    months = {at: name for at, name in enumerate(table.columns) if name[:1].isalpha() and month_number(name)}
    if len(months) < 3 or not table.has(*names.YEAR) or table.has(*names.LENGTH, *names.AGE, *names.MONTH):
        return table
    sums = [at for at, name in enumerate(table.columns) if labels.is_total(name) or names.key(name) == "mean"]
    others = [at for at in range(len(table.columns)) if at not in (*months, *sums, table.find(*names.YEAR))]
    if any(any(table.texts(at)) and not labels.is_words(table, at) for at in others):
        return table
    asked = [*listed(options.catch_column), *listed(options.index_columns)]
    if any(meaning(table.columns[at]).quantity for at in sums) or any(map(table.has, asked)):
        return table
    for column in months:
        table.use(column, "values of one month")
    table.notes.append('Its months were read as one series, which catch_column or index_columns can name as "value".')
    return _stacked(table, months, "month", "value", *sums)


def _without_subtotals(table: Table) -> Table:
    """Rows that say `Total` in place of a year, a length or an age."""
    for aliases in (names.YEAR, names.LENGTH, names.AGE):
        column = next((at for at, name in enumerate(table.columns) if names.is_one_of(name, aliases)), None)
        cells = [] if column is None else table.cells(column)
        totals = {cell for cell in set(cells) if says(cell, vocabulary.TOTAL)}
        if totals and any(map(size_label, cells)):
            table = table.select(row for row, cell in enumerate(cells) if cell not in totals)
            table.notes.append(f"Rows of {quoted(sorted(totals))} were taken as sums of the others, and not used.")
    return table


def _with_one_count(table: Table, options: ReadOptions) -> Table:
    """Columns of numbers by sex, fate or gear become rows with that label."""
    if not table.has(*names.LENGTH, *names.AGE) or options.layout in ("series", "raw-lengths"):
        return table
    fates = vocabulary.QUANTITIES["landings"] | vocabulary.QUANTITIES["discards"]
    count = table.find(*names.COUNT, *names.CATCH)
    for label, known in (("sex", set(vocabulary.SEXES)), ("catch category", fates), ("gear", vocabulary.FLEETS)):
        parts = {}
        for column, heading in enumerate(table.columns):
            said = [word for word in words(heading) if word not in vocabulary.COUNT | {"catch", "of", "fish"}]
            own = [word for word in said if not word.isdecimal()]
            if own and set(own) <= known and any(table.texts(column)) and not labels.is_words(table, column):
                parts[column] = " ".join(said)
        if len(parts) < 2 or table.has(label):
            continue
        totals = [at for at, name in enumerate(table.columns) if labels.is_total(name) and _counts_only(name)]
        whole = next(iter(totals), None) if count is None else count
        if whole is not None:
            summed = np.nansum([table.numbers(column) for column in parts], axis=0)
            asked = getattr(options, label.replace(" ", "_"))
            if not asked and not np.allclose(summed, np.nan_to_num(table.numbers(whole)), rtol=1e-9):
                return table if whole == count else table.rewritten(whole, "numbers")
            table.use(whole, "total", detail="the sum of the other numbers")
        stated = {unit for column in parts if (unit := table.unit(column, options)).kind}
        for column, part in parts.items():
            table.use(column, "numbers of fish", detail=f'of {label} "{part}"')
        name = f"numbers ({stated.pop().name})" if len(stated) == 1 else "numbers"
        if len(stated) > 1:
            raise ProcedureError(f"{table.path}: {quoted(map(table.name, parts))} differ in unit. Convert them to one")
        return _stacked(table, parts, label, name, whole)
    return table


def _counts_only(heading: str) -> bool:
    return set(words(heading)) <= vocabulary.TOTAL | vocabulary.ALL | vocabulary.COUNT


def holds_series_across(table: Table, options: ReadOptions) -> bool:
    """Whether a table with a column for each year has series in its rows, and not classes or single fish."""
    years = [at for at, name in enumerate(table.columns) if names.year_label(name)]
    if not years or options.layout not in (None, "series") or table.has(*names.LENGTH, *names.AGE):
        return False
    others = [at for at in range(len(table.columns)) if at not in years and any(table.texts(at))]
    worded = [at for at in others if labels.is_words(table, at) and not all(map(size_label, table.texts(at)))]
    if options.layout == "series" or any(meaning(cell).quantity for at in worded for cell in table.texts(at)[:50]):
        return options.layout == "series" or not any(_are_classes(table, at) for at in others)
    named = [at for at in worded if labels.kind_of(table, at) or names.is_one_of(table.columns[at], names.STOCK)]
    distinct = len(set(zip(*map(table.texts, worded), strict=True))) == len(table)
    if any(_are_classes(table, at) for at in others):
        return False
    return (bool(named) and distinct) or (len(table) == 1 and len(years) > 2) or (distinct and len(table) < 10)


def _are_classes(table: Table, column: int) -> bool:
    cells = set(table.texts(column))
    return len(cells) > 2 and all(map(size_label, cells)) and not says(table.columns[column], vocabulary.PART)


def years_down(table: Table) -> Table:
    """A table with a column for each year, as one with a row for each year and a column `value`."""
    years = {at: str(year) for at, name in enumerate(table.columns) if (year := names.year_label(name))}
    for column, heading in enumerate(table.columns):
        if column in years:
            table.use(column, "values of one year")
        elif re.match(r"\W*(?:19|20)\d\d", heading) and not labels.is_words(table, column):
            raise ProcedureError(f'{table.path}, column {column + 1}: "{heading}" is not a year. Head it as 2012')
        elif names.is_one_of(heading, names.YEAR) or (not heading and labels.is_words(table, column)):
            table = table.rewritten(column, "series")
    table.notes.append("It has a column for each year, so its rows were read as series.")
    sums = [at for at, name in enumerate(table.columns) if labels.is_total(name) or names.key(name) == "mean"]
    stated = {table.units[at] for at in years if at < len(table.units) and units.unit_in(table.units[at]).kind}
    if len(stated) > 1:
        raise ProcedureError(f"{table.path}: the years are in {quoted(sorted(stated))}. Convert them to one unit")
    return _stacked(table, years, "year", " ".join(["value", *stated]), *sums)


def _stacked(table: Table, columns: dict[int, str], label: str, value: str, *dropped: int | None) -> Table:
    """Some columns one below the other, with a new column that says which each row came from."""
    kept = [at for at in range(len(table.columns)) if at not in columns and at not in dropped]
    if len(table) * len(columns) * (len(kept) + 2) > limits.CELLS:
        raise ProcedureError(f"{table.path} has more than the limit of {limits.CELLS:,} cells. Split it by stock")
    cells = {at: table.cells(at) for at in range(len(table.columns))}
    rows = [
        Row(row.number, [*(cells[at][place] for at in kept), name, cells[column][place]])
        for place, row in enumerate(table.rows)
        for column, name in columns.items()
    ]
    return replace(
        table,
        columns=(*(table.columns[at] for at in kept), label, value),
        rows=rows,
        units=tuple(table.units[at] if at < len(table.units) else "" for at in kept),
        origins=(*(table.origin(at) for at in kept), None, None),
    )
