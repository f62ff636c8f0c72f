"""openMSE's Data file: a label in the first column, and its values across."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
from pydantic import ValidationError

from fishmse_common.settings import Array
from procedures.assumptions import Assumptions
from procedures.settings import ProcedureError, Years
from procedures.tables import limits
from procedures.tables.cells import Row, any_number, is_missing, marks_shown, quoted
from procedures.tables.files import Sheet
from procedures.tables.names import key
from procedures.tables.options import ReadOptions
from procedures.tables.prepared import Counts, Prepared, Yearly
from procedures.tables.table import Table
from procedures.tables.units import unit_in
from procedures.tables.workbooks import OPERATING_MODEL
from procedures.tables.years import read_years, spans

_TRAITS = {
    "linf": "Von Bertalanffy Linf parameter",
    "k": "Von Bertalanffy K parameter",
    "t0": "Von Bertalanffy t0 parameter",
    "length_cv": "CV of length-at-age",
    "weight_a": "Length-weight parameter a",
    "weight_b": "Length-weight parameter b",
    "l50": "Length at 50% maturity",
    "l95": "Length at 95% maturity",
    "m": "M",
    "steepness": "Steepness",
    "recruitment_sd": "sigmaR",
}
_INDICES = ("Abundance index", "Spawning Abundance index", "Vulnerable Abundance index")
_LABELS = ("Name", "Common Name", "Species", "Region")
_ONLY_OPENMSE = frozenset(
    map(
        key,
        (
            *(label for label in _TRAITS.values() if label != "M"),
            *("Maximum age", "CAL_bins", "CAL_mids", "LHYear", "Last Historical Year", "MPrec", "Duration t"),
        ),
    )
)
_SAMPLE = re.compile(r"(ca[al])(\d{1,4})")
_ROWS = 5000


def is_openmse(sheet: Sheet) -> bool:
    """Whether the rows have labels that no other table has, or a name above a row of years."""
    rows = {key(cells[0]): cells for _, cells in map(_filled, sheet.rows[:_ROWS])}
    dated = "year" in rows and any_number("".join(rows["year"][1:2])) is not None
    own = sum(label in _ONLY_OPENMSE or _SAMPLE.fullmatch(label) is not None for label in rows)
    named = len(rows.get("name", ())) == 2
    return own + named + dated >= 2 or (len(rows.get("slot", ())) > 0 and "name" in rows)


def _filled(row: Row) -> Row:
    """From its first to its last cell that is not empty."""
    places = [at for at, cell in enumerate(row.cells) if cell]
    return Row(row.number, row.cells[places[0] : places[-1] + 1])


class _Across(Table):
    """One row's values, as a column."""

    def error(self, row: int, column: int | str, problem: str) -> ProcedureError:
        value = quoted([cell]) if (cell := self.cells(0)[row]) else "the empty cell"
        place = f"row {self.rows[row].number}, value {row + 1} of {quoted(self.columns)}"
        return ProcedureError(f"{self.path}, {place}: {value} {problem}")


class _Rows:
    """The rows that hold a value, by the key of their label. A row leaves `left` when it is taken."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.found = Prepared(path=sheet.path, notes=list(sheet.notes))
        self.path, self.left = sheet.path, dict[str, Row]()
        self._table = _Across(
            path=sheet.path,
            columns=(),
            rows=[],
            separator=sheet.separator,
            decimal=options.decimal,
            marks_in_file=cache(lambda: marks_shown(cell for row in sheet.rows for cell in row.cells)),
            notes=self.found.notes,
        )
        if len(sheet.rows) > _ROWS or any(any(row.cells[limits.CLASSES + 3 :]) for row in sheet.rows):
            raise ProcedureError(
                f"{sheet.path} is an openMSE file beyond the limit of {_ROWS:,} rows of {limits.CLASSES:,} values. "
                "Check that it is the right file"
            )
        for row in map(_filled, sheet.rows):
            label = key(row.cells[0])
            if label == "slot":
                raise ProcedureError(f"{sheet.path} {OPERATING_MODEL}")
            if any_number(row.cells[0]) is not None:
                raise self.error(row, "stands where the label of a row should. Give each row its openMSE label")
            if all(map(is_missing, row.cells[1:])) or row.cells[0].startswith("#") or row.cells == ["Name", "Data"]:
                continue
            if (earlier := self.left.setdefault(label, row)).cells[1:] != row.cells[1:]:
                raise self.error(row, f"is also the label of row {earlier.number}. Keep one of them")

    def error(self, row: Row, problem: str) -> ProcedureError:
        return ProcedureError(f"{self.path}, row {row.number}: {quoted(row.cells[:1])} {problem}")

    def take(self, *labels: str, role: str = "", detail: str = "") -> Row | None:
        row = next((self.left.pop(key(label)) for label in labels if key(label) in self.left), None)
        if row and role:
            self.found.other_uses[row.cells[0]] = role, detail
        return row

    def table(self, row: Row) -> Table:
        """The row's values, as one column."""
        return replace(self._table, columns=(row.cells[0],), rows=[Row(row.number, [cell]) for cell in row.cells[1:]])

    def numbers(self, row: Row, negative: bool = False) -> Array:
        """Up to the last that is not missing."""
        values = self.table(row).numbers(0, negative=negative)
        return values[: np.flatnonzero(np.isfinite(values))[-1] + 1]

    def number(self, row: Row, negative: bool = False) -> float:
        if len(values := self.numbers(row, negative)) > 1:
            raise self.error(row, f"has {len(values)} values ({quoted(row.cells[1:], 4)}). Give one")
        return float(values[0])

    def spread(self, row: Row, count: int, of: str) -> Array:
        """One value for each of `count` years or classes. Empty cells at the end are missing."""
        if len(values := self.numbers(row)) > count:
            raise self.error(row, f"has {len(values)} values for {count} {of}. Give one for each")
        return np.r_[values, np.full(count - len(values), np.nan)]


