"""Users' data files, as the `Data` that procedures take."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from procedures.data import Data, Steps
from procedures.length_screening import rescaled
from procedures.settings import ProcedureError
from procedures.tables import labels, names, shapes
from procedures.tables.cells import quoted, tidy
from procedures.tables.columns import Column
from procedures.tables.files import Sheet, content_of, sheet_of
from procedures.tables.frames import frame_sheet, is_frame
from procedures.tables.intercatch import intercatch_table, is_intercatch
from procedures.tables.layouts import read_tally
from procedures.tables.lowestoft_data import holds_inputs, read_inputs
from procedures.tables.merging import merge
from procedures.tables.openmse import is_openmse, read_openmse
from procedures.tables.options import DEFAULTS, ReadOptions, listed
from procedures.tables.packed import R_START, REPORT_START, unpacked
from procedures.tables.prepared import Prepared, with_traits
from procedures.tables.series import read_series
from procedures.tables.steps import read_steps
from procedures.tables.table import ColumnUse, Table, tabulate
from procedures.tables.tally import Tally

if TYPE_CHECKING:
    import pandas as pd

Paths: TypeAlias = "str | PathLike[str] | pd.DataFrame | Iterable[str | PathLike[str] | pd.DataFrame]"

__all__ = ["ColumnUse", "Reading", "StockFiles", "read_data", "read_stocks"]


@dataclass(frozen=True)
class Reading:
    """One stock's data, and plain sentences on how they were read."""

    data: Data
    notes: list[str]
    stock: str
    """Its name in the Stock column, or else the name of the first file."""
    columns: list[ColumnUse] = field(default_factory=list)
    """Every column of every file."""
    max_age: int | None = None
    """The plus group of the stock, if a file states it."""


@dataclass(frozen=True)
class _File:
    path: Path
    held: Table | dict[str, Prepared]
    """A table; or what another program's file holds, by stock, or under "" if it names none."""
    stocks: dict[str, list[int]]
    """The rows of each stock in a table. Empty if the file names none."""


class StockFiles:
    """Files that are parsed once, and then read stock by stock. Only a fault of a whole file is raised on opening."""

    def __init__(self, paths: Paths, options: ReadOptions = DEFAULTS) -> None:
        self._files = _open(paths, options)
        self.stocks = _stocks(self._files)
        """The names in their Stock columns, in order. Files with no such column are one stock."""

    def find(self, stock: str | None) -> str:
        """A stock's name as the files spell it. None stands for the only one."""
        stocks, named = self.stocks, _named(self._files)
        if not stocks:
            return stock or self._files[0].path.stem
        if stock is None and len(stocks) > 1:
            raise ProcedureError(f"{named}: there are {len(stocks)} stocks, {quoted(stocks, 30)}. Choose with --stock")
        wanted = stocks[0] if stock is None else tidy(stock)
        matches = [wanted] if wanted in stocks else [name for name in stocks if name.casefold() == wanted.casefold()]
        if len(matches) != 1:
            nearest = matches or get_close_matches(wanted, stocks, 5)
            hint = f"The nearest are {quoted(nearest)}" if nearest else f"Choose from {quoted(stocks, 30)}"
            raise ProcedureError(f'{named}: there is no stock "{stock}". {hint}')
        return matches[0]

    def read(self, stock: str | None, options: ReadOptions) -> Reading:
        """A stock's data, merged from all the files."""
        return _read(self._files, self.find(stock), options)


def read_data(paths: Paths, options: ReadOptions = DEFAULTS, stock: str | None = None) -> Reading:
    """The data of one stock. Files of several stocks need `stock`."""
    return StockFiles(paths, options).read(stock, options)


def read_stocks(paths: Paths, options: ReadOptions = DEFAULTS) -> dict[str, Reading | ProcedureError]:
    """Every stock in the files, in their order: its data, or what is wrong with them."""
    stock_files, readings = StockFiles(paths, options), dict[str, Reading | ProcedureError]()
    for stock in stock_files.stocks or [stock_files.find(None)]:
        try:
            readings[stock] = stock_files.read(stock, options)
        except ProcedureError as error:
            readings[stock] = error
    return readings


