"""From the rows of a column to one value a year: amounts are added up, and indices are kept apart by label."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError
from procedures.tables import labels, names, units, vocabulary
from procedures.tables.cells import quoted
from procedures.tables.columns import Column
from procedures.tables.meanings import AMOUNTS, meaning
from procedures.tables.options import ReadOptions
from procedures.tables.table import Table
from procedures.tables.times import Clock, When, read_times
from procedures.tables.years import spans

_FEWEST_AVERAGED = 4
"""Fewer values of an index in a year are more likely separate surveys than a series by quarter or month."""


def gather(
    column: Column, values: Array, clocks: list[Clock], labelled: list[int], options: ReadOptions, varied: bool
) -> list[Column]:
    """The column with its yearly values, or one for each of its labels. `varied`: its rows hold other series too."""
    given = np.flatnonzero(np.isfinite(values))
    if not len(given):
        return [column]
    table = replace(column.table, rows=[column.table.rows[row] for row in given])
    try:
        when = read_times(table, clocks, options)
        for clock in clocks:
            own = f"of the {clock.quantity}" if clock.quantity else ""
            table.use(clock.column, "time of year" if clock.kind == "share" else clock.kind, detail=own)
        if clocks[0].quantity:
            column.note(f'The years of "{column.heading}" were taken from "{table.name(clocks[0].column)}".')
        last = (options.last_year or np.inf) + ("advice" in (column.role, column.said.quantity))
        kept = np.flatnonzero((when.years >= (options.first_year or 0)) & (when.years <= last))
        if not len(kept):
            return [column]
        table = replace(table, rows=[table.rows[row] for row in kept])
        when = When(when.years[kept], when.shares[kept], when.columns)
        labelled = [at for at in labelled if any(table.texts(at))]
        values = _in_one_unit(column, table, values[given][kept], labelled, options)
        labelled = [at for at in labelled if labels.kind_of(table, at) != "unit"]
        if column.role in (*AMOUNTS, "part", "effort"):
            return [_summed(column, table, values, when, labelled, options, varied)]
        return _kept_apart(column, table, values, when, labelled)
    except ProcedureError as error:
        if column.stated or (column.role in (*AMOUNTS, "index", "mean length", "advice") and column.said.sure):
            raise
        column.fault = error
        return [column]


def _in_one_unit(column: Column, table: Table, values: Array, labelled: list[int], options: ReadOptions) -> Array:
    """Apply a column of units, if there is one that is this column's."""
    is_amount = column.role in (*AMOUNTS, "part", "advice")
    for at in (at for at in labelled if labels.kind_of(table, at) == "unit"):
        owner, cells = vocabulary.first_said(table.columns[at], vocabulary.QUANTITIES), table.texts(at)
        stated = {cell: units.unit_in(cell) for cell in cells}
        masses = any(unit.kind in ("mass", "count", "share") for unit in stated.values())
        whole = column.heading != table.columns[column.position]
        amounts = any(meaning(name).quantity in AMOUNTS for name in table.columns if not names.key(name).count("unit"))
        fits = is_amount == masses or (not amounts and column.role == "index")
        if not (owner == column.role if owner else whole or (fits and bool(column.role))):
            continue
        if any(column.answers_to(name) for name in options.units) or (column.unit.kind and len(stated) == 1):
            continue
        kinds = {unit if unit.kind else names.key(cell) for cell, unit in stated.items() if cell}
        found = [unit for unit in stated.values() if unit.kind]
        if len(kinds) == 1:
            column.unit = found[0] if found else column.unit
            continue
        usual = stated[max(stated, key=cells.count)]
        odd = np.array([stated[cell].kind != usual.kind or usual.kind in ("", "rate") for cell in cells])
        table.refuse(
            odd & (np.array(cells) != max(stated, key=cells.count)),
            at,
            f'cannot be converted to the unit of the other rows of "{column.heading}". Give them one unit',
        )
        column.unit = units.TONNE if units.TONNE in found else usual
        column.note(
            f'Column "{table.name(at)}" gives "{column.heading}" in {quoted(stated)}. '
            f"All were converted to {column.unit.name}."
        )
        values = values * np.array([stated[cell].size / column.unit.size for cell in cells])
    return values


def _places(when: When) -> list[tuple[int, float]]:
    return list(zip(when.years.tolist(), np.nan_to_num(when.shares, nan=-1).tolist(), strict=True))


