"""FLR's FLStock."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.formats.assembly import Contents, assemble, check_size
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.choosing import chosen_stock
from mse.conditioning.formats.folding import ratio
from mse.conditioning.formats.r_objects import RValue, r_objects
from procedures.settings import ProcedureError
from procedures.tables.cells import quoted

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
_AGAIN = "Check it with validObject() in R, and save it again"


def read_flstock(path: Path, content: bytes, stock: str | None, last_year: int | None) -> AssessedStock:
    objects = r_objects(path, content)
    stocks = _stocks(objects)
    if not stocks:
        kinds = dict.fromkeys(kind for _, each in objects for kind in each.attribute_texts("class"))
        surveys = ", which are surveys" * any(kind.startswith("FLInd") for kind in kinds)
        raise ProcedureError(
            f"{path} holds no FLStock{f', but {quoted(kinds)}{surveys}' * bool(kinds)}. Set stock.assessment to the "
            "file of the stock with its assessed N and F"
        )
    name = chosen_stock(path, list(stocks), stock)
    contents = _contents(f'{path}, stock "{name}"' if len(stocks) > 1 else str(path), stocks[name].attributes())
    return assemble(contents, last_year)


def _stocks(objects: list[tuple[str, RValue]]) -> dict[str, RValue]:
    """By their own names; by `list$name` where those repeat, and by place where they have none."""
    found = list(_within(objects, ()))
    names = [route[-1] or "".join(each.attribute_texts("name")[:1]).strip() for route, each in found]
    if len(set(names)) < len(names):
        names = ["$".join(filter(None, route)) for route, _ in found]
    if len(set(names)) < len(names):
        names = [str(at) for at in range(1, len(found) + 1)]
    return {name or str(at): each for at, (name, (_, each)) in enumerate(zip(names, found, strict=True), 1)}


def _within(objects: list[tuple[str, RValue]], route: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], RValue]]:
    for name, each in objects:
        if {"stock.n", "harvest", "stock.wt"} <= each.attributes().keys():
            yield (*route, name), each
        elif each.kind == "VEC":
            yield from _within(each.items(), (*route, name))


def _contents(source: str, slots: dict[str, RValue]) -> Contents:
    at_age = {name: _quant(source, slots, slot) for name, slot in SLOTS.items()}
    years, ages, units, _ = at_age["numbers"].shape
    replicates = max(values.shape[3] for values in at_age.values())
    check_size(source, years, ages, units * replicates)
    for name, values in at_age.items():
        if values.shape[:3] != (years, ages, units) or values.shape[3] not in (1, replicates):
            raise ProcedureError(
                f"{source}, {SLOTS[name]}: its years, ages, units and iters number {values.shape}, where the stock's "
                f"are {(years, ages, units, replicates)}. {_AGAIN}"
            )
    contents = Contents(
        source=source,
        first_year=_first(source, slots, 1, "years", years),
        first_age=_first(source, slots, 0, "ages", ages),
        at_age=at_age,
        called=SLOTS,
        reported_catch=_total_catch(source, slots, years),
    )
    _convert_harvest(contents, "".join(slots["harvest"].attribute_texts("units")).strip())
    contents.refuse("maturity", at_age["maturity"] > 100, "is no share of mature fish. Correct it")
    if (at_age["maturity"] > 1.001).any():
        contents.notes.append("mat passes 1, so SSB is a spawning output and not a weight.")
    _read_range(contents, slots.get("range"), contents.first_age + ages - 1)
    if units > 1:
        contents.notes.append(
            f"Its {units} units (usually sexes) were folded into one, with the same total numbers, SSB and catch in "
            "every year. Projections keep the recent mix of them at each age."
        )
    return contents


def _quant(source: str, slots: dict[str, RValue], slot: str) -> Array:
    """[year, age, unit, iter]."""
    if slot not in slots:
        raise ProcedureError(f"{source} has no slot {slot}. {_AGAIN}")
    values, dim = slots[slot].numbers(), slots[slot].attributes().get("dim")
    shape = [int(size) for size in dim.numbers()[:7] if 1 <= size <= values.size] if dim else []
    if len(shape) not in (5, 6) or math.prod(shape) != values.size:
        raise ProcedureError(f"{source}, {slot}: it is not an array of six dimensions. {_AGAIN}")
    for size, what in zip(shape[3:5], ("seasons", "areas"), strict=True):
        if size > 1:
            raise ProcedureError(
                f"{source} has {size} {what}, and only one can be read. Join them in R, with simplify(stock)"
            )
    return values.reshape((*shape[:3], -1), order="F").swapaxes(0, 1)


def _first(source: str, slots: dict[str, RValue], axis: int, what: str, count: int) -> int:
    dimnames = slots["stock.n"].attributes().get("dimnames")
    axes = dimnames.items() if dimnames else []
    if axes and axes[0][0].lower().startswith("len"):
        raise ProcedureError(f"{source} is by length, and only a stock by age can be read. Convert it to ages")
    labels = [label.removesuffix("+") for label in axes[axis][1].texts()] if len(axes) > axis else []
    first = int(labels[0]) if labels and labels[0].isdecimal() and len(labels[0]) < 5 else 0
    if labels != [str(first + step) for step in range(count)]:
        raise ProcedureError(
            f"{source}, stock.n: its {what} are {quoted(labels) or 'not named'}. They must be whole numbers from 0 "
            "up, with no gaps"
        )
    return first


def _total_catch(source: str, slots: dict[str, RValue], years: int) -> Array:
    totals = {}
    for slot in ("catch", "landings", "discards"):
        values = _quant(source, slots, slot)
        if len(values) != years:
            raise ProcedureError(f"{source}, {slot}: it has {len(values)} years, and stock.n has {years}. {_AGAIN}")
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


def _read_range(contents: Contents, slot: RValue | None, last_age: int) -> None:
    stated = dict(zip(slot.attribute_texts("names"), slot.numbers(), strict=False)) if slot else {}
    low, high, plus = (stated.get(name, np.nan) for name in ("minfbar", "maxfbar", "plusgroup"))
    if contents.first_age <= low <= high <= last_age:
        contents.f_ages = int(low), int(high)
    else:
        contents.notes.append("Its range gives no ages of the stock over which to average F. Set fishery.f_ages.")
    if plus != last_age:
        said = "names no plus group" if np.isnan(plus) else f"has the plus group at {plus:g}"
        contents.notes.append(f"Its range {said}. The last age, {last_age}, is taken as one.")
