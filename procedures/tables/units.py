"""The units that headings, rows of units and columns of units state."""

import re
from functools import lru_cache
from typing import NamedTuple

from procedures.tables import vocabulary
from procedures.tables.vocabulary import says, words


class Unit(NamedTuple):
    """A unit, or the lack of one."""

    name: str = ""
    kind: str = ""
    """mass, count, share, rate or length."""
    size: float = 1.0
    """In tonnes, fish, wholes or cm."""


NONE = Unit()
TONNE = Unit("t", "mass")
_MASSES = {
    word: Unit(spellings.split()[0], "mass", size)
    for spellings, size in (
        ("t mt tonne tonnes ton tons tonelada toneladas tonnen tonn tonnellate tm tlw", 1.0),
        ("kg kgs kilo kilos kilogram kilograms kilogrammes kilogramos", 1e-3),
        ("g gr gram grams grammes gramos", 1e-6),
        ("kt kton ktons ktonnes kilotonnes kilotons", 1e3),
        ("lb lbs pound pounds", 0.45359237e-3),
        ("klb klbs", 0.45359237),
        ("mlb mlbs", 453.59237),
    )
    for word in spellings.split()
}
_TONS = {"short": 0.90718474, "long": 1.0160469088}
_MULTIPLES = {
    **dict.fromkeys(("000", "1000", "thousand", "thousands", "miles", "mil", "milliers", "tausend"), 1e3),
    **dict.fromkeys(("1000000", "million", "millions", "millones", "mio"), 1e6),
}
_POWERS = re.compile(r"(?:10\^?|1e)([36])(?!\d)")
_YEARLY = re.compile(r"(?:/|(?<![a-z])(?:per|por|par|pro)[ _.])\s*(?:y|yr|year|a|annum|año|ano|an|jahr)(?![a-z])")
WORDS = frozenset({*_MASSES, *_MULTIPLES, "metric", "x", "mm", "cm"})


@lru_cache(maxsize=4096)
def unit_in(text: str) -> Unit:
    """The unit that a heading ends in, or that a cell holds."""
    text = _POWERS.sub(lambda power: " 1" + "0" * int(power[1]), without_year(text))
    said = words(text)
    if "%" in text or says(text, vocabulary.SHARE):
        base = re.search(r"(?:of|/)[ _]*(?:the |total )?(catch|landings)", text.lower())
        name, size = ("share", 1.0) if {"prop", "proportion", "share", "fraction"} & set(said) else ("%", 0.01)
        return Unit(f"{name} of {base[1]}" if base else name, "share", size)
    if rate := re.search(r"[^\W_]+(?: ?/ ?|[ _.]per[ _.])(?:\d+ ?)?[^\W_]+", text):
        return Unit(rate[0], "rate")
    multiple = next((_MULTIPLES[word] for word in said if word in _MULTIPLES), 1.0)
    times = {1.0: "", 1e3: "thousand", 1e6: "million"}[multiple]
    if mass := next((_MASSES[word] for word in reversed(said) if word in _MASSES), None):
        if mass == TONNE and (ton := re.search(r"(short|long)[ _.]tons?(?![a-z])", text.lower())):
            mass = Unit(f"{ton[1]} ton", "mass", _TONS[ton[1]])
        elif lot := re.search(r"(?<![\d.,])(100?) ?kg", text.lower()):
            mass = Unit(f"{lot[1]} kg", "mass", int(lot[1]) * mass.size)
        return Unit(f"{times} {mass.name}".strip(), "mass", mass.size * multiple)
    if times or says(text, vocabulary.COUNT) or said == ("fish",):
        return Unit(f"{times}s" if times else "numbers", "count", multiple)
    return next((Unit(word, "length", 0.1 if word == "mm" else 1.0) for word in said if word in ("mm", "cm")), Unit())


def weight_in_title(title: str) -> Unit:
    """The unit of weight that a title gives to a whole table, as "Catch at length (tonnes)" does."""
    stated = (unit_in(text) for text in re.findall(r"(?:\bin |[(\[])([^()\[\],;]{1,20})", title) if is_unit(text))
    counted = says(title, vocabulary.COUNT)
    return next((unit for unit in stated if unit.kind == "mass" and not counted), NONE)


def without_year(text: str) -> str:
    """A heading without the "per year" that every yearly amount has."""
    match = _YEARLY.search(text.lower())
    return text if match is None else text[: match.start()] + text[match.end() :]


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return bool(unit_in(text).kind) and set(words(text)) <= WORDS | vocabulary.FILLER
