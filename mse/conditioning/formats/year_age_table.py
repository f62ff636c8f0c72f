"""The table with a row for each year and age."""

from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.formats.assembly import FIT_INSTEAD, Contents, NoAssessmentError, assemble, check_size
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.choosing import chosen_stock
from procedures.settings import ProcedureError, Years
from procedures.tables import names
from procedures.tables.cells import quoted
from procedures.tables.files import load
from procedures.tables.openmse import is_openmse
from procedures.tables.options import DEFAULTS, ReadOptions
from procedures.tables.table import Table, read_table, tabulate

NEEDED = {
    "numbers": ("n", "stock.n", "numbers", "number", "stock numbers", "naa", "abundance"),
    "f": ("f", "harvest", "fishing mortality", "faa"),
    "m": ("m", "natural mortality", "natmor", "nm"),
    "maturity": ("maturity", "mat", "matprop", "proportion mature", "mo"),
    "stock_weight": ("stock_weight", "stock.wt", "west", "sw", "weight", "wt"),
    "catch_weight": ("catch_weight", "catch.wt", "weca", "cw", "weight", "wt"),
}
OPTIONAL = {
    "landed_share": ("landed_share", "landed fraction", "landing fraction", "land.frac", "lf"),
    "landings_weight": ("landings_weight", "landings.wt", "landing weight", "lw"),
    "discards_weight": ("discards_weight", "discards.wt", "discard weight", "dw"),
    "f_before_spawning": ("f_before_spawning", "harvest.spwn", "fprop", "prop.f", "pf"),
    "m_before_spawning": ("m_before_spawning", "m.spwn", "mprop", "prop.m", "pm"),
    "catch_numbers": ("catch_numbers", "catch.n", "canum", "cn"),
    "landings_numbers": ("landings_numbers", "landings.n"),
    "discards_numbers": ("discards_numbers", "discards.n"),
}
REPLICATE = ("replicate", "iter", "iteration", "sim", "draw", "rep")
SEX = (*names.SEX, "unit")


def read_year_age_table(path: Path, stock: str | None, last_year: int | None) -> AssessedStock:
    try:
        table, stock = _table_of(path, stock)
    except ProcedureError as error:
        raise NoAssessmentError(str(error)) from None
    if lacking := [aliases[0] for aliases in (names.YEAR, names.AGE, *NEEDED.values()) if not table.has(*aliases)]:
        way_out = FIT_INSTEAD if {"n", "f"} <= set(lacking) else "Add or rename them"
        raise (NoAssessmentError if {"age", "f"} & set(lacking) and len(lacking) > 2 else ProcedureError)(
            f"{path} lacks the columns {quoted(lacking)} of an assessment by year and age. "
            f"It has {quoted(filter(None, table.columns), 30) or 'no column names'}. {way_out}"
        )
    table.check_width()
    table = _rows_of(table, stock)
    years, ages = _whole(table, table.position(*names.YEAR)), _ages(table)
    sexes, replicates = _levels(table, SEX), _levels(table, REPLICATE)
    places = (years - years.min(), ages - ages.min(), sexes[0], replicates[0])
    shape = tuple(int(place.max()) + 1 for place in places)
    check_size(path, shape[0], shape[1], shape[2] * shape[3])
    cells = np.ravel_multi_index(places, shape)
    _check_once_each(table, cells, shape, (years.min(), ages.min()), (sexes[1], replicates[1]))

    columns = {name: table.find(*aliases) for name, aliases in (NEEDED | OPTIONAL).items()}
    at_age: dict[str, Array] = {}
    for name, column in columns.items():
        if column is not None and (name in NEEDED or any(table.texts(column))):
            values = table.numbers(column, negative=False)
            if name == "maturity":
                table.refuse(values > 1.001, column, "is above 1. Write a share, from 0 to 1")
            at_age[name] = values[np.argsort(cells)].reshape(shape)
    used = {*columns.values(), *(table.find(*each) for each in (names.YEAR, names.AGE, names.STOCK, SEX, REPLICATE))}
    notes = list(table.notes)
    if unused := [name for at, name in enumerate(table.columns) if name and at not in used]:
        notes.append(f"Columns not used: {quoted(unused)}.")
    if ("f_before_spawning" in at_age) != ("m_before_spawning" in at_age):
        notes.append("Only one of f_before_spawning and m_before_spawning is given. The other is taken as 0.")
    if shape[2] > 1:
        notes.append(
            f"{quoted(sexes[1])} were folded into one, with the same total numbers, SSB and catch in every year."
        )
    called = {name: f'column "{table.name(at)}"' for name, at in columns.items() if at is not None}
    contents = Contents(
        source=path, first_year=int(years.min()), first_age=int(ages.min()), at_age=at_age, called=called, notes=notes
    )
    return assemble(contents, last_year)


