"""The sections of Stock Synthesis's Report.sso, as rows of words."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError
from procedures.tables.cells import quoted

SECTION_ROWS = 500_000
RUN_AGAIN = "Run Stock Synthesis again, with detailed output switched on in starter.ss"

_KEYWORD = re.compile(
    r"\n[ \t]{0,8}(DEFINITIONS|PARAMETERS|DERIVED_QUANTITIES|TIME_SERIES|SPAWN_RECRUIT|AGE_SELEX|NUMBERS_AT_AGE"
    r"|CATCH_AT_AGE|DISCARD_AT_AGE|Z_AT_AGE_Annual_1|MEAN_BODY_WT(?=\()|Biology_at_age_in_endyr)(?=[\s(]|_with)"
)
_END = re.compile(r"\n(?:[ \t\r]*\n| *Note: +Z calc)")
"""The tables of Z may close the file, with a remark and no blank line."""
_OLD_NAMES = {"year": "yr", "gender": "sex", "age": "int_age"}
_WIDEST = 5000


class Section:
    """From a keyword to the next blank line. Its table starts at the first row with the word `heading`."""

    def __init__(self, path: Path, name: str, text: str, first_line: int) -> None:
        self.path, self.name, self.text, self._first_line = path, name, text, first_line

    def rows(self, heading: str) -> Iterator["Line"]:
        columns: dict[str, int] = {}
        for number, line in enumerate(self.text.split("\n")[1:], self._first_line + 1):
            words = line.split(maxsplit=_WIDEST)
            if not columns:
                names = [_OLD_NAMES.get(word.lower(), word.lower()) for word in words]
                columns = {name: at for at, name in enumerate(names)} if heading in names else {}
            elif words and not words[0].startswith("#"):
                yield Line(self, number, columns, words)
        if not columns:
            raise ProcedureError(f'{self.path}, section {self.name}: there is no heading "{heading}". {RUN_AGAIN}')

    def stated(self, label: str) -> float | None:
        """The number that follows the first word that `label`, a pattern, matches."""
        found = re.search(rf"(?i)(?<!\S)(?:{label}):?[ \t]+(-?\d+\.?\d*(?:e[-+]?\d+)?)(?!\S)", self.text)
        return float(found[1]) if found and math.isfinite(float(found[1])) else None


class Line:
    """A row of a section's table. Columns are named in lower case."""

    def __init__(self, section: Section, number: int, columns: dict[str, int], words: list[str]) -> None:
        self._section, self._number, self.columns, self.words = section, number, columns, words

    def error(self, problem: str) -> ProcedureError:
        return ProcedureError(
            f"{self._section.path}, line {self._number} ({self._section.name}): {problem}. {RUN_AGAIN}"
        )

    def word(self, column: str) -> str:
        if self.columns.get(column, _WIDEST + 1) >= len(self.words):
            raise self.error(f'there is nothing under "{column}"')
        return self.words[self.columns[column]]

    def number_or(self, column: str, otherwise: float) -> float:
        word = self.word(column)
        try:
            value = float(word)
        except ValueError:
            return otherwise
        return value if 0 <= value < 1e30 else otherwise

    def number(self, column: str) -> float:
        if math.isnan(value := self.number_or(column, math.nan)):
            raise self.error(f'{quoted([self.word(column)])} under "{column}" is not a number of 0 or more')
        return value

    def whole(self, column: str) -> int:
        return int(self.number(column))

    def at_age(self, ages: int) -> Array:
        return np.array([self.number(str(age)) for age in range(ages)])


class Report:
    """The first section of each keyword that is read."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self._text = path, content.decode("latin-1")
        self._starts: dict[str, int] = {}
        for match in _KEYWORD.finditer(self._text):
            self._starts.setdefault(match[1], match.start(1))

    def find(self, name: str) -> Section | None:
        if (start := self._starts.get(name)) is None:
            return None
        if (end := _END.search(self._text, start)) is None:
            raise ProcedureError(f"{self.path} is cut short in its section {name}. Copy it again")
        if self._text.count("\n", start, end.start()) > SECTION_ROWS:
            raise ProcedureError(
                f"{self.path}, section {name} has more than the limit of {SECTION_ROWS:,} rows. "
                "Give the assessment as a table by year and age"
            )
        return Section(self.path, name, self._text[start : end.start()], self._text.count("\n", 0, start) + 1)

    def section(self, name: str) -> Section:
        if (section := self.find(name)) is None:
            raise ProcedureError(
                f"{self.path} has no section {name}: it is cut short, or is not a full Report.sso. {RUN_AGAIN}"
            )
        return section
