"""Tables of yearly series: their columns, and the role that each has by its heading, a key, or its own table."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError
from procedures.tables import labels, names, units, vocabulary
from procedures.tables.cells import any_number, quoted
from procedures.tables.columns import Column
from procedures.tables.gathering import gather
from procedures.tables.meanings import AMOUNTS, is_bare_value, meaning
from procedures.tables.options import ReadOptions, listed
from procedures.tables.table import Table
from procedures.tables.times import clocks_of, find_clocks
from procedures.tables.vocabulary import says, words

_AT_MOST = re.compile(r"^(?:≤|<=?|=<|⩽|≦|max\.?|up to|no more than|at most|less than) ?", re.IGNORECASE)
_NEVER_NEGATIVE = (*AMOUNTS, "advice", "effort", "index", "mean length")
_MOST_TRIED = 12
"""Of more columns than this, not every set is tried as the parts of a total."""


def read_series(table: Table, options: ReadOptions, stock: str | None) -> list[Column]:
    """Every column of numbers in a table of years, with a value for each year."""
    clocks = find_clocks(table, options)
    timed = {clock.column for clock in clocks}
    asked = [*listed(options.catch_column), *listed(options.index_columns)]
    chosen = {at for at, name in enumerate(table.columns) if any(table.is_called(name, each) for each in asked)}
    firm = {at for at, name in enumerate(table.columns) if _must_be_numbers(table, at, name)}
    labelled = labels.label_columns(table, timed | chosen | firm, options)
    numeric = [
        at
        for at, name in enumerate(table.columns)
        if name and at not in timed and at not in labelled and not names.is_one_of(name, names.STOCK)
        if any(table.texts(at))
    ]
    for at in labelled:
        if labels.kind_of(table, at) in ("unit", "species"):
            table.use(at, labels.kind_of(table, at), keep=True)
    series = _naming_series(table, labelled, numeric, asked, stock)
    columns = [column_at(view, at, heading, options) for view, at, heading in _views(table, series, numeric)]
    _of_the_stock(columns, stock)
    _by_file_name(columns)
    rows = {column: _numbers(column) for column in columns}
    places = [at for at in (*timed, *labelled) if at != series and labels.kind_of(table, at) not in ("unit", "remark")]
    _find_parts(rows if series is None else _side_by_side(rows, places))
    found = []
    for column, values in rows.items():
        said = column.said._replace(quantity=column.role) if column.role in _NEVER_NEGATIVE else column.said
        own = clocks_of(column.table, column.position, said, clocks, options)
        varied = len(rows) > 1 and series is None
        found += gather(column, values, own, [at for at in labelled if at != series], options, varied)
    return found


def _must_be_numbers(table: Table, column: int, heading: str) -> bool:
    said = meaning(heading)
    bare = names.plain_name(heading) in ("catch", "catches", "landings", "discards", "effort", "advice")
    return said.sure and said.quantity != "index" and (bare or not labels.is_words(table, column))


def _naming_series(
    table: Table, labelled: list[int], numeric: list[int], asked: list[str], stock: str | None
) -> int | None:
    """In a table with one column of values, the column that says which series each row is of."""
    values = [at for at in numeric if not meaning(table.columns[at]).statistic]
    if sum(is_bare_value(table.columns[at]) for at in values) != 1 or any(
        meaning(table.columns[at]).quantity for at in values
    ):
        return None

    def known(column: int) -> int:
        cells = set(table.texts(column))
        return sum(bool(meaning(cell).quantity) or any(table.is_called(cell, name) for name in asked) for cell in cells)

    candidates = [at for at in labelled if labels.kind_of(table, at) not in ("unit", "remark")]
    if candidates and known(best := max(candidates, key=known)):
        return best
    if any(table.is_called(table.columns[at], name) for at in values for name in asked):
        return None
    unknown = [at for at in candidates if not labels.kind_of(table, at) and len(set(table.texts(at))) > 1]
    return unknown[0] if len(unknown) == 1 else None


def _views(table: Table, series: int | None, numeric: list[int]) -> list[tuple[Table, int, str]]:
    """The rows, the column and the name of each series."""
    if series is None:
        return [(table, at, table.columns[at]) for at in numeric]
    cells = table.texts(series)
    table.refuse(np.array(cells) == "", series, "names no series. Give every row its series, or delete the row")
    table.use(series, "name of the series")
    views = []
    for name in dict.fromkeys(cells):
        view = replace(table, rows=[row for row, cell in zip(table.rows, cells, strict=True) if cell == name])
        for at in numeric:
            table.use(at, "values of the series")
            if any(view.texts(at)):
                views.append((view, at, name if is_bare_value(table.columns[at]) else f"{name} {table.columns[at]}"))
    return views


def column_at(table: Table, position: int, heading: str, options: ReadOptions) -> Column:
    """A column with the role that its heading or a key gives, and no values yet."""
    said = meaning(heading)
    column = Column(
        table=table,
        position=position,
        heading=heading,
        said=said,
        role=said.statistic or said.quantity,
        unit=table.unit(position, options, heading),
    )
    stated = next((role for name, role in options.roles.items() if column.answers_to(name)), None)
    if any(map(column.answers_to, listed(options.index_columns))):
        stated = "index"
    elif any(map(column.answers_to, listed(options.catch_column))) and column.role not in ("landings", "discards"):
        stated = "catch"
    if stated:
        column.role, column.stated = stated.replace("mean-length", "mean length"), True
    return column


def _of_the_stock(columns: list[Column], stock: str | None) -> None:
    """Where stocks stand side by side, as `bream, mullet` or `catch_bream, catch_mullet`, keep the one asked for."""
    name = meaning(stock or "")
    if not stock or name.quantity or not name.qualifiers or name.qualifiers <= vocabulary.FLEETS:
        return
    own = [column for column in columns if name.qualifiers <= column.said.qualifiers and not column.stated]
    for column in own:
        rivals = [other for other in columns if other not in own and other.role == column.role and not other.stated]
        if column.role:
            for other in (other for other in rivals if other.said.qualifiers):
                other.role, other.said = "", other.said._replace(sure=False)
                column.note(f'"{other.heading}" was taken as of another stock than "{stock}".')
            column.said = column.said._replace(qualifiers=column.said.qualifiers - name.qualifiers)
        elif column.said.qualifiers == name.qualifiers and not any(other.role in AMOUNTS for other in columns):
            column.role = meaning(column.table.path.stem).quantity or "catch"
            column.said = column.said._replace(quantity=column.role, qualifiers=frozenset())
            column.note(
                f'Column "{column.heading}" was taken as the {column.role} of that stock. '
                f"If it is not, set roles.{column.handle}."
            )


def _by_file_name(columns: list[Column]) -> None:
    """Columns that say only `value`, a unit or a fleet hold what their file is named for."""
    if not columns:
        return
    fleets = [column for column in columns if _is_fleet(column)]
    for column in columns:
        if (
            fleets and names.bare_key(column.heading) == "bt" and not column.stated
        ):  # Beam trawl, and not CMSY's biomass.
            column.role = ""
            fleets.append(column)
    if any(column.role and not column.said.statistic for column in columns):
        return
    table = columns[0].table
    quantity = meaning(table.path.stem).quantity
    bare = [column for column in columns if is_bare_value(column.heading) and not column.role]
    corner = (meaning(name).quantity for at, name in enumerate(table.columns) if labels.is_words(table, at))
    quantity = next((each for each in corner if each in AMOUNTS), quantity)
    weighed = len(bare) == 1 and (bare[0].unit.kind == "mass" or _has_masses(bare[0].table))
    for column in bare if len(bare) == 1 else fleets if quantity in AMOUNTS else []:
        if role := quantity or ("catch" if weighed else ""):
            column.role, column.said = role, column.said._replace(quantity=role)
            reason = "the file is named so" if quantity else "it is a weight"
            column.note(f'"{column.heading}" was taken as {role}, because {reason}. If not, set roles.{column.handle}.')


def _is_fleet(column: Column) -> bool:
    said = {word for word in column.said.qualifiers if not word.isdecimal()}
    return not column.role and bool(said) and said <= vocabulary.FLEETS


def _has_masses(table: Table) -> bool:
    return any(
        all(units.is_unit(cell) and units.unit_in(cell).kind == "mass" for cell in set(table.texts(at)))
        for at in range(len(table.columns))
    )


def _numbers(column: Column) -> Array:
    """The value of each row. A column that is not all numbers has a fault, which counts only if it is used."""
    table, at = column.table, column.position
    if column.role == "advice" and (signed := [cell for cell in table.cells(at) if _AT_MOST.match(cell)]):
        cells = [_AT_MOST.sub("", cell) if _AT_MOST.match(cell) else cell for cell in table.cells(at)]
        table = table.rewritten(at, table.columns[at], cells)
        column.note(f'Advice such as "{signed[-1]}" was read as that amount.')
    elif all(cell.endswith("%") for cell in filter(None, table.texts(at))):
        table = table.rewritten(at, table.columns[at], [cell.rstrip("% ") for cell in table.cells(at)])
        column.unit = column.unit if column.unit.kind == "share" else units.unit_in("%")
    try:
        return table.numbers(at, negative=column.role not in _NEVER_NEGATIVE)
    except ProcedureError as error:
        if column.stated or (column.said.sure and column.role in _NEVER_NEGATIVE):
            raise
        column.fault = error
        if all(any_number(cell) is None for cell in table.texts(at)):
            column.role = ""
        return np.full(len(table), np.nan)


def _side_by_side(rows: dict[Column, Array], places: list[int]) -> dict[Column, Array]:
    """Series from different rows of a table, lined up by their years and labels."""
    placed = {
        column: dict(zip(zip(*map(column.table.texts, places), strict=True), values.tolist(), strict=True))
        for column, values in rows.items()
    }
    every = list(dict.fromkeys(place for own in placed.values() for place in own))
    return {column: np.array([own.get(place, np.nan) for place in every]) for column, own in placed.items()}


def _find_parts(rows: dict[Column, Array]) -> None:
    """Columns that add up to a catch in every row are its parts, whatever they are called."""
    totals = [column for column in rows if column.role in AMOUNTS]
    if not any(column.role == "catch" for column in totals):
        totals += [column for column in rows if is_bare_value(column.heading) and column.said.total and not column.role]
    for total in sorted(totals, key=lambda column: -np.nansum(rows[column] * column.unit.size)):
        while total.role != "part" and (parts := _adding_up(total, rows)):
            if not total.role and not any(part.role in AMOUNTS or _is_fleet(part) for part in parts):
                break
            roles = {part.role for part in parts}
            total.role = total.role or (roles.pop() if len(roles) == 1 and roles <= set(AMOUNTS) else "catch")
            total.said = total.said._replace(quantity=total.role, total=True)
            total.note(f'{quoted(part.heading for part in parts)} add up to "{total.heading}", and are parts of it.')
            total.parts = total.parts or parts
            for part in parts:
                if part.role == total.role or part.role not in AMOUNTS:
                    part.role, part.said = "part", part.said._replace(quantity=total.role)


def _adding_up(total: Column, rows: dict[Column, Array]) -> list[Column]:
    given = np.isfinite(rows[total])
    whole, sizes = rows[total][given], {}
    for column, values in rows.items():
        part = np.nan_to_num(values[given])
        if column.unit.kind == total.unit.kind == "mass":
            part = part * column.unit.size / total.unit.size
        a_rate = says(column.heading, frozenset({"index", "idx", "cpue", "lpue"})) and len(words(column.heading)) < 3
        free = column.role in ("", "index", *AMOUNTS) and not (column.stated and column.role != "index")
        if column is not total and free and not a_rate and part.any() and ((part >= 0) & (part <= whole * 1.01)).all():
            sizes[column] = part
    if len(sizes) < 2:
        return []
    step = max(labels.rounding(values) for values in (whole, *sizes.values()))
    counts = range(2, len(sizes) + 1) if len(sizes) <= _MOST_TRIED else range(len(sizes) - 1, len(sizes) + 1)
    best: tuple[float, list[Column]] = (np.inf, [])
    for parts in (parts for count in counts for parts in combinations(sizes, count)):
        if all(part.role in AMOUNTS and part.role != total.role and total.role for part in parts):
            continue
        summed = sum(sizes[part] for part in parts)
        gaps, known = abs(summed - whole), np.greater(summed, 0)
        allowed = np.minimum(step * (len(parts) + 1) / 2, 0.02 * whole) + 1e-6 * whole
        if any(not (part.role in AMOUNTS or _is_fleet(part) or (sizes[part] > allowed).any()) for part in parts):
            continue  # Within the rounding, any small column would fit.
        if known.sum() > 2 and (gaps <= allowed)[known].all() and gaps.sum() < best[0]:
            best = (gaps.sum(), list(parts))
    return best[1]