def read_openmse(sheet: Sheet, options: ReadOptions) -> Prepared:
    """Its series, samples, life history and TAC. Every other row that holds a value is named in a note."""
    rows = _Rows(sheet, options)
    found = rows.found
    found.notes.append("It was read as an openMSE Data file.")
    for label in _LABELS:
        rows.take(label, role="label")
    _read_series(rows)
    _read_ages(rows)
    _read_lengths(rows)
    _read_tac(rows)
    _read_traits(rows)
    if unused := [row.cells[0] for row in rows.left.values()]:
        found.other_uses |= dict.fromkeys(unused, ("not used", ""))
        found.notes.append(f"Rows not used: {quoted(unused, 100)}.")
    return found


def _read_series(rows: _Rows) -> None:
    further = sorted((label for label in rows.left if re.fullmatch(r"index\d{1,3}", label)), key=lambda x: int(x[5:]))
    roles = {"Catch": "catch", "Effort": "effort", **dict.fromkeys((*_INDICES, *further), "index")}
    roles |= {
        "Recruitment index": "",
        "Mean length": "mean length",
        "Mean length above Lc": "",
        "Modal length (Lc)": "",
    }
    given = {label: row for label in roles if (row := rows.take(label))}
    if (year_row := rows.take("Year", role="year")) is None:
        if given:
            raise rows.error(next(iter(given.values())), 'has no years. Add a row "Year"')
        return
    years = _years(rows, year_row)
    unit_row, kinds_row = rows.take("Units", role="unit"), rows.take("AddIunits", role="unit") if further else None
    unit = " ".join(unit_row.cells[1:]) if unit_row else ""
    if unit:
        rows.found.notes.append(f"Catches are in {quoted([unit])}.")
    in_numbers = [f"index{at + 1}" for at in np.flatnonzero(rows.numbers(kinds_row) == 0)] if kinds_row else []
    series = {}
    for label, row in given.items():
        values = rows.spread(row, len(years), "years")
        if len(row.cells) <= len(years):
            rows.found.notes.append(f'The row "{row.cells[0]}" ends in {years[len(row.cells) - 2]}.')
        own = Yearly(row.cells[0], roles[label], years, values, unit if label == "Catch" and unit_in(unit).kind else "")
        if own.role == "index" and (cv_row := rows.take(f"CV {label}", role="coefficient of variation")):
            cvs = rows.spread(cv_row, len(years), "years")
            cvs = np.full_like(cvs, cvs[0]) if np.isnan(cvs[1:]).all() else cvs
            own = replace(own, log_sd=np.sqrt(np.log1p(np.where(cvs > 0, cvs, np.nan) ** 2)))
        if label in in_numbers:
            rows.found.notes.append(f'"{own.name}" counts fish, as AddIunits says, and is no index of biomass.')
            own = replace(own, role="")
        series[label] = own
    above, cutoff = series.get("Mean length above Lc"), series.get("Modal length (Lc)")
    if above and cutoff and np.nanmin(cutoff.values) == np.nanmax(cutoff.values):
        series |= {"Mean length above Lc": replace(above, role="mean length")}
        series |= {"Modal length (Lc)": replace(cutoff, name="Lc")}
        if "Mean length" in series:
            series["Mean length"] = replace(series["Mean length"], role="")
    elif above:
        rows.found.notes.append(f'"{above.name}" was not taken as the mean length, as it has no one Lc for all years.')
    rows.found.series += series.values()


