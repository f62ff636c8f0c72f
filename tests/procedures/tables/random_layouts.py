"""Known data, written in random layouts and read back.

    python -m tests.procedures.tables.random_layouts 5000

prints how many are read rightly, refused and misread. Some headings are on purpose in no list of the reader's.
"""

import csv
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from procedures.settings import ProcedureError
from procedures.tables.stock_files import read_data

YEARS = ["year", "Year", "YEAR", "yr", "Año", "Année", "Jahr", "fishing year", "vuosi", "leto"]
CATCHES = ["catch", "Catch", "catches", "total_catch", "TotalCatch", "Captura", "Fang", "yield", "ct", "landings"]
INDICES = ["index", "cpue", "CPUE", "survey", "Indice", "survey_index", "lpue", "CPUE (kg/h)", "biomass index"]
FLEETS = [("trawl", "gillnet"), ("BT", "GN"), ("OTB", "LLS", "GTR"), ("north", "south"), ("Kestrel", "Osprey")]
TONNES = {"t": 1, "tonnes": 1, "kg": 1e-3, "kt": 1e3, "1000 t": 1e3, "lb": 0.45359237e-3}
ERRORS = ["{}_se", "{} SE", "se_{}", "{}.stderr", "{}_cv", "CV", "se", "{}_sd", "{}_std", "{}_spread"]
LIMITS = [("{}_lwr", "{}_upr"), ("lower", "upper"), ("{} min", "{} max"), ("{}_q025", "{}_q975"), ("{}_aa", "{}_zz")]


def _columns(chance, table):
    """Rows, header first, with the columns in a random order."""
    order = chance.sample(list(table), len(table))
    return [order, *map(list, zip(*(table[name] for name in order), strict=True))]


def _shuffled(chance, rows):
    return [rows[0], *chance.sample(rows[1:], len(rows) - 1)] if chance.random() < 0.3 else rows


def _split(chance, total, count):
    """Whole parts of each total, [part, place]."""
    shares = np.array([[chance.uniform(1, 3) for _ in total] for _ in range(count)])
    parts = np.floor(total * shares / shares.sum(axis=0))
    parts[-1] = total - parts[:-1].sum(axis=0)
    return parts


def _catch_columns(chance, catch):
    name, fleets = chance.choice(CATCHES), chance.choice(FLEETS)
    parts = _split(chance, catch, len(fleets))
    form = chance.choice(["plain", "plain", "parts and total", "parts", "landings and discards", "pieces", "units"])
    if form == "parts and total":
        pattern = chance.choice(["{}", "catch_{}", "{} (t)"])
        return {name: catch, **{pattern.format(fleet): part for fleet, part in zip(fleets, parts, strict=True)}}
    if form == "parts":
        pattern = chance.choice(["catch_{}", "{} catch", "Landings ({})"])
        return {pattern.format(fleet): part for fleet, part in zip(fleets, parts, strict=True)}
    if form == "landings and discards":
        unit, discards = chance.choice([*TONNES, "%"]), np.floor(parts[0] / 3)
        given = 100 * discards / catch if unit == "%" else discards / TONNES[unit]
        return {chance.choice(["landings (t)", "landings_t", "Desembarques [t]"]): catch - discards} | {
            chance.choice(["discards ({})", "Discards in {}", "descartes [{}]"]).format(unit): given
        }
    early = np.arange(len(catch)) < chance.randint(2, len(catch) - 2)
    if form == "pieces":
        return {"landings": np.where(early, catch, np.floor(0.9 * catch)), "catch": np.where(early, np.nan, catch)}
    if form == "units":
        return {
            name: np.where(early, catch, catch * 1000),
            chance.choice(["unit", "Einheit", "measure"]): np.where(early, "t", "kg"),
        }
    return {name + chance.choice(["", " (t)", "_tonnes"]): catch}


def _index_columns(chance, index):
    name, cvs = chance.choice(INDICES), np.array([round(chance.uniform(0.1, 0.35), 2) for _ in index])
    stem, columns = name.split(" (")[0], {name: index}
    if (draw := chance.random()) < 0.3:
        heading = chance.choice(ERRORS).format(stem)
        columns[heading] = cvs * (index / index if "cv" in heading.lower() else index)
    elif draw < 0.55:
        lower, upper = chance.choice(LIMITS)
        columns |= {lower.format(stem): index / np.exp(1.96 * cvs), upper.format(stem): index * np.exp(1.96 * cvs)}
    return columns


