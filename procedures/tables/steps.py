"""Catch and effort by day, week, month or pass, for the depletion methods."""

import calendar
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Data, Series, Steps
from procedures.settings import ProcedureError, Years
from procedures.tables import labels, names, vocabulary
from procedures.tables.cells import any_number, quoted
from procedures.tables.dates import month_number
from procedures.tables.meanings import meaning
from procedures.tables.options import ReadOptions, listed
from procedures.tables.table import Table
from procedures.tables.times import When, clocks_of, find_clocks, read_times
from procedures.tables.vocabulary import says, words

MOST_STEPS = 20_000
_DAY = 1 / 365.25
_WEEK = ("week", "wk", "week no", "week number", "semana", "semaine", "woche", "settimana", "uke")
_COUNTERS: tuple[tuple[tuple[str, ...], float | None], ...] = (
    (("step", "time step", "pass", "occasion", "removal", "run", "period", "paso"), None),
    (_WEEK, 7 * _DAY),
    ((*names.DAY, *names.DAY_OF_YEAR), _DAY),
    (names.MONTH, 1 / 12),
)
"""Headings that number the steps, and the years that such a step lasts."""
_MEAN = frozenset({"mean", "avg", "average", "individual", "body", "medio", "moyen", "mittel"})


class _Grid(NamedTuple):
    """The step of each row, and what is known of the steps."""

    steps: Years
    column: int
    length: float | None = None
    dates: tuple[str, ...] = ()
    """Of every step from the first to the last. Each starts with its year."""


def read_steps(tables: list[Table], options: ReadOptions) -> Data:
    """The steps of the one table that has effort, with the catch of each calendar year."""
    with_effort = [table for table in tables if _columns(table, "effort", options)]
    if not with_effort:
        raise ProcedureError("the files hold no catch and effort by step. Add a column named effort")
    if len(with_effort) > 1:
        raise ProcedureError(f"{quoted(each.path.name for each in with_effort)} all hold effort. Put the steps in one")
    table = _in_years(_without_totals(with_effort[0]), options)
    at_catch, at_effort, at_weight = (_column(table, role, options) for role in ("catch", "effort", "mean weight"))
    if at_catch is None or at_effort is None:
        raise ProcedureError(f"{table.path} has effort but no catch. Add a column named catch, or set catch_column")
    grid, notes = _grid(table, options), list[str]()
    catch, effort = (table.numbers(at, negative=False) for at in (at_catch, at_effort))
    table.refuse(np.isnan(catch) & (effort > 0), at_catch, "is not a catch. Every removal counts: give it, or a guess")
    catch = np.nan_to_num(catch)
    effort = np.where(np.isnan(effort) & (catch == 0), 0, effort)
    first, count = int(grid.steps.min()), int(np.ptp(grid.steps)) + 1
    places = grid.steps - first
    _check_repeats(table, grid, options, notes)
    if skipped := count - len(set(places.tolist())):
        notes.append(f"Steps with no row were taken as closed to fishing: {skipped} of {count}.")
    for role, at in (("catch", at_catch), ("effort", at_effort), ("mean weight", at_weight), ("step", grid.column)):
        if at is not None:
            table.use(at, role, table.unit(at, options).name)
    amount, numbers = _in_numbers(table, catch, places, at_catch, at_weight, options, notes)
    amount, numbers, effort = (np.bincount(places, each, count).astype(float) for each in (amount, numbers, effort))
    years = np.array([int(each[:4]) for each in grid.dates]) if grid.dates else np.ones(count, np.int64)
    steps = Steps(
        numbers=numbers[None],
        effort=effort[None],
        weights=None if at_weight is None else (amount / np.where(numbers > 0, numbers, np.nan))[None],
        first_step=first,
        length=grid.length,
        years=years if grid.dates else None,
        dates=grid.dates,
        notes=tuple(notes),
    )
    catches = Series(values=np.bincount(years - years[0], amount).astype(float)[None], first_year=int(years[0]))
    return Data(replicates=1, year=int(years[-1]) + 1, advice_year=int(years[-1]), catches=catches, steps=steps)


def _role(table: Table, at: int, options: ReadOptions) -> str:
    heading = table.columns[at]
    if any(table.is_called(heading, name) for name in listed(options.catch_column)):
        return "catch"
    if stated := table.stated(options.roles, at):
        return {"landings": "catch", "numbers": "catch"}.get(stated, stated.replace("-", " "))
    said = meaning(heading)
    if names.is_one_of(heading, names.MEAN_WEIGHT) or (says(heading, _MEAN) and says(heading, vocabulary.WEIGHT)):
        return "mean weight"
    rest = " ".join(word for word in words(heading) if word not in vocabulary.COUNT)
    quantity = said.quantity or (meaning(rest).quantity if rest else "catch" if heading else "")
    if said.statistic or (quantity in ("catch", "landings") and options.catch_column):
        return ""
    return "catch" if quantity == "landings" else quantity