def _years(rows: _Rows, row: Row) -> Years:
    table = rows.table(row).select(range(len(rows.numbers(row))))
    table.refuse(table.numbers(0) % 1 != 0, 0, "is not a whole year. Correct it")
    years = read_years(table, 0)
    firsts = np.unique(years, return_index=True)[1]
    table.refuse(~np.isin(np.arange(len(years)), firsts), 0, "is there twice. Give each year once")
    return years


def _samples(rows: _Rows, kind: str) -> dict[int, Row]:
    if undated := rows.left.get(kind):
        raise rows.error(undated, f'names no year. Label each sample as "{kind.upper()} 2012"')
    matches = (_SAMPLE.fullmatch(label) for label in list(rows.left))
    samples = {int(match[2]): rows.left.pop(match[0]) for match in matches if match and match[1] == kind}
    if samples and max(samples) - min(samples) >= limits.YEAR_SPAN:
        raise ProcedureError(f"{rows.path} has {kind.upper()} rows for {spans(samples)}. Date them alike")
    return samples


def _counts(rows: _Rows, samples: dict[int, Row], classes: Array, of: str) -> Counts:
    for row in samples.values():
        if len(row.cells) <= len(classes):
            raise rows.error(row, f"has {len(row.cells) - 1} values for {len(classes)} {of}. Give one for each")
    values = np.array([rows.spread(row, len(classes), of) for row in samples.values()])
    name = next(iter(samples.values())).cells[0][:3]
    return Counts(name=name, years=np.array(list(samples)), classes=classes, values=values)


def _read_ages(rows: _Rows) -> None:
    samples = _samples(rows, "caa")
    if stated := rows.take("Maximum age", role="age", detail="the plus group"):
        if not (age := rows.number(stated)) % 1 and age < limits.CLASSES:
            rows.found.max_age = int(age)
        elif samples:
            raise rows.error(stated, f"is {age:g}. Give the last age of the CAA rows")
        else:
            rows.found.notes.append(f'"{stated.cells[0]}" is {age:g}, which is no age class, and was not used.')
    if not samples:
        return
    if (oldest := rows.found.max_age) is None:
        oldest = max(len(rows.numbers(row)) for row in samples.values()) - 1
    counts = _counts(rows, samples, np.arange(oldest + 1.0), f'ages, from 0 to the "Maximum age" of {oldest}')
    rows.found.counts.append(replace(counts, plus_group=stated is not None))


def _read_lengths(rows: _Rows) -> None:
    if not (samples := _samples(rows, "cal")):
        return
    bins = rows.take("CAL_bins", role="length", detail="the edges of the classes")
    row = bins or rows.take("CAL_mids", role="length", detail="the midpoints of the classes")
    if row is None:
        raise rows.error(next(iter(samples.values())), 'has no classes. Add a row "CAL_bins" or "CAL_mids"')
    points = rows.numbers(row)
    steps = np.diff(points)
    if len(points) < 3 or not (steps > 0).all():
        raise rows.error(row, f"is not a rising list of lengths ({quoted(row.cells[1:], 6)}). Correct it")
    if bins:
        of = f'classes (row {row.number} gives their edges, which are one more; call it "CAL_mids" if it has midpoints)'
        counts = replace(_counts(rows, samples, points[:-1], of), heading="lower edge")
        counts = replace(counts, plus_group=bool(steps[-1] > 1.5 * steps[-2]))
    else:
        counts = replace(_counts(rows, samples, points, "classes"), heading="midpoint")
    rows.found.counts.append(replace(counts, row=row.number, said_by=f"the row {quoted(row.cells[:1])}"))


def _read_tac(rows: _Rows) -> None:
    found = rows.found
    dated = [each.years[np.isfinite(each.values)] for each in found.series if each.role == "catch"]
    dated = dated or [each.years[np.isfinite(each.values)] for each in found.series] + [c.years for c in found.counts]
    if dated and (row := rows.take("Previous TAC", "MPrec")):
        year, unit = max(int(years.max()) for years in dated), "".join(each.unit for each in found.series)
        found.series.append(Yearly(row.cells[0], "advice", np.array([year]), np.array([rows.number(row)]), unit))
        found.notes.append(f'"{row.cells[0]}" was taken as the advice for {year}, and as in force since.')


def _read_traits(rows: _Rows) -> None:
    given = {
        name: row for name, label in _TRAITS.items() if (row := rows.take(label, role="life history", detail=name))
    }
    traits = {name: rows.number(row, negative=name == "t0") for name, row in given.items()}
    try:
        Assumptions(**traits)
    except ValidationError as error:
        fault = error.errors()[0]
        row = given[str(fault["loc"][0]) if fault["loc"] else "l50"]
        reason = fault["msg"].lower() if fault["loc"] else "it must be below Linf and the length at 95% maturity"
        raise rows.error(row, f"is {row.cells[1]}, but {reason}. Correct it, or write NA") from None
    rows.found.traits = traits
