"""What the heading of a column of yearly values proposes that it is."""

import re
from functools import lru_cache
from typing import NamedTuple

from procedures.tables import names, units, vocabulary
from procedures.tables.vocabulary import first_said, says, words

AMOUNTS = ("catch", "landings", "discards")

_WHOLE_NAMES = {
    "catch": names.CATCH,
    "landings": names.LANDINGS,
    "discards": names.DISCARDS,
    "advice": names.ADVICE,
    "effort": names.EFFORT,
    "mean length": names.MEAN_LENGTH,
}
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
_OF_ADVICE = frozenset({"last", "prev", "previous", "msy", "limit", "tac", "quota", "pred", "predicted"})
_NO_QUALIFIERS = frozenset().union(
    *vocabulary.QUANTITIES.values(),
    *vocabulary.STATISTICS.values(),
    vocabulary.FILLER,
    vocabulary.TOTAL,
    vocabulary.ALL,
    vocabulary.VALUE,
    units.WORDS,
)


class Meaning(NamedTuple):
    """`Lower CPUE, trawl` is the statistic `lower` of the quantity `index`, with the qualifier `trawl`."""

    quantity: str
    statistic: str
    qualifiers: frozenset[str]
    total: bool
    sure: bool
    """Whether the name is a usual one. An index by another name is used only if there is no usual one."""


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning:
    """What the words of a heading say."""
    if re.search(r"±|\+/-", heading):  # An error or half an interval: neither a series, nor a known statistic.
        return Meaning("", "", frozenset({"±"}), False, False)
    heading = units.without_year(heading)
    outside = _BRACKETS.sub(" ", heading)
    remarks = [remark for found in _BRACKETS.findall(heading) if units.unit_in(remark := "".join(found)).kind != "rate"]
    text = " ".join([outside, *remarks])
    whole = next((quantity for quantity, aliases in _WHOLE_NAMES.items() if names.is_one_of(heading, aliases)), "")
    statistic = first_said(text, vocabulary.STATISTICS)
    if statistic in ("se", "variance") and {"log", "ln"} & set(words(text)):
        statistic = f"log-{statistic}"
    quantity = whole or _quantity(outside, bool(statistic)) or ("index" if names.is_index(heading) else "")
    if quantity == "catch" and units.unit_in(heading).kind == "rate":
        quantity = "index"
    if quantity == "index" and says(outside, vocabulary.NOT_ABUNDANCE) and not says(outside, vocabulary.PER):
        quantity = "index" if {"cpue", "lpue"} & set(words(outside)) and not {"n", "no"} & set(words(outside)) else ""
    qualifiers = frozenset(words(" ".join(remarks) if whole else text)) - _NO_QUALIFIERS
    if statistic:
        qualifiers -= vocabulary.OF_STATISTICS
    total = says(text, vocabulary.TOTAL | vocabulary.ALL - {"annual"})
    sure = bool(whole) and whole == quantity
    if quantity == "index":
        sure = names.is_index(heading) and not any(word.startswith("recruit") for word in qualifiers)
    return Meaning(quantity, statistic, qualifiers, total, sure)


def _quantity(text: str, statistic: bool) -> str:
    said = [quantity for quantity, group in vocabulary.QUANTITIES.items() if says(text, group)]
    if not said or statistic:
        return said[0] if said else ""
    if said[0] == "advice":
        return "" if says(text, vocabulary.NOT_AN_AMOUNT - _OF_ADVICE) else "advice"
    if said == ["discards"] and "ratio" in words(text):
        return "discards"
    if {"catch", "landings"} & set(said) and says(text, vocabulary.PER):
        return "" if "harvest" in words(text) else "index"
    if "index" in said:
        return "index" if len(said) == 1 and not says(text, names.ABOUT_AN_INDEX) else ""
    return "" if says(text, vocabulary.NOT_AN_AMOUNT - {"area"}) else said[0]


def is_bare_value(heading: str) -> bool:
    """Whether a heading such as `value`, `Total` or `tonnes` leaves it to something else to say what it holds."""
    said = meaning(heading)
    return bool(heading) and not (said.quantity or said.statistic or said.qualifiers)
