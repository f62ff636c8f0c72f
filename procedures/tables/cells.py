"""The text of one cell, and the number that it stands for."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

Mark = Literal["point", "comma"]

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "null", "."})

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\u200b\u200e\u200f\ufeff]")
_GROUPED = r"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
_NUMBER: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(_GROUPED.format(group=",", mark=r"\.")),
    "comma": re.compile(_GROUPED.format(group=".", mark=",")),
}
_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}


class Stored(str):
    """A number that a workbook holds as a number, so that its decimal mark is not in doubt."""


class Row(NamedTuple):
    """A row that is not blank, and where it is in its file, counting from 1."""

    number: int
    cells: list[str]


def tidy(text: str) -> str:
    """Text without invisible characters or outer spaces, and with one spelling of accents, spaces and digits."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).replace("−", "-").split())


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that it has no value."""
    return cell.lower() in MISSING


def number(cell: str, mark: Mark) -> float | None:
    """The number in a cell, given the decimal mark; None if it holds none."""
    if isinstance(cell, Stored) or cell.isdecimal():
        return float(cell)
    return float(cell.translate(_PLAIN[mark])) if _NUMBER[mark].fullmatch(cell) else None


def any_number(cell: str) -> float | None:
    """The number in a cell under either decimal mark, for telling numbers from words."""
    value = number(cell, "point")
    return number(cell, "comma") if value is None else value


def is_doubtful(cell: str) -> bool:
    """Whether the cell is one number with a decimal point and another with a decimal comma, as 1,234 is."""
    point, comma = number(cell, "point"), number(cell, "comma")
    return point is not None and comma is not None and point != comma


def marks_shown(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks of the cells that can be read in only one way."""
    marks: set[Mark] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Stored):
            point, comma = _NUMBER["point"].fullmatch(cell), _NUMBER["comma"].fullmatch(cell)
            if bool(point) != bool(comma):
                marks.add("point" if point else "comma")
    return marks


def quoted(names: Iterable[object], most: int = 12) -> str:
    """Values for a message, cut short if they are long or many."""
    shown = [f'"{text[:60]}…"' if len(text) > 60 else f'"{text}"' for text in map(str, names)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
