"""One file in the Lowestoft format, which SAM uses too: a quantity by year and age, surveys, or a list of files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError, Years
from procedures.tables import limits
from procedures.tables.cells import Row, is_missing, quoted, tidy

Form = Literal["quantity", "surveys", "index"]

_YEARS, _PAIR = r"[12]\d{3} [12]\d{3}", r"-?\d{1,3} -?\d{1,3}"
_STARTS: dict[Form, tuple[str, ...]] = {
    "quantity": (r"\d \d{1,2}", _YEARS, _PAIR, r"\d"),
    "surveys": (r"\d{3}", ".*", _YEARS, r"\d \d [\d.]+ [\d.]+", _PAIR),
    "index": ("1", *[r"\*+|.*[^\W\d].*\.[A-Za-z]\w{1,3}"] * 3),
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LAYOUTS = "Write 1 (a row for each year), 2 (one row), 3 (one number) or 5 (a number for each year)"


@dataclass(frozen=True)
class ByAge:
    """`values` is [year, age], with NaN for gaps."""

    path: Path
    first_year: int
    first_age: int
    values: Array

    @property
    def years(self) -> Years:
        """The year of each row."""
        return self.first_year + np.arange(len(self.values))

    @property
    def ages(self) -> Years:
        """The age of each column."""
        return self.first_age + np.arange(self.values.shape[1])

    def on(self, years: Years, ages: Years) -> Array:
        """The values of other years and ages, with NaN where it has none."""
        values = np.full((len(years), len(ages)), np.nan)
        own = np.ix_(np.isin(self.years, years), np.isin(self.ages, ages))
        values[np.ix_(np.isin(years, self.years), np.isin(ages, self.ages))] = self.values[own]
        return values


@dataclass(frozen=True)
class Survey(ByAge):
    """`values` are numbers over effort. A negative age marks a biomass index."""

    name: str
    start: float
    end: float


def form_of(text: str) -> Form | None:
    """What the first lines show the file to be."""
    return _after_title(text[:4000])[0]


def kind_of(text: str) -> int:
    """The code by which a file of one quantity says what it holds."""
    return int(_after_title(text[:4000])[1][0].cells[1])


def _after_title(text: str) -> tuple[Form | None, list[Row]]:
    """Commas and semicolons separate numbers only where they separate the years too."""
    marks = "".join(mark for mark in ",;" if re.search(rf"(?m)^\W*[12]\d{{3}}\W*{mark}\W*[12]\d{{3}}", text[:4000]))
    spaces = str.maketrans(f'{marks}"', " " * (len(marks) + 1))
    lines = (tidy(line.partition("#")[0].translate(spaces).strip(" \t,;")) for line in text.split("\n"))
    rows = [Row(number, line.split()) for number, line in enumerate(lines, 1) if line]
    for title in (1, 0):
        for form, patterns in _STARTS.items():
            start = [" ".join(row.cells) for row in rows[title : title + len(patterns)]]
            remark = "" if form == "index" else r"( [^\d.+-].*)?"
            matches = (
                re.fullmatch(f"(?:{each}){remark}", line[:300]) for each, line in zip(patterns, start, strict=False)
            )
            if len(start) == len(patterns) and all(matches):
                return form, rows[title:]
    return None, rows


def _rows(path: Path, text: str, form: Form) -> list[Row]:
    if sum(map(text.count, "\n\t ,;")) > limits.CELLS:
        raise ProcedureError(
            f"{path} has more than the limit of {limits.CELLS:,} cells. Check that it is the right file"
        )
    found, rows = _after_title(text)
    if found != form:
        raise ProcedureError(
            f"{path} does not start as a Lowestoft file does: a title; the sex and kind codes; the first and last "
            "year; the first and last age; the layout. Correct those five lines"
        )
    return rows


def listed_files(path: Path, text: str) -> list[str]:
    """The names in an index file, without their folders."""
    lines = (" ".join(row.cells) for row in _rows(path, text, "index")[1:])
    return [re.split(r"[\\/]", line)[-1] for line in lines if line.strip("*")]


def read_quantity(path: Path, text: str) -> ByAge:
    """A value that stands for several years or ages is repeated."""
    _, year_row, age_row, layout_row, *rows = _rows(path, text, "quantity")
    (first_year, years), (first_age, ages) = _span(path, year_row, "years"), _span(path, age_row, "ages")
    layout = layout_row.cells[0]
    shape = {"1": (years, ages), "2": (1, ages), "3": (1, 1), "5": (years, 1)}.get(layout)
    if shape is None:
        raise ProcedureError(f'{path}, row {layout_row.number}: the layout "{layout}" is not known. {_LAYOUTS}')
    while rows and (_is_dated_remark(rows[-1]) or (len(rows) > shape[0] and not _is_value(rows[-1].cells[0]))):
        rows.pop()
    if len(rows) != shape[0] and sum(len(row.cells) for row in rows) == shape[0] * shape[1]:
        values = np.concatenate([_numbers(path, row, len(row.cells)) for row in rows]).reshape(shape)
    elif len(rows) != shape[0]:
        raise ProcedureError(
            f"{path} has {len(rows)} rows of numbers, but its years and its layout, {layout}, call for {shape[0]}. "
            f"Complete it, or correct row {year_row.number}"
        )
    else:
        values = np.array([_numbers(path, row, shape[1]) for row in rows])
    return ByAge(path, first_year, first_age, np.broadcast_to(values, (years, ages)).copy())


def read_surveys(path: Path, text: str) -> list[Survey]:
    """Negative numbers are missing, and so is a year with no effort."""
    rows, at, surveys = _rows(path, text, "surveys"), 1, list[Survey]()
    while at < len(rows):
        name = " ".join(rows[at].cells)
        if _is_value(rows[at].cells[0]) and all(map(_is_value, rows[at].cells)) and surveys:
            raise ProcedureError(
                f"{path}, row {rows[at].number}: survey {quoted([surveys[-1].name])} has more rows than years. "
                "Correct its years"
            )
        if at + 4 > len(rows):
            raise ProcedureError(f"{path} is cut short in the heading of survey {quoted([name])}. Complete it")
        (first_year, years), (first_age, ages) = _span(path, rows[at + 1], "years"), _span(path, rows[at + 3], "ages")
        start, end = _numbers(path, rows[at + 2], 4)[2:]
        if not 0 <= start <= end <= 1:
            raise ProcedureError(
                f"{path}, row {rows[at + 2].number}: {start:g} and {end:g} are not the start and end of a survey. "
                "Write shares of the year, from 0 to 1"
            )
        own = rows[at + 4 : at + 4 + years]
        if len(own) < years:
            raise ProcedureError(
                f"{path}: survey {quoted([name])} has {len(own)} rows for {years} years. "
                "Complete it, or correct its years"
            )
        values = np.array([_numbers(path, row, 1 + ages) for row in own])
        effort, numbers = values[:, :1], values[:, 1:]
        index = np.where(numbers >= 0, numbers, np.nan) / np.where(effort > 1e-100, effort, np.nan)
        surveys.append(Survey(path, first_year, first_age, index, name, float(start), float(end)))
        at += 4 + years
    return surveys


def _is_dated_remark(row: Row) -> bool:
    """Such as "2014 data added", which people write below the numbers."""
    return re.match(r"(?:19|20)\d\d\W* [^\W\d]", " ".join(row.cells[:2])) is not None and not _is_value(row.cells[1])


def _is_value(cell: str) -> bool:
    return is_missing(cell) or _NUMBER.fullmatch(cell[:40]) is not None


def _numbers(path: Path, row: Row, count: int) -> Array:
    """The first of a row, which may hold more."""
    if len(row.cells) < count:
        raise ProcedureError(
            f"{path}, row {row.number} has {len(row.cells)} values ({quoted(row.cells, 4)}) where {count} are "
            "declared. Complete it with numbers or NA, or correct the years and ages above it"
        )
    for place, cell in enumerate(row.cells[:count], 1):
        if not is_missing(cell) and not (
            len(cell) <= 40 and _is_value(cell) and abs(float(cell)) <= limits.LARGEST_NUMBER
        ):
            raise ProcedureError(
                f"{path}, row {row.number}, value {place}: {quoted([cell])} is not a number, or is too large. "
                "Write one with a decimal point, or NA"
            )
    return np.array([np.nan if is_missing(cell) else float(cell) for cell in row.cells[:count]])


def _span(path: Path, row: Row, what: str) -> tuple[int, int]:
    """The first, and how many."""
    first, last = _numbers(path, row, 2)
    if not (0 <= last - first < limits.YEAR_SPAN and first % 1 == last % 1 == 0 and abs(last) < 1e4):
        raise ProcedureError(
            f"{path}, row {row.number}: {first:g} and {last:g} are not the first and last of its {what}. Correct them"
        )
    return int(first), int(last - first) + 1
