"""FLR's FLStock."""

from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.formats.assembly import Contents, NoAssessmentError, assemble, check_size
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.choosing import chosen_stock
from mse.conditioning.formats.folding import ratio
from procedures.settings import ProcedureError
from procedures.tables.cells import quoted
from procedures.tables.flr import AGAIN, STOCK, classes_of, first_of, objects_with, quant, stated_range
from procedures.tables.r_objects import RValue, r_objects

SLOTS = {
    "numbers": "stock.n",
    "f": "harvest",
    "m": "m",
    "maturity": "mat",
    "stock_weight": "stock.wt",
    "f_before_spawning": "harvest.spwn",
    "m_before_spawning": "m.spwn",
    "catch_numbers": "catch.n",
    "catch_weight": "catch.wt",
    "landings_numbers": "landings.n",
    "landings_weight": "landings.wt",
    "discards_numbers": "discards.n",
    "discards_weight": "discards.wt",
}


def read_flstock(path: Path, content: bytes, stock: str | None, last_year: int | None) -> AssessedStock:
    objects = r_objects(path, content)
    stocks = objects_with(STOCK, objects)
    if not stocks:
        kinds = classes_of(objects)
        surveys = ", which are surveys, for data.files" * any(kind.startswith("FLInd") for kind in kinds)
        raise NoAssessmentError(
            f"{path} holds no FLStock{f', but {quoted(kinds)}{surveys}' * bool(kinds)}. Set stock.assessment to the "
            "file of the stock with its assessed N and F"
        )
    name = chosen_stock(path, list(stocks), stock)
    contents = _contents(f'{path}, stock "{name}"' if len(stocks) > 1 else str(path), stocks[name].attributes())
    return assemble(contents, last_year)


def _contents(source: str, slots: dict[str, RValue]) -> Contents:
    at_age = {name: quant(source, slots, slot) for name, slot in SLOTS.items()}
    years, ages, units, _ = at_age["numbers"].shape
    replicates = max(values.shape[3] for values in at_age.values())
    check_size(source, years, ages, units * replicates)
    for name, values in at_age.items():
        if values.shape[:3] != (years, ages, units) or values.shape[3] not in (1, replicates):
            raise ProcedureError(
                f"{source}, {SLOTS[name]}: its years, ages, units and iters number {values.shape}, where the stock's "
                f"are {(years, ages, units, replicates)}. {AGAIN}"
            )
    contents = Contents(
        source=source,
        first_year=first_of(source, slots, "stock.n", "years", years),
        first_age=first_of(source, slots, "stock.n", "ages", ages),
        at_age=at_age,
        called=SLOTS,
        reported_catch=_total_catch(source, slots, years),
    )
    _convert_harvest(contents, "".join(slots["harvest"].attribute_texts("units")).strip())
    contents.refuse("maturity", at_age["maturity"] > 100, "is no share of mature fish. Correct it")
    if (at_age["maturity"] > 1.001).any():
        contents.notes.append("mat passes 1, so SSB is a spawning output and not a weight.")
    _read_range(contents, stated_range(slots), contents.first_age + ages - 1)
    if units > 1:
        contents.notes.append(
            f"Its {units} units (usually sexes) were folded into one, with the same total numbers, SSB and catch in "
            "every year. Projections keep the recent mix of them at each age."
        )
    return contents


def _total_catch(source: str, slots: dict[str, RValue], years: int) -> Array:
    totals = {}
    for slot in ("catch", "landings", "discards"):
        values = quant(source, slots, slot)
        if len(values) != years:
            raise ProcedureError(f"{source}, {slot}: it has {len(values)} years, and stock.n has {years}. {AGAIN}")
        totals[slot] = np.median(values.sum((1, 2)), axis=-1)
    return totals["catch"] if (totals["catch"] > 0).any() else totals["landings"] + np.nan_to_num(totals["discards"])


def _convert_harvest(contents: Contents, unit: str) -> None:
    at_age = contents.at_age
    if unit.lower() == "hr":
        rate = at_age["f"]
        contents.refuse("f", rate >= 1, "is a harvest rate that leaves no fish. Correct it, or give F")
        share = at_age["f_before_spawning"]
        contents.refuse("f_before_spawning", share > 1, "is above 1. Write a share, from 0 to 1")
        at_age["f"] = np.where(rate < 0, rate, -np.log1p(-rate))
        at_age["f_before_spawning"] = ratio(-np.log1p(-rate * share), at_age["f"], share)
        contents.notes.append(
            "harvest holds harvest rates. They became F = −ln(1 − rate), with the same survivors and SSB."
        )
    elif unit.lower() != "f" and not np.isnan(at_age["f"]).all():
        raise ProcedureError(
            f"{contents.source}, harvest: its unit is {quoted([unit])}, so it may be F or a harvest rate. "
            'In R, set units(harvest(stock)) to "f" or "hr"'
        )


def _read_range(contents: Contents, stated: dict[str, float], last_age: int) -> None:
    low, high, plus = (stated.get(name, np.nan) for name in ("minfbar", "maxfbar", "plusgroup"))
    if contents.first_age <= low <= high <= last_age:
        contents.f_ages = int(low), int(high)
    else:
        contents.notes.append("Its range gives no ages of the stock over which to average F. Set fishery.f_ages.")
    if plus != last_age:
        said = "names no plus group" if np.isnan(plus) else f"has the plus group at {plus:g}"
        contents.notes.append(f"Its range {said}. The last age, {last_age}, is taken as one.")