def _extras(chance, count):
    every = {
        "temperature": [round(chance.uniform(-1, 14), 1) for _ in range(count)],
        "price": [chance.randint(2, 900) for _ in range(count)],
        "remark": [chance.choice(["", "", "provisional"]) for _ in range(count)],
        "area": ["27.7.e"] * count,
        "n_hauls": [chance.randint(40, 90) for _ in range(count)],
    }
    return {name: every[name] for name in chance.sample(list(every), chance.randint(0, 2))}


def series(chance):
    """Files by name, and the catch and the index by year."""
    count, first = chance.randint(8, 25), chance.randint(1960, 2000)
    years = np.arange(first, first + count)
    walk = np.exp(np.cumsum([[chance.gauss(0, 0.12) for _ in years] for _ in range(2)], axis=1))
    catch = np.round(walk[0] * chance.choice([300, 5000, 80000]))
    index = np.round(walk[1] * chance.choice([1, 40, 9000]), 3)
    index[: chance.choice([0, 0, 3])] = np.nan
    seen = np.isfinite(index)
    truth = {"catch": dict(zip(years, catch, strict=True)), "index": dict(zip(years[seen], index[seen], strict=True))}
    year = chance.choice(YEARS)
    when = [f"{each}/{(each + 1) % 100:02}" for each in years] if chance.random() < 0.1 and year != "leto" else years
    catches, indices = _catch_columns(chance, catch), _index_columns(chance, index)
    survey = _shuffled(chance, _columns(chance, {year: when} | indices))
    form = chance.choice(["one", "one", "two", "pieces", "rows", "months", "long", "across", "own years"])
    if form == "two":
        files = {"a.csv": _columns(chance, {year: when} | catches | _extras(chance, count)), "b.csv": survey}
    elif form in ("rows", "months"):
        label = chance.choice(["month", "Mes"] if form == "months" else ["fleet", "gear", "country", "Flota", "kind"])
        fleets = range(1, 13) if form == "months" else chance.choice(FLEETS)
        parts = list(zip(fleets, _split(chance, catch, len(fleets)), strict=True))
        parts += [(chance.choice(["Total", "All", "Gesamt", "whole"]), catch)] * (chance.random() < 0.4)
        rows = [[at, fleet, value] for fleet, part in parts for at, value in zip(when, part, strict=True)]
        files = {"a.csv": _shuffled(chance, [[year, label, chance.choice(CATCHES)], *rows]), "b.csv": survey}
    elif form in ("long", "across"):
        every = {name: own for name, own in (catches | indices).items() if own.dtype.kind == "f"}
        every = every if len(every) == len(catches | indices) else {"catch": catch} | indices
        if form == "across":
            heads = [chance.choice(["{}", "X{}", "[{}]"])] * count
            rows = [[chance.choice(["", "series", "year"]), *map(str.format, heads, years)]]
            rows += [[name, *own] for name, own in every.items()]
        else:
            rows = [[year, chance.choice(["series", "variable", "what"]), chance.choice(["value", "Valor"])]]
            rows += [[at, name, value] for name, own in every.items() for at, value in zip(when, own, strict=True)]
        files = {"a.csv": _shuffled(chance, rows)}
    elif form == "own years":
        own = chance.choice(["index_year", "survey year", "timeI", "year", "Year.1", "when"])
        moved = [np.roll(values, -int((~seen).sum())) for values in (np.where(seen, years, np.nan), *indices.values())]
        cells = [when, *catches.values(), *moved]
        files = {"a.csv": [[year, *catches, own, *indices], *map(list, zip(*cells, strict=True))]}
    else:
        rows = _columns(chance, {year: when} | catches | indices | _extras(chance, count))
        cut = chance.randint(5, count - 2)
        files = {"a.csv": _shuffled(chance, rows)}
        if form == "pieces":
            files = {"a.csv": rows[: cut + chance.randint(1, 2)], "b.csv": [rows[0], *rows[cut + 1 :]]}
    return dict(chance.sample(list(files.items()), len(files))), truth