def _refuse_repeats(table: Table, when: When, labelled: list[int], rows: list[int]) -> None:
    seen: dict[object, int] = {}
    places, cells = _places(when), [list(map(labels.code, table.texts(at))) for at in labelled]
    for row in rows:
        if (first := seen.setdefault((places[row], *(each[row] for each in cells)), row)) != row:
            raise table.error(
                row,
                when.columns[-1],
                f"is also in row {table.rows[first].number}. Keep one row for each year, or add a column that tells "
                "them apart, such as month, fleet or Stock. If there is one, set roles.NAME=label",
            )


def _summed(
    column: Column, table: Table, values: Array, when: When, labelled: list[int], options: ReadOptions, varied: bool
) -> Column:
    years = when.years.tolist()
    if len(set(years)) == len(years):
        if len(when.columns) == 1 and not varied and not any(table.texts(when.columns[0])[0].count(c) for c in "-/"):
            table.refuse(when.shares > 0, when.columns[0], "is not a whole year. Give one row a year")
        column.values = dict(zip(years, values.tolist(), strict=True))
        return column
    labelled = [at for at in labelled if labels.kind_of(table, at) != "remark"]
    rows = np.flatnonzero(labels.without_totals(table, [*labelled, *when.columns[1:2]], years, values)).tolist()
    apart = labels.telling_apart(table, labelled, _places(when), rows)
    if not (len(when.columns) == 1 and np.isfinite(when.shares).all() and table.has(*names.DATE)):
        _refuse_repeats(table, when, apart, rows)  # One day may have several landings.
    by_year: dict[int, list[int]] = defaultdict(list)
    for row in rows:
        by_year[years[row]].append(row)
    repeated = len(rows) > len(by_year) > 1 and all(np.ptp(values[own]) == 0 for own in by_year.values())
    parts = [at for at in apart if labels.kind_of(table, at) == "part" or labels.is_settled(table, at, options)]
    doubtful = [at for at in apart if at not in parts and not _follows(table, at, parts, rows)]
    if repeated and varied and not any(labels.is_settled(table, at, options) for at in apart):
        if not doubtful:
            raise ProcedureError(
                f'{table.path}: "{column.heading}" is the same in every row of a year, so it may be the year\'s total '
                "or each row's share. Give a total once a year, or list the labels to add up with only_rows"
            )
        column.note(f'"{column.heading}" is the same in every row of a year, and was counted once.')
        column.values = {year: float(values[own[0]]) for year, own in by_year.items()}
        return column
    if doubtful:
        raise labels.unlike(table, doubtful[0], f'and nothing shows that they are parts of one "{column.heading}"')
    if column.unit.kind == "share" or (column.role == "effort" and apart):
        raise labels.unlike(table, (apart or when.columns)[-1], f'whose "{column.heading}" cannot be added up')
    for at in apart:
        _note_parts(column, table, at, by_year)
    if len(set(map(_places(when).__getitem__, rows))) > len(by_year):
        column.note(f'"{column.heading}" was summed by year.')
        _check_whole_years(column, table, when, by_year)
    column.values = {year: float(values[own].sum()) for year, own in by_year.items()}
    return column


def _follows(table: Table, column: int, others: list[int], rows: list[int]) -> bool:
    """Whether a column only describes other labels, as the name of a fleet does its code."""
    cells = list(zip(table.texts(column), *map(table.texts, others), strict=True))
    return bool(others) and len({cells[row] for row in rows}) == len({cells[row][1:] for row in rows})


def _note_parts(column: Column, table: Table, at: int, by_year: dict[int, list[int]]) -> None:
    cells = table.texts(at)
    present = {year: {cells[row] for row in own} for year, own in by_year.items()}
    every = sorted(set().union(*present.values()))
    lacking = [year for year, own in present.items() if len(own) < len(every)]
    column.note(
        f'"{column.heading}" was summed over {table.name(at)} {quoted(every)}. '
        + (f"Not all of them have a value in {spans(lacking)}. " if lacking else "")
        + f"Set {labels.key_for(table, at)} to choose among them."
    )
    table.use(at, "label", detail=f"summed over {quoted(every, 4)}")


