"""What people call their columns."""

import re
from functools import lru_cache

from procedures.tables.cells import any_number

YEAR = (
    *("year", "yr", "years", "yy", "fishing year", "año", "ano", "année", "annee", "jahr", "år", "time"),
    *("anno", "jaar", "vuosi", "rok", "tahun"),
)
DATE = ("date", "dates", "sample date", "sampling date", "landing date", "catch date", "fecha", "datum")
MONTH = ("month", "months", "mon", "mes", "mês", "mois", "monat", "mese", "maand")
QUARTER = ("quarter", "qtr", "trimestre", "quartal")
DAY = ("day", "día", "dia", "jour")
DAY_OF_YEAR = ("doy", "yday", "day of year", "julian day", "jday")
STOCK = ("stock", "stock name", "stock id", "stock code", "stock key label", "fish stock")
CATCH = ("catch", "catches", "ct", "total catch", "yield", "obsC", "c")
LANDINGS = ("landings", "landing", "total landings")
DISCARDS = ("discards", "discard", "total discards")
ADVICE = ("advice", "catch advice", "advised catch")
INDEX = ("index", "indices", "idx", "cpue", "lpue", "bt", "survey", "biomass", "abundance", "obsI", "i")
EFFORT = ("effort", "fishing effort", "eff", "obsE")
MEAN_LENGTH = ("mean length", "mean len", "lmean", "lbar", "ml", "mlen", "average length")
SAMPLE_SIZE = ("n", "sample size", "ss", "n measured", "measured", "n fish")
CUTOFF = ("lc", "cutoff")
MIDPOINT = ("midpoint", "midpoints", "mid length", "length mid", "lmid", "lmids", "length midpoint")
LOWER_EDGE = ("lower edge", "lower length", "length lower")
LENGTH = (
    *("length", "lengths", "len", "lngt", "length class", "len class", "lngt class", "size", "size class", "l"),
    *("total length", "fork length", "carapace length", "tl", "fl", "cl", *MIDPOINT, *LOWER_EDGE),
    *("length bin", "length group", "length range", "length interval", "size range", "talla", "tallas", "longitud"),
    *("longueur", "taille", "länge", "laenge", "lengde", "längd", "comprimento", "lunghezza"),
)
AGE = ("age", "ages", "age class", "age group", "edad", "idade", "âge", "alter", "alder")
COUNT = (
    *("numbers", "number", "n", "no", "num", "count", "counts", "frequency", "freq", "catch no", "catch n"),
    *("canum", "catch numbers", "number at length", "numbers at length", "n fish", "number of fish"),
    *("número", "numero", "nombre", "effectif", "anzahl", "antall", "antal", "frecuencia", "fréquence", "individuals"),
)
MEAN_WEIGHT = ("mean weight", "mean wt", "weca")
SEX = ("sex", "gender", "sexo", "sexe", "geschlecht")
CATCH_CATEGORY = ("catch category", "catch cat", "category", "fate")
GEAR = ("gear", "fleet", "metier", "métier", "flota", "engin")

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_UNIT = re.compile(r"(?<=\w)[\W_]+(?:in[\W_]+)?(?:mm|cm|t|kt|kg|g|tonnes|tons)\W*$")
_YEAR_LABEL = re.compile(r"(?:x|y|yr|year)?[ _.]?\[?(\d{4})(?:[.,]0+)?[\].]?", re.IGNORECASE)
_INDEX_WORDS = {"index", "idx", "cpue", "lpue", "survey"}
ABOUT_AN_INDEX = frozenset(
    (
        *("cv", "se", "sd", "var", "error", "log", "low", "lo", "high", "hi", "lower", "upper", "lcl", "ucl", "ci"),
        *("time", "timing", "month", "year", "n", "name", "id", "unit", "trigger", "effort", "catch", "row"),
        *("moe", "margin", "halfwidth"),
    )
)


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@lru_cache(maxsize=4096)
def bare_key(name: str) -> str:
    """The key of a name without its unit: that of `Catch (t)` and of `catch_tonnes` is `catch`."""
    return key(without_unit(name))


def without_unit(name: str) -> str:
    """A name in lower case, without its unit and whatever else is in brackets."""
    return _UNIT.sub("", _BRACKETS.sub("", name.casefold()).strip())


def plain_name(name: str) -> str:
    """A name in lower case, with underscores between its words."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_") or name


def is_one_of(name: str, aliases: tuple[str, ...]) -> bool:
    """Whether a column of this name is the one that the aliases describe."""
    return bare_key(name) in _keys(aliases)


@lru_cache(maxsize=256)
def _keys(aliases: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(key, aliases))


def is_index(name: str) -> bool:
    """Whether this names an index, such as `cpue`, `index2` or `Survey Q1`, and not its error or its timing."""
    words = set(re.findall(r"[^\W\d_]+", _BRACKETS.sub("", name.casefold())))
    numbered = bare_key(name).rstrip("0123456789")
    return numbered in map(key, INDEX) or (bool(words & _INDEX_WORDS) and not words & ABOUT_AN_INDEX)


def is_known(name: str) -> bool:
    """Whether this is the name of a column that the reader uses."""
    return bare_key(name) in _KNOWN or is_index(name)


def year_label(name: str) -> int | None:
    """The year that heads a column, as `2012` or `X2012` does."""
    match = _YEAR_LABEL.fullmatch(name)
    year = int(match[1]) if match else any_number(name)
    return int(year) if year is not None and 1800 <= year <= 2200 and year == int(year) else None


def length_unit(text: str) -> str | None:
    """The unit of length that a column's name states."""
    match = re.search(r"(?<![a-z])(mm|cm)(?![a-z])", text.lower())
    return match[1] if match else None


_KNOWN = frozenset(
    map(
        key,
        (
            *(*YEAR, *STOCK, *CATCH, *LANDINGS, *DISCARDS, *ADVICE, *EFFORT, *MEAN_LENGTH, *SAMPLE_SIZE, *LENGTH),
            *(*AGE, *COUNT, *MEAN_WEIGHT, *SEX, *CATCH_CATEGORY, *GEAR),
        ),
    )
)
