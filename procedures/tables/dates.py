"""Dates as people write them, as decimal years."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.tables import names, vocabulary
from procedures.tables.cells import any_number

_MONTHS = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
)
_MONTH_NUMBERS = {
    spelling[:letters]: number
    for language in _MONTHS
    for number, name in enumerate(language.split(), 1)
    for spelling in (name, *vocabulary.words(name))
    for letters in (3, 4, 10)
    if spelling[:letters] != "jui"  # June or July.
}
_YEAR, _GAP, _DAY, _NAME = r"(?P<year>\d{4})", r"[-/._ ]+", r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[a-z]{3,9})"
_SHORT_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}{_GAP}(?P<month>\d\d?)(?:{_GAP}{_DAY})?",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"(?P<month>\d\d?)[-/_ ]{_YEAR}",
        rf"(?P<first>\d\d?){_GAP}(?P<second>\d\d?){_GAP}{_YEAR}",
        r"(?P<first>\d\d?)[/.](?P<second>\d\d?)[/.](?P<year>\d\d)",
        rf"(?:{_DAY}[-/._ ]*)?{_NAME}[-/._, ]*{_SHORT_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/._, ]+{_YEAR}",
        rf"{_YEAR}[-/._ ]*q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4]){_GAP}{_YEAR}",
    )
]
_AROUND = re.compile(
    r"^(?:x(?=\d)|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )|[t ]\d\d?:\d\d[\d:.]* ?(?:[ap]m)?[ a-z\d:+-]*$"
)
_SPREADSHEET_START, _SPREADSHEET_DAYS = date(1899, 12, 30), (18_000, 73_000)
_FIRST_YEAR, _LAST_YEAR = 1800, 2200


class Dates(NamedTuple):
    """Decimal years, NaN where a text is no date."""

    times: Array
    doubt: str = ""
    """What leaves the time of year open, if anything does. The years are right even so."""
    remark: str = ""
    """A choice that was made in reading them."""


def month_number(text: str) -> int | None:
    """The month that is written as 3, Mar or March."""
    number = any_number(text)
    return int(number) if number in range(1, 13) and number else _MONTH_NUMBERS.get(text.lower().rstrip("."))


def quarter_number(text: str) -> int | None:
    """The quarter that is written as 1 or Q1."""
    number = any_number(text.lower().removeprefix("q"))
    return int(number) if number in range(1, 5) and number else None


def decimal_year(text: str) -> float | None:
    """The year that is written as 2019, 2019.25 or X2019.25."""
    number = any_number(text.lstrip("Xx"))
    return number if number is not None and _FIRST_YEAR <= number < _LAST_YEAR + 1 else None


def is_spreadsheet_day(text: str) -> bool:
    """Whether this may be a date that a spreadsheet has written as its count of days."""
    return _SPREADSHEET_DAYS[0] <= (any_number(text) or 0) < _SPREADSHEET_DAYS[1]


def time_of(year: int, month: int, day: int | None = None) -> float:
    """Noon of a day, or the middle of a month. NaN if there is no such date."""
    if not 1 <= month <= 12:
        return np.nan
    if day is None:
        return year + (month - 0.5) / 12
    try:
        return year + (date(year, month, day).timetuple().tm_yday - 0.5) / (365 + calendar.isleap(year))
    except ValueError:
        return np.nan


def is_date(text: str) -> bool:
    """Whether this is a time within a year, in either order of day and month."""
    if names.year_label(text):
        return False
    return decimal_year(text) is not None or not np.isnan([_time(text, True), _time(text, False)]).all()


def read_dates(texts: Sequence[str], order: str | None) -> Dates:
    """The dates of a column or a header. `order` is the option `date_order`."""
    distinct = [text for text in dict.fromkeys(texts) if text]
    if distinct and all(map(is_spreadsheet_day, distinct)):
        days = [_SPREADSHEET_START + timedelta(int(any_number(text) or 0)) for text in distinct]
        times = np.array([time_of(day.year, day.month, day.day) for day in days])
        found = Dates(times, remark=f'"{distinct[0]}" was read as a spreadsheet\'s number for {days[0]}.')
    elif 2 * sum(decimal_year(text) is not None for text in distinct) > len(distinct):
        found = _decimal_years(distinct)
    else:
        found = _calendar_dates(distinct, order)
    known = dict(zip(distinct, found.times.tolist(), strict=True))
    return found._replace(times=np.array([known.get(text, np.nan) for text in texts]))


def _decimal_years(texts: list[str]) -> Dates:
    times = np.array([decimal_year(text) for text in texts], dtype=float)
    hundredths = np.round(times % 1 * 100, 6)
    seen = set(hundredths[np.isfinite(times)].tolist())
    if seen == {10, 20, 30, 40}:
        return Dates(times, "may be a quarter or a decimal year. Write quarters as 2019-Q1, or give dates")
    if seen <= set(range(1, 13)) and seen != {10}:
        return Dates(times // 1 + (hundredths - 0.5) / 12, remark=f'"{texts[0]}" was read as a year and a month.')
    return Dates(times)


def _calendar_dates(texts: list[str], order: str | None) -> Dates:
    day_first, month_first = (np.array([_time(text, first) for text in texts]) for first in (True, False))
    if np.array_equal(day_first, month_first, equal_nan=True):
        return Dates(day_first)
    if order:
        return Dates(day_first if order == "day-first" else month_first)
    lead = np.isfinite(day_first).sum() - np.isfinite(month_first).sum()
    if lead == 0:
        doubt = "may have the day or the month first. Set date_order to day-first or month-first"
        return Dates(np.fmax(day_first, month_first), doubt)
    remark = f"Dates were read with the {'day' if lead > 0 else 'month'} first, as some of them show."
    return Dates(day_first if lead > 0 else month_first, remark=remark)


def _time(text: str, day_first: bool) -> float:
    text = _AROUND.sub("", text.lower())
    parts = next((match.groupdict() for form in _FORMS if (match := form.fullmatch(text))), None)
    if parts is None:
        return np.nan
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= 50 else 2000
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        return np.nan
    if "quarter" in parts:
        return year + (int(parts["quarter"]) - 0.5) / 4
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        return time_of(year, second, first) if day_first else time_of(year, first, second)
    month = _MONTH_NUMBERS.get(parts["name"], 0) if "name" in parts else int(parts["month"])
    return time_of(year, month, int(parts["day"]) if parts.get("day") else None)