def _columns(table: Table, role: str, options: ReadOptions) -> list[int]:
    found = [at for at in range(len(table.columns)) if _role(table, at, options) == role and any(table.texts(at))]
    return [at for at in found if table.stated(options.roles, at)] or found


def _column(table: Table, role: str, options: ReadOptions) -> int | None:
    if len(found := _columns(table, role, options)) > 1:
        raise ProcedureError(
            f"{table.path}: {quoted(map(table.name, found))} may each be the {role}. "
            f"Choose one, as roles.{table.handle(found[0])}={role.replace(' ', '-')}"
        )
    return next(iter(found), None)


def _without_totals(table: Table) -> Table:
    timed = (*names.YEAR, *names.DATE, *(alias for aliases, _ in _COUNTERS for alias in aliases))
    cells = [table.texts(at) for at, name in enumerate(table.columns) if not at or names.is_one_of(name, timed)]
    kept = [row for row in range(len(table)) if not any(labels.is_total(each[row]) for each in cells)]
    return replace(table, rows=[table.rows[row] for row in kept]) if kept else table


def _when(table: Table, options: ReadOptions) -> When | None:
    """None if the table has neither years nor dates."""
    try:
        clocks = find_clocks(table, options)
    except ProcedureError:
        return None
    return read_times(table, clocks_of(table, len(table.columns), meaning("catch"), clocks, options), options)


def _in_years(table: Table, options: ReadOptions) -> Table:
    if not (options.first_year or options.last_year) or (when := _when(table, options)) is None:
        return table
    kept = np.flatnonzero((when.years >= (options.first_year or 0)) & (when.years <= (options.last_year or 9999)))
    if not kept.size:
        raise ProcedureError(f"{table.path} has no steps in those years. Check first_year and last_year")
    return replace(table, rows=[table.rows[row] for row in kept])


def _grid(table: Table, options: ReadOptions) -> _Grid:
    """Dates give the steps, unless a column numbers them otherwise."""
    when = _when(table, options)
    counters = [(at, length) for aliases, length in _COUNTERS if (at := table.find(*aliases)) is not None]
    counters = [(at, None) for at in _columns(table, "step", options)] or counters
    counters = [(at, length) for at, length in counters if not when or at not in when.columns]
    dated = None
    if when is not None:
        for at in when.columns:
            table.use(at, "time")
        if np.isfinite(when.shares).any():
            table.refuse(np.isnan(when.shares), when.columns[-1], "gives no time of year. Fill it in")
            dated = _of_dates(table, when)
    if dated and (not counters or counters[0][1]):
        return dated
    if not counters:
        raise ProcedureError(
            f"{table.path} has no times within the year. Add a column named date, month, week, day or step"
        )
    at, length = counters[0]
    steps = _counted(table, at, length)
    if dated:
        if not np.ptp(steps - dated.steps):
            table.use(at, "step")
            return dated._replace(steps=steps)
        if len(set(steps.tolist())) < len(set(dated.steps.tolist())):
            return dated
    elif when is not None and length == 7 * _DAY:
        table.refuse((steps < 1) | (steps > 53), at, "is not a week of the year. Give 1 to 53")
        mondays = [date.fromisocalendar(year, 1, 1).toordinal() for year in when.years.tolist()]
        return _of_days(table, np.array(mondays) + 7 * (steps - 1) + 3, at, 7)
    elif when is not None and np.ptp(when.years) and len(set(steps.tolist())) < len(steps):
        raise ProcedureError(
            f'{table.path}: "{table.name(at)}" starts again each year. Give dates, or choose one year with first_year '
            "and last_year"
        )
    return _checked(table, _Grid(steps, at, length))


def _counted(table: Table, at: int, length: float | None) -> Years:
    """A column's whole numbers. Months and weeks may run on into the next year."""
    cells = table.texts(at)
    values = np.array([(month_number(cell) if length == 1 / 12 else None) or any_number(cell) for cell in cells], float)
    table.refuse(~(abs(values) < 1e9) | (values % 1 != 0), at, "is not the number of a step. Give a whole number")
    steps = values.astype(np.int64)
    falls = np.flatnonzero(np.diff(steps) < 0)
    if length and not table.has(*names.YEAR) and len(falls) == 1 and len(steps) > 2 and steps[-1] < steps[0]:
        steps[falls[0] + 1 :] += max(round(1 / length), steps.max())
    return steps