def _check_whole_years(column: Column, table: Table, when: When, by_year: dict[int, list[int]]) -> None:
    """A first or last year that lacks months which the others have is most likely unfinished."""
    months = {year: set((np.nan_to_num(when.shares[own]) * 12 + 1e-6) // 1) for year, own in by_year.items()}
    months = {year: own for year, own in months.items() if np.isfinite(when.shares[by_year[year]]).any()}
    for year, key, step in ((max(months), "last_year", -1), (min(months), "first_year", 1)):
        others = [own for other, own in months.items() if other not in (min(months), max(months))]
        others = others or [own for other, own in months.items() if other != year]
        if others and max(step * -month for month in months[year]) < min(max(step * -m for m in own) for own in others):
            raise ProcedureError(
                f'{table.path}: "{column.heading}" covers less of {year} than of the other years, so it is not that '
                f"whole year's. Set {key}={year + step}, or add the missing rows, with 0 if nothing was caught"
            )
    usual = np.median([len(own) for own in months.values()])
    if short := [year for year, own in months.items() if len(own) < usual]:
        column.note(f'"{column.heading}" has values for fewer parts of the year in {spans(short)} than in most years.')


def _kept_apart(column: Column, table: Table, values: Array, when: When, labelled: list[int]) -> list[Column]:
    years, rows = when.years.tolist(), list(range(len(table)))
    once = len(set(zip(years, values.tolist(), strict=True))) == len(set(years))
    labelled = [at for at in labelled if labels.kind_of(table, at) != "remark"]
    if once and len(set(years)) < len(years):
        if column.role:
            _refuse_repeats(table, when, labelled, rows)
        return [_with_values(column, values, when, rows)]
    apart = labels.telling_apart(table, labelled, _places(when), rows)
    if column.role != "index" and not column.said.statistic and not once:
        _refuse_repeats(table, when, apart, rows)
        raise labels.unlike(table, (apart or when.columns)[-1], f'each with its own "{column.heading}"')
    _refuse_repeats(table, when, apart, rows)
    if once:
        apart = [at for at in labelled if column.role == "index" and _names_surveys(table, at)]
    else:
        apart = apart or labels.telling_apart(table, labelled, years, rows)
    tags = [" ".join(dict.fromkeys(cells)) for cells in zip(*map(table.texts, apart), strict=True)] or [""] * len(rows)
    counts = np.unique([f"{tag} {year}" for tag, year in zip(tags, years, strict=True)], return_counts=True)[1]
    if counts.max() > 1 and np.median(counts) < _FEWEST_AVERAGED:
        apart.append(when.columns[-1])
        within = table.texts(apart[-1]) if when.columns[1:] else [f"month {int(12 * s) + 1}" for s in when.shares]
        tags = [f"{tag} {cell}".strip() for tag, cell in zip(tags, within, strict=True)]
    pieces = []
    for tag in dict.fromkeys(tags):
        own = [row for row in rows if tags[row] == tag]
        piece = _with_values(replace(column, label=tag, label_column=apart[0] if apart else None), values, when, own)
        if len(own) > len(piece.values):
            if column.role != "index":
                raise ProcedureError(f'{table.path}: "{column.heading}" has several values a year')
            column.note(f'"{piece.name}" has several values a year. Their plain mean was taken.')
            _check_whole_years(piece, table, when, {y: [r for r in own if years[r] == y] for y in piece.values})
        pieces.append(piece)
    if len(pieces) > 1:
        table.use(apart[0], "label", detail="it tells series apart")
        column.use(column.role, f"a series for each {table.name(apart[0])}")
    return pieces


def _names_surveys(table: Table, column: int) -> bool:
    """Whether labels that change from one year to another may mark a change of survey."""
    cells = table.texts(column)
    return all(cells) and 1 < len(set(map(labels.code, cells))) <= len(cells) / 2


def _with_values(column: Column, values: Array, when: When, rows: list[int]) -> Column:
    by_year: dict[int, list[int]] = defaultdict(list)
    for row in rows:
        by_year[int(when.years[row])].append(row)

    def mean(given: list[float]) -> float:
        return given[0] if len(set(given)) == 1 else sum(given) / len(given)

    shares = {year: mean(when.shares[own].tolist()) for year, own in by_year.items()}
    column.values = {year: mean(values[own].tolist()) for year, own in by_year.items()}
    column.shares = {year: share for year, share in shares.items() if np.isfinite(share)}
    return column