def lengths(chance):
    """Files by name, and the fish by year and lower edge, with the start of any plus group."""
    width, years = chance.choice([1, 2, 5]), list(range(2019, 2019 + chance.randint(1, 3)))
    edges = 20 + width * np.arange(chance.randint(8, 14))
    fish = np.array([[chance.randint(8, 200) for _ in edges] for _ in years], dtype=float)
    plus = chance.choice([None, None, "{}+", ">={}", "≥{}", "{} plus", "{} and over"])
    truth = {"lengths": {(y, e): fish[i, j] for i, y in enumerate(years) for j, e in enumerate(edges)}}
    truth["plus"] = edges[-1] if plus else None
    pattern = chance.choice(["{0}", "{0}", "{0}-{1}", "[{0},{1})", "{0} to {1}"])
    classes = [pattern.format(edge, edge + width) for edge in edges]
    classes[-1] = plus.format(edges[-1]) if plus else classes[-1]
    length, count = chance.choice(["length", "Length (cm)", "Talla", "len"]), chance.choice(["numbers", "n", "Anzahl"])
    label, groups = chance.choice([("sex", ["F", "M"]), ("gear", ["trawl", "pots", "nets"]), ("port", ["Aa", "Bb"])])
    parts = dict(zip(groups, _split(chance, fish.ravel(), len(groups)).reshape(-1, *fish.shape), strict=True))
    if (draw := chance.random()) < 0.3:
        parts[chance.choice(["Total", "All", "Suma"])] = fish
    elif draw < 0.4:
        label, other = chance.choice([("species", "mullet"), ("source", "survey"), ("laji", "kuha")])
        parts = {
            "commercial" if other == "survey" else "bream": fish,
            other: np.floor(fish * 0.6 ** np.arange(len(edges))),
        }
    elif draw < 0.6:
        parts = {groups[0]: fish}
    form = chance.choice(["long", "wide", "turned", "columns", "pieces"])
    if form == "wide":
        rows = [[label, length, *years]]
        rows += [[name, size, *part[:, j]] for name, part in parts.items() for j, size in enumerate(classes)]
    elif form == "turned":
        rows = [["year", label, *classes]]
        rows += [[year, name, *part[i]] for name, part in parts.items() for i, year in enumerate(years)]
    elif form == "columns" and len(parts) > 1:
        rows = [["year", length, *parts]]
        rows += [[years[i], classes[j], *(part[i, j] for part in parts.values())] for i, j in np.ndindex(fish.shape)]
    else:
        cells = [(years[i], name, classes[j], n) for name, part in parts.items() for (i, j), n in np.ndenumerate(part)]
        rows = _columns(chance, dict(zip(("year", label, length, count), zip(*cells, strict=True), strict=True)))
        if form == "pieces":
            at = rows[0].index("year")
            return {f"{year}.csv": [rows[0], *(row for row in rows if row[at] == year)] for year in years}, truth
    return {"a.csv": _shuffled(chance, rows)}, truth


def _cell(value):
    return value if isinstance(value, str) else "" if np.isnan(value) else f"{value:.12g}"


def _by_year(held):
    return {} if held is None else {y: v for y, v in zip(held.years, held.values[0], strict=True) if np.isfinite(v)}


def _agree(found, truth):
    return found.keys() == truth.keys() and np.allclose([found[key] for key in truth], list(truth.values()), rtol=1e-9)


def _matches(data, truth):
    if "catch" in truth:
        index = len(data.indices) == 1 and _agree(_by_year(data.indices[0]), truth["index"])
        return index and _agree(_by_year(data.catches), truth["catch"])
    if (held := data.lengths) is None:
        return False
    found = {(held.years[i], held.edges[j]): n for (i, j), n in np.ndenumerate(held.values[0])}
    plus = {None} if held.plus_from is None else set(held.plus_from)
    return _agree(found, truth["lengths"]) and plus == {truth["plus"]}


def outcome(seed, folder):
    """Whether an example is read rightly, refused or misread; and the refusal."""
    chance = random.Random(seed)
    files, truth = (series if seed % 3 else lengths)(chance)
    separator = chance.choice([",", ",", "\t"])
    for name, rows in files.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=separator).writerows([map(_cell, row) for row in rows])
    try:
        data = read_data([folder / name for name in files]).data
    except ProcedureError as error:
        return "refused", str(error)
    return "right" if _matches(data, truth) else "misread", ""


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = Counter(outcome(seed, Path(scratch))[0] for seed in range(int(sys.argv[1])))
    for kind in ("right", "refused", "misread"):
        print(f"{kind}: {outcomes[kind]} ({outcomes[kind] / outcomes.total():.1%})")