def _table_of(path: Path, stock: str | None) -> tuple[Table, str | None]:
    """And `stock`, unless it served to choose a workbook's sheet."""
    try:
        sheet = load(path, DEFAULTS)
    except ProcedureError as error:
        if "Set sheet" not in str(error):
            raise
        try:
            return read_table(path, ReadOptions(sheet=stock)), None
        except ProcedureError as again:
            raise ProcedureError(str(again).replace("Set sheet", "Set stock.assessment_stock")) from None
    if is_openmse(sheet):
        raise ProcedureError(f"{path} is an openMSE file, which holds no assessment. {FIT_INSTEAD}")
    return tabulate(sheet, DEFAULTS), stock


def _rows_of(table: Table, stock: str | None) -> Table:
    column = table.find(*names.STOCK)
    if column is None or not any(stocks := table.texts(column)):
        return table
    table.refuse(np.array(stocks) == "", column, "names no stock. Give every row its stock")
    name = chosen_stock(table.path, list(dict.fromkeys(stocks)), stock)
    return table.select(row for row, each in enumerate(stocks) if each == name)


def _whole(table: Table, column: int) -> Years:
    values = table.numbers(column)
    table.refuse(
        ~((values >= 0) & (values < 1e4) & (values == values.round())),
        column,
        "is not a whole number from 0 to 9999. Correct it",
    )
    return values.astype(np.int64)


def _ages(table: Table) -> Years:
    column = table.position(*names.AGE)
    cells = table.cells(column)
    plus = np.array([cell.endswith("+") for cell in cells])
    bare = [cell[:-1].strip() if marked else cell for cell, marked in zip(cells, plus, strict=True)]
    ages = _whole(table.rewritten(column, table.columns[column], bare), column)
    table.refuse(
        plus & (ages < ages.max()),
        column,
        f"is a plus group below the last age, {ages.max()}. Use the same ages in every year",
    )
    return ages


def _levels(table: Table, aliases: tuple[str, ...]) -> tuple[Years, list[str]]:
    """Each row's place among a column's labels, in the order in which they first come, and those labels."""
    column = table.find(*aliases)
    if column is None or not any(texts := table.texts(column)):
        return np.zeros(len(table), np.int64), [""]
    table.refuse(np.array([not text for text in texts]), column, "has no label. Give one in every row")
    places = {label: place for place, label in enumerate(dict.fromkeys(texts))}
    return np.array([places[text] for text in texts]), list(places)


def _check_once_each(
    table: Table, cells: Years, shape: tuple[int, ...], first: tuple[int, int], labels: tuple[list[str], list[str]]
) -> None:
    counts = np.bincount(cells, minlength=int(np.prod(shape)))
    if (counts == 1).all():
        return
    cell = int(counts.argmax() if counts.max() > 1 else counts.argmin())
    year, age, sex, replicate = np.unravel_index(cell, shape)
    place = f"year {first[0] + year}, age {first[1] + age}"
    place += f", {quoted([labels[0][sex]])}" * (shape[2] > 1) + f", replicate {labels[1][replicate]}" * (shape[3] > 1)
    if not counts[cell]:
        raise ProcedureError(f"{table.path} has no row for {place}. Give every year all the ages, with no gaps")
    one, other = (table.rows[row].number for row in np.flatnonzero(cells == cell)[:2])
    raise ProcedureError(
        f"{table.path}, rows {one} and {other} are both for {place}. Delete one, or tell them apart in a column "
        '"replicate" or "sex". A table by season or area must first be reduced to one row a year'
    )
