"""Length and age classes as people label them: 16, 16-18, <16, 42+."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask, Years
from procedures.tables.cells import any_number
from procedures.tables.limits import LARGEST_NUMBER

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_PREFIX = re.compile(r"(age|edad|a|length|len|l|x)[ _.]?(?=[\d<>≤≥+]|plus)")
_RANGE = re.compile(
    rf"[\[(]?{_NUMBER} ?(?:[-–—_]<?|to|a|\.\.) ?{_NUMBER}[\])\[]?|[\[(\]]{_NUMBER}[,;] ?{_NUMBER}[\])\[]"
)
_MORE = r"\+(?: ?gp| ?group)?|[ _.]?(?:plus(?:[ _]?group)?|pg|p|gp)|-|<"
_MORE += r"|(?:(?:and|or|&|y|et|und) ?|(?:o|e|ou|oder) )[^\W\d]+"
_PLUS = re.compile(rf"(?:>=?|≥|=>|\+|over|above|ge|gt)[ _]?{_NUMBER}|{_NUMBER} ?(?:{_MORE})|\[{_NUMBER}[,;] ?inf[)\]]")
_MINUS = re.compile(
    rf"(?:<=?|≤|=<|under|below)[ _]?{_NUMBER}|{_NUMBER} ?[^\W\d]+ "
    r"(?:under|below|less|smaller|younger|menos|menor(?:es)?|moins|meno|weniger|kleiner)"
)
_UNNUMBERED = re.compile(r"\+|\+ ?gp|\+ ?group|plus(?:[ _-]?(?:group|gp))?|pg|older|larger")


class Size(NamedTuple):
    """The label of a class."""

    value: float
    """NaN for a plus group that does not say where it starts."""
    open: int = 0
    """1 if it holds all larger fish too, and -1 if all smaller."""
    upper: float = np.nan
    """Where it ends, if it is a range."""
    prefix: str = ""


@lru_cache(maxsize=4096)
def size_label(text: str) -> Size | None:
    """The class that a heading or a cell names, as `age3`, `10+`, `L22.5` or `16-18 cm` does."""
    text = re.sub(r"(?<=[\d+]) ?\(?(?:mm|cm|years?|yrs?)\)?", "", text.lower()).strip()
    prefix = _PREFIX.match(text)
    name, text = (prefix[1], text[prefix.end() :]) if prefix else ("", text)
    if name == "x" and re.fullmatch(r"\d+\.", text):  # R saves the heading 42+ as X42.
        return Size(float(text), 1, prefix=name)
    if _UNNUMBERED.fullmatch(text):
        return Size(np.nan, 1, prefix=name)
    for form, side in ((_MINUS, -1), (_PLUS, 1), (_RANGE, 0)):
        if match := form.fullmatch(text):
            value, *upper = (float(number.replace(",", ".")) for number in match.groups() if number)
            return None if upper and upper[0] < value else Size(value, side, upper[0] if upper else np.nan, name)
    number = float(text.replace(",", ".")) if re.fullmatch(_NUMBER, text) else any_number(text)
    return Size(number, prefix=name) if number is not None and 0 <= number <= LARGEST_NUMBER else None


def with_open_ends(sizes: Sequence[Size]) -> list[Size]:
    """A first or last range that is several classes wide is open."""
    ranges = sorted({size for size in sizes if size.upper > size.value})
    if len(ranges) < 3:
        return list(sizes)
    width = float(np.median(np.diff([size.value for size in ranges])))
    wide = {
        size: size._replace(open=side)
        for size, side in ((ranges[0], -1), (ranges[-1], 1))
        if size.upper - size.value > 1.5 * width
    }
    return [wide.get(size, size) for size in sizes]


def placed(sizes: Array, sides: Years, numbers: Array, years: Years) -> tuple[Array, Mask]:
    """The size of each entry, with open classes put on the grid of the others; and which are in a plus group.

    A plus group starts at its own label, or at the next class if its year lists that label as an ordinary class too.
    Larger fish of the same year, which another sample may give in full, go into it.
    """
    sizes, ordinary = sizes.copy(), sides == 0
    grid = np.unique(sizes[ordinary])
    width = float(np.diff(grid).min()) if len(grid) > 1 else 1.0
    first = grid[0] if len(grid) else 0.0
    sizes[sides < 0] = max(first - width, 0)
    plus = np.zeros(len(sizes), bool)
    for year in np.unique(years[sides > 0]):
        own = years == year
        given, groups = own & ordinary & np.isfinite(numbers), own & (sides > 0)
        top = sizes[given].max(initial=first - width)
        start = first + width * np.ceil((sizes[groups] - first) / width - 0.02)
        sizes[groups] = np.round(np.where(np.isnan(start) | np.isclose(start, top), top + width, start), 9)
        largest = sizes[own & (numbers > 0)].max(initial=0)
        groups &= (numbers > 0) | (np.isfinite(numbers) & (sizes >= largest)) | (sizes > top)
        if groups.any():
            lowest = sizes[groups].min()
            plus |= own & (sizes >= lowest) & (groups | (numbers > 0))
            sizes[own & plus] = lowest
    return sizes, plus