def _open(paths: Any, options: ReadOptions) -> list[_File]:
    """In the order given, but that Lowestoft and SAM files come last, as one set."""
    files: dict[Path, _File] = {}
    frames, of_a_set = 0, []
    for source in [paths] if isinstance(paths, str | PathLike) or is_frame(paths) else paths:
        if not is_frame(source) and not isinstance(source, str | PathLike):
            raise ProcedureError(f"data of type {type(source).__name__} cannot be read. Give paths or pandas tables")
        frames += is_frame(source)
        if not is_frame(source) and holds_inputs(Path(source)):
            of_a_set.append(Path(source))
            continue
        file = _of_sheet(frame_sheet(source, f"table {frames}"), options) if is_frame(source) else _of(source, options)
        files[file.path] = file
    if not files and not of_a_set:
        raise ProcedureError("there is no data file. Name at least one")
    return [*files.values(), *(_File(each.path, {"": each}, {}) for each in read_inputs(of_a_set))]


def _of(source: "str | PathLike[str]", options: ReadOptions) -> _File:
    path = Path(source)
    content = content_of(path)
    start = unpacked(path, content, 100)[0]
    if REPORT_START.match(start):
        raise ProcedureError(
            f"{path} is a Stock Synthesis report. Give it as stock.assessment in an experiment, and its data as tables"
        )
    if not R_START.match(start):
        return _of_sheet(sheet_of(path, content, options), options)
    from procedures.tables.flr_data import read_flr  # Its parser is slow to import.

    held = read_flr(path, unpacked(path, content)[0])
    return _File(path, held, {name: [] for name in held if name})


def _of_sheet(sheet: Sheet, options: ReadOptions) -> _File:
    if is_openmse(sheet):
        return _File(sheet.path, {"": read_openmse(sheet, options)}, {})
    table = intercatch_table(sheet, options) if is_intercatch(sheet) else tabulate(sheet, options)
    return _File(sheet.path, table, _rows_by_stock(table))


def _rows_by_stock(table: Table) -> dict[str, list[int]]:
    column = table.find(*names.STOCK)
    if column is None or not any(table.texts(column)):
        return {}
    stocks: dict[str, list[int]] = {}
    for row, name in enumerate(table.cells(column)):
        if not name:
            raise table.error(row, column, "names no stock. Give every row its stock, or delete the row")
        stocks.setdefault(str(name), []).append(row)
    return stocks


def _stocks(files: list[_File]) -> list[str]:
    return list(dict.fromkeys(stock for file in files for stock in file.stocks))


def _named(files: list[_File]) -> str:
    return ", ".join(str(file.path) for file in files)


def _read(files: list[_File], stock: str, options: ReadOptions) -> Reading:
    try:
        return (_by_step if options.layout == "steps" else _by_year)(files, stock, options)
    except ProcedureError as error:
        if any(len(file.stocks) > 1 for file in files):
            raise ProcedureError(f'stock "{stock}": {error}') from None
        raise


def _by_step(files: list[_File], stock: str, options: ReadOptions) -> Reading:
    tables = []
    for file in files:
        if isinstance(file.held, Table) and (not file.stocks or stock in file.stocks):
            table = file.held.select(file.stocks.get(stock, range(len(file.held))))
            table.check_width()
            table = replace(table, written=table.columns, uses={})
            tables.append(labels.chosen_rows(table, options, stock, files[0].path.stem))
    data = read_steps(tables, options)
    _check_keys(tables, [], options, _named(files))
    uses = [use for table in tables if table.uses for use in _uses(table)]
    notes = [f"{table.path.name}: {note}" for table in tables if table.uses for note in table.notes]
    return Reading(data, list(dict.fromkeys(notes)), stock, uses)


def _by_year(files: list[_File], stock: str, options: ReadOptions) -> Reading:
    """With the steps too, where the files have them."""

    def steps() -> Steps | None:
        try:
            return _by_step(files, stock, options).data.steps
        except ProcedureError:
            return None

    try:
        reading = _merged(files, stock, options)
    except ProcedureError as error:
        if options.layout is None and steps():
            raise ProcedureError(f"{error}. For a depletion model, set layout=steps") from None
        raise
    return replace(reading, data=replace(reading.data, steps=steps())) if reading.data.efforts else reading


