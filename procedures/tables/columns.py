"""A column of yearly values, on its way from a table to `Data`."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Series
from procedures.settings import ProcedureError
from procedures.tables import limits, names
from procedures.tables.cells import quoted
from procedures.tables.meanings import Meaning
from procedures.tables.table import Table
from procedures.tables.units import Unit
from procedures.tables.years import by_year, spans

Values = dict[int, float]
"""By year, for the years that have one."""


@dataclass(eq=False, kw_only=True)
class Column:
    """A column of numbers, or its rows of one label."""

    table: Table
    position: int
    heading: str
    said: Meaning
    role: str
    """A quantity or a statistic, as in `Meaning`; `part`, of a total that is there too; or "" if it has none."""
    unit: Unit
    stated: bool = False
    """Whether a key gave the role."""
    asked_as: str = ""
    """The item of `index_columns` that names it."""
    label: str = ""
    """Of its rows, if they are only some of the column's."""
    label_column: int | None = None
    values: Values = field(default_factory=dict)
    shares: Values = field(default_factory=dict)
    """When each value was taken, as a share of its year."""
    log_sd: Values = field(default_factory=dict)
    parts: list["Column"] = field(default_factory=list)
    """Columns of its table that add up to it."""
    fault: ProcedureError | None = None
    """Why its values cannot be had. It is raised only if they are needed."""

    @property
    def name(self) -> str:
        """Its heading, and its label."""
        return f"{self.heading} {self.label}".strip()

    @property
    def full_name(self) -> str:
        """The name that tells it from a namesake in another file."""
        return f"{self.table.path.name}:{self.name}"

    @property
    def handle(self) -> str:
        """Its name in a key."""
        return names.plain_name(self.heading)

    def answers_to(self, name: str) -> bool:
        """Whether a key that gives this name means this column."""
        return any(self.table.is_called(own, name) for own in {self.heading, self.name, self.label} if own)

    def use(self, role: str, detail: str = "") -> None:
        """Record what it was taken as."""
        whole = not self.label and self.heading == self.table.columns[self.position]
        self.table.use(self.position if whole else self.name, role, self.unit.name, detail)

    def note(self, sentence: str) -> None:
        """Add a note on its file."""
        self.table.notes.append(sentence)

    def needed(self) -> "Column":
        """Itself, unless its values cannot be had."""
        if self.fault:
            raise self.fault
        return self


def follow_longest(columns: list[Column]) -> None:
    """Files with the same headings are read alike, as the longest shows: a short piece proves little by itself."""
    for column in columns:
        twins = [
            other
            for other in columns
            if other.name == column.name and sorted(other.table.written) == sorted(column.table.written)
        ]
        longest = max(twins, key=lambda other: len(other.values))
        if (longest.parts and not column.parts) or (
            longest.role in ("part", "lower", "upper", "se") and len(column.values) < 3 and not column.stated
        ):
            column.role, column.said = longest.role, longest.said


def named(columns: Iterable[Column]) -> str:
    """Columns for a message, with their files."""
    files: dict[str, list[str]] = {}
    for column in columns:
        files.setdefault(str(column.table.path), []).append(column.name)
    return " and ".join(f"{quoted(headings)} in {path}" for path, headings in files.items())


def as_list(columns: list[Column]) -> str:
    """Columns as the value of a key."""
    alike = len({names.key(column.name) for column in columns}) < len(columns)
    return "[" + ",".join(f'"{column.full_name if alike else column.name}"' for column in columns) + "]"


def shared(*series: Values) -> Array:
    """[series, year], for the years that all have."""
    years = sorted(set(series[0]).intersection(*series[1:]))
    return np.array([[each[year] for year in years] for each in series]).reshape(len(series), len(years))


def correlation(one: Array, other: Array) -> float:
    """Pearson's; 0 if it is undefined."""
    return float(np.corrcoef(one, other)[0, 1]) if len(one) > 2 and np.ptp(one) and np.ptp(other) else 0.0


def as_series(values: Values, name: str) -> Series:
    """Values on consecutive years."""
    years = np.array(list(values))
    if np.ptp(years) >= limits.YEAR_SPAN:
        raise ProcedureError(f"the files have {name} in {spans(years)}. Date them alike")
    return Series(values=by_year(years, np.array(list(values.values()))), first_year=int(years.min()))
