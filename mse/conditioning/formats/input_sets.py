"""A Lowestoft or SAM set, with the N and F that an assessment made of it."""

from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.formats.assembly import FIT_INSTEAD, Contents, NoAssessmentError, assemble, check_size
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.folding import ratio
from procedures.settings import ProcedureError, Years
from procedures.tables import names
from procedures.tables.cells import quoted
from procedures.tables.files import load
from procedures.tables.lowestoft import ByAge
from procedures.tables.lowestoft_sets import (
    KINDS,
    SAM_NAMES,
    InputSet,
    files_in,
    form_of_file,
    members,
    read_set,
    results_beside,
)
from procedures.tables.options import DEFAULTS
from procedures.tables.table import Table

_TABLES = {"n.csv": "numbers", "f.csv": "f"}
_TOTALS = ("catch", "landings", "discards")


def is_of_a_set(path: Path) -> bool:
    if path.is_dir() or form_of_file(path):
        return True
    return path.is_file() and path.name.lower() in _TABLES and any(map(form_of_file, files_in(path.parent)))


def read_input_set(path: Path, last_year: int | None) -> AssessedStock:
    folder = path if path.is_dir() else path.parent
    if not (paths := members(path)):
        raise ProcedureError(f"{path} holds no Lowestoft or SAM files. Set stock.assessment to the assessment's file")
    inputs = read_set([*paths, *results_beside(folder)])
    inputs.complete_catch()
    own = inputs.quantities
    for each in files_in(folder):
        if name := _TABLES.get(each.name.lower()):
            if name in own:
                raise ProcedureError(f"{own[name].path} and {each} hold the same quantity. Take one out of the folder")
            own[name] = _years_down(each)
    _check_complete(path, own)
    years, ages = own["numbers"].years, own["numbers"].ages
    check_size(own["numbers"].path, len(years), len(ages))
    if list(own["f"].ages) != list(ages) or ages[0] < 0:
        raise ProcedureError(
            f"{own['f'].path} has the ages {own['f'].ages[0]}–{own['f'].ages[-1]}, and {own['numbers'].path.name} has "
            f"{ages[0]}–{ages[-1]}. Give both the same ages, from 0 up"
        )
    at_age = {name: _with_plus_group(inputs, name, years, ages) for name in own if name not in _TOTALS}
    notes = [
        *dict.fromkeys(inputs.notes),
        f"These files name no plus group. The last age, {ages[-1]}, is taken as one.",
    ]
    notes.append("These files do not say over which ages F is averaged. Set fishery.f_ages.")
    if lacking := [name[0].upper() for name in ("f_before_spawning", "m_before_spawning") if name not in own]:
        notes.append(f"No file gives the share of {' or '.join(lacking)} before spawning. It is taken as 0.")
    catch = inputs.total("catch")
    contents = Contents(
        source=path,
        first_year=int(years[0]),
        first_age=int(ages[0]),
        at_age={name: values[:, :, None, None] for name, values in at_age.items()},
        called={name: each.path.name for name, each in own.items()},
        reported_catch=np.array([catch.get(year, np.nan) for year in years]),
        notes=notes,
    )
    return assemble(contents, last_year)


def _check_complete(path: Path, own: dict[str, ByAge]) -> None:
    if lacking := [letter for letter, name in (("N", "numbers"), ("F", "f")) if name not in own]:
        raise NoAssessmentError(
            f"{path} holds an assessment's inputs, but no {' or '.join(lacking)}. Put n.csv and f.csv (years down, "
            f"ages across) in the folder. {FIT_INSTEAD}"
        )
    for name in ("m", "maturity", "stock_weight", "catch_weight"):
        if name not in own:
            kind, sam = (next(key for key, held in each.items() if held == name) for each in (KINDS, SAM_NAMES))
            raise ProcedureError(f"{path}: the set has no file of {name}. Add one of kind {kind}, or SAM's {sam}.dat")


def _with_plus_group(inputs: InputSet, name: str, years: Years, ages: Years) -> Array:
    """Inputs often go on past the assessment's last age. Their numbers are summed, and weight their weights."""
    own = inputs.quantities[name]
    values, older = own.on(years, ages), own.ages[own.ages >= ages[-1]]
    counted = name.replace("_weight", "_numbers") if name.startswith(("landings", "discards")) else "catch_numbers"
    numbers = inputs.quantities.get(counted)
    if len(older) < 2 or numbers is None or numbers.ages[-1] <= ages[-1]:
        return values
    if name.endswith("_numbers"):
        values[:, -1] = own.on(years, older).sum(1)
        inputs.notes.append(f"Ages above {ages[-1]} were joined to it: numbers summed, weights by the numbers caught.")
    elif name.endswith("_weight") or name == "landed_share":
        each = own.on(years, older)
        counts = np.where(np.isnan(each), 0, np.nan_to_num(numbers.on(years, older)))
        values[:, -1] = ratio(np.nansum(counts * each, axis=1), counts.sum(1), values[:, -1])
    return values


def _years_down(path: Path) -> ByAge:
    sheet = load(path, DEFAULTS)
    header, *rows = sheet.rows
    while len(rows) > 1 and not any(map(names.year_label, rows[0].cells[:1])):
        header, *rows = rows
    labels = header.cells if rows and len(header.cells) == len(rows[0].cells) - 1 else header.cells[1:]
    table = Table(path=path, columns=("year", *labels), rows=rows, separator=sheet.separator)
    ages = [label.lower().lstrip("agex_. ").removesuffix("+") for label in labels]
    first = int(ages[0]) if ages and ages[0].isdecimal() and len(ages[0]) < 3 else 0
    if not rows or not ages or ages != [str(first + step) for step in range(len(ages))]:
        raise ProcedureError(
            f"{path}, row {header.number}: {quoted(header.cells)} is not a row of consecutive ages above rows of "
            "years. Write years down and ages across"
        )
    table.check_width()
    years = table.numbers(0)
    wrong = (years != years[0] // 1 + np.arange(len(years))) | ~(abs(years) < 1e4)
    table.refuse(wrong, 0, "is not the next year. Give each year one row, in order")
    values = np.column_stack([table.numbers(at + 1, negative=False) for at in range(len(ages))])
    return ByAge(path, int(years[0]), first, values)