def _merged(files: list[_File], stock: str, options: ReadOptions) -> Reading:
    notes: list[str] = []
    tables: list[Table] = []
    columns: list[Column] = []
    prepared: list[Prepared] = []
    tallies: dict[str, list[Tally]] = {"lengths": [], "ages": []}
    for file in files:
        if file.stocks and stock not in file.stocks:
            notes.append(f'{file.path.name} has no rows of "{stock}".')
            continue
        if isinstance(file.held, Table):
            table = file.held.select(file.stocks.get(stock, range(len(file.held))))
            table, own, counted = _opened(table, options, stock, files[0].path.stem)
        else:
            prepared.append(file.held[stock if file.stocks else ""])
            table, own, counted = prepared[-1].opened(options)
        if not file.stocks and any(len(other.stocks) > 1 for other in files):
            table.notes.insert(0, f'It has no Stock column, and was taken as data of "{stock}".')
        columns += own
        for kind, tally in counted:
            tallies[kind].append(tally)
        tables.append(table)
    for option, aliases in labels.GROUPS.items():
        if getattr(options, option) and not any(table.has(*aliases) for table in tables):
            notes.append(f"No file has a {option} column, so that option had no effect.")
    _check_keys(tables, columns, options, _named(files))
    data = merge(columns, tallies, options, _named(files), notes)
    if options.convert_lengths_to and (data.lengths or data.mean_lengths):
        data = _converted(data, options.convert_lengths_to, options.length_unit, _named(files), notes)
    data = with_traits(data, prepared, options, notes)
    if alike := [other for other in _stocks(files) if other != stock and names.key(other) == names.key(stock)]:
        notes.append(
            f'Rows of {quoted(alike)} were taken as another stock than "{stock}". If it is one, spell it alike.'
        )
    uses = [use for table in tables for use in _uses(table)]
    by_file = [f"{table.path.name}: {note}" for table in tables for note in table.notes]
    max_age = next((each.max_age for each in prepared if each.max_age), None)
    return Reading(data, list(dict.fromkeys(by_file + notes)), stock, uses, max_age)


def _opened(
    table: Table, options: ReadOptions, stock: str, first_file: str
) -> tuple[Table, list[Column], list[tuple[str, Tally]]]:
    table.check_width()
    table = shapes.plain(replace(table, written=table.columns, uses={}), options)
    table = labels.chosen_rows(table, options, stock, first_file)
    if shapes.holds_series_across(table, options):
        table = shapes.years_down(table)
    if found := read_tally(table, options):
        return found[1].table, [], [found]
    return table, read_series(table, options, stock), []


def _check_keys(tables: list[Table], columns: list[Column], options: ReadOptions, files: str) -> None:
    """Refuse a key that names no column."""
    headings = [(table, name) for table in tables for name in (*table.written, *table.columns) if name]
    for option in ("catch_column", "index_columns", "only_rows", "roles", "units"):
        given = getattr(options, option)
        for name in given if isinstance(given, dict) else listed(given):
            known = any(column.answers_to(name) for column in columns)
            if not known and not any(table.is_called(heading, name) for table, heading in headings):
                present = dict.fromkeys([*(heading for _, heading in headings), *(each.name for each in columns)])
                raise ProcedureError(f'{files}: there is no column "{name}". Set {option} from {quoted(present, 30)}')


def _uses(table: Table) -> list[ColumnUse]:
    """The use of each column of a file and each series in its rows. A note names the columns that had none."""
    filled = {table.origin(at) for at in range(len(table.columns)) if any(table.texts(at))}
    uses, unused = [], []
    for at, heading in enumerate(table.written):
        name = heading or f"column {at + 1}"
        if use := table.uses.get(at):
            uses.append(use)
        elif names.is_one_of(heading, names.STOCK):
            uses.append(ColumnUse(table.path.name, name, "stock"))
        elif heading or at in filled:
            uses.append(ColumnUse(table.path.name, name, "not used", detail="" if at in filled else "it is empty"))
        if (use and use.role == "not used") or (not use and at in filled and uses[-1].role != "stock"):
            unused.append(name)
    series = [use for place, use in table.uses.items() if isinstance(place, str)]
    if table.rows and (unused := unused + [use.column for use in series if use.role == "not used"]):
        table.notes.append(f"Columns not used: {quoted(unused)}.")
    return uses + series


def _converted(data: Data, wanted: str, given: str | None, named: str, notes: list[str]) -> Data:
    if (unit := data.lengths.unit if data.lengths else given) is None:
        raise ProcedureError(f"{named}: convert_lengths_to needs the unit of the files. Set length_unit to mm or cm")
    if unit == wanted:
        return data
    notes.append(f"Lengths were converted from {unit} to {wanted}.")
    return rescaled(data, 0.1 if wanted == "cm" else 10.0, wanted)