def _checked(table: Table, grid: _Grid) -> _Grid:
    if np.ptp(grid.steps) >= MOST_STEPS:
        raise table.error(
            int(abs(grid.steps - np.median(grid.steps)).argmax()),
            grid.column,
            f"makes more than the limit of {MOST_STEPS:,} steps. Correct it, or use longer steps",
        )
    return grid


def _of_dates(table: Table, when: When) -> _Grid:
    """Months or quarters, if each has one date and those are alike; otherwise the days between dates."""
    times = zip(when.years.tolist(), when.shares.tolist(), strict=True)
    days = np.array([date(y, 1, 1).toordinal() + int(min(s, 0.9999) * (365 + calendar.isleap(y))) for y, s in times])
    dates = list(map(date.fromordinal, days.tolist()))
    months = np.array([12 * each.year + each.month - 1 for each in dates])
    twelfths = 12 * (when.years + when.shares)
    gaps = np.diff(np.unique(days))
    if abs(twelfths - twelfths.round()).max() < 0.061 and len({each.day for each in dates}) > 1 and gaps.min() > 24:
        months = twelfths.round().astype(np.int64)  # Decimal years, at the start of each month.
    elif gaps.size and (gaps.min() < 28 or (gaps == 28).all()):
        return _of_days(table, days, when.columns[-1], int(np.gcd.reduce(days - days.min())))
    first, stride = int(months.min()), int(np.gcd.reduce(months - months.min())) or 1
    if stride >= 12:
        raise ProcedureError(f"{table.path} has one time in each year. Give catch and effort by day, week or month")
    grid = _checked(table, _Grid((months - first) // stride + 1, when.columns[-1], stride / 12))
    return grid._replace(dates=tuple(f"{m // 12:04}-{m % 12 + 1:02}" for m in range(first, months.max() + 1, stride)))


def _of_days(table: Table, days: Years, column: int, stride: int) -> _Grid:
    grid = _checked(table, _Grid((days - days.min()) // stride + 1, column, stride * _DAY))
    return grid._replace(dates=tuple(str(date.fromordinal(day)) for day in range(days.min(), days.max() + 1, stride)))


def _check_repeats(table: Table, grid: _Grid, options: ReadOptions, notes: list[str]) -> None:
    """Rows of one step are added up, if a label such as the vessel tells them apart."""
    if len(set(grid.steps.tolist())) == len(table):
        return
    parts = [at for at in labels.label_columns(table, (), options) if labels.kind_of(table, at) == "part"]
    seen: dict[object, int] = {}
    for row, place in enumerate(zip(grid.steps.tolist(), *map(table.texts, parts), strict=True)):
        if (first := seen.setdefault(place, row)) != row:
            raise table.error(
                row,
                grid.column,
                f"is also in row {table.rows[first].number}. Keep one row for each step, or add a column that tells "
                "them apart, such as vessel",
            )
    notes.append(
        f"Catch and effort were summed over {quoted(map(table.name, parts))}. Their efforts must be in one unit: "
        "if not, choose among them with only_rows."
    )


def _in_numbers(
    table: Table,
    catch: Array,
    places: Years,
    at_catch: int,
    at_weight: int | None,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Array, Array]:
    """Each row's catch in the unit of biomass, and in fish."""
    unit = table.unit(at_catch, options)
    if at_weight is None:
        if unit.kind == "mass":
            notes.append(f"There are no mean weights, so abundance is in {unit.name}, and the fish do not grow.")
        return catch, catch
    weights, each = table.numbers(at_weight, negative=False), table.unit(at_weight, options)
    table.refuse((weights == 0) & (catch > 0), at_weight, "is not a mean weight. Leave it empty if there is none")
    if not (known := np.flatnonzero(weights > 0)).size:
        raise table.error(0, at_weight, "is not a mean weight. Give some, or remove the column")
    if lacking := int((np.isnan(weights) & (catch > 0)).sum()):
        notes.append(f"Mean weights were interpolated for the catches that have none: {lacking}.")
    known = known[np.argsort(places[known], kind="stable")]
    weights = np.where(weights > 0, weights, np.interp(places, places[known], weights[known]))
    if unit.kind == "count":
        notes.append(f"Abundance is in {unit.name}, and biomass is that times the mean weight.")
        return catch * weights, catch
    if unit.kind == each.kind == "mass":
        return catch, catch * (unit.size / each.size) / weights
    notes.append(
        f'"{table.name(at_catch)}" was taken as a weight in the unit of "{table.name(at_weight)}". If it is not, set '
        f"units.{table.handle(at_catch)} and units.{table.handle(at_weight)}, to t, kg, g or numbers."
    )
    return catch, catch / weights
