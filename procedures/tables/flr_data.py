"""FLR's stocks and surveys as data: catches, catch at age and indices of biomass."""

from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import ProcedureError, Years
from procedures.tables import limits
from procedures.tables.cells import quoted
from procedures.tables.flr import AGAIN, STOCK, SURVEY, classes_of, first_of, objects_with, quant, stated_range
from procedures.tables.lowestoft_data import weighed
from procedures.tables.prepared import Counts, Prepared, Yearly
from procedures.tables.r_objects import RValue, r_objects
from procedures.tables.years import spans


def read_flr(path: Path, content: bytes) -> dict[str, Prepared]:
    """By stock, or under "" if there are not several. Surveys go with the only stock."""
    objects = r_objects(path, content)
    stocks, surveys = objects_with(STOCK, objects), objects_with(SURVEY, objects)
    if not stocks and not surveys:
        kinds = f", but {quoted(classes_of(objects))}" if classes_of(objects) else ""
        raise ProcedureError(f"{path} holds no FLStock or FLIndex{kinds}. Save its tables with write.csv()")
    if len(stocks) > 1:
        notes = [f"Its surveys ({quoted(surveys)}) were not read. Save each stock's in a file."] * bool(surveys)
        found = {name: Prepared(path=path, notes=list(notes)) for name in stocks}
        for name, stock in stocks.items():
            _add_stock(found[name], f'{path}, stock "{name}"', stock.attributes())
        return found
    only = Prepared(path=path)
    for stock in stocks.values():
        _add_stock(only, str(path), stock.attributes())
    for name, survey in surveys.items():
        _add_survey(only, name, survey.attributes())
    return {"": only}


def _observed(source: str, slots: dict[str, RValue], slot: str) -> tuple[Years, Array]:
    """The years, and values by [year, age, unit]."""
    values = quant(source, slots, slot)
    if not np.array_equal(values, np.broadcast_to(values[..., :1], values.shape), equal_nan=True):
        raise ProcedureError(f"{source}, {slot}: its iters differ, and data have only one. Keep one, with iter(x, 1)")
    if len(values) > limits.YEAR_SPAN:
        raise ProcedureError(f"{source}, {slot} spans more than the limit of {limits.YEAR_SPAN} years. {AGAIN}")
    years = first_of(source, slots, slot, "years", len(values)) + np.arange(len(values))
    if (wrong := (values < 0) | (values > limits.LARGEST_NUMBER)).any():
        raise ProcedureError(
            f"{source}, {slot}, year {years[wrong.any((1, 2, 3))][0]}: {values[wrong][0]:g} is negative or too "
            "large. Correct it, or make it NA"
        )
    return years, values[..., 0]


def _add_stock(found: Prepared, source: str, slots: dict[str, RValue]) -> None:
    found.raised = True
    years, numbers = _observed(source, slots, "catch.n")
    for name in ("catch", "landings", "discards"):
        own_years, values = _observed(source, slots, name)
        total = values.sum((1, 2))
        if name == "catch" and not (total > 0).any() and (numbers > 0).any():
            own_years, total = years, _biomass(source, numbers, _observed(source, slots, "catch.wt")[1])
            found.notes.append("It has no total catch, so that is the sum of catch.n × catch.wt.")
        if (total > 0).any():
            found.series.append(Yearly(name, name, own_years, total))
    if (numbers > 0).any():
        ages = first_of(source, slots, "catch.n", "ages", numbers.shape[1]) + np.arange(numbers.shape[1], dtype=float)
        found.counts.append(Counts(name="catch.n", years=years, classes=ages, values=numbers.sum(2), plus_group=True))
        if stated_range(slots).get("plusgroup") != ages[-1]:
            found.notes.append(
                f"Its range does not name the last age, {ages[-1]:g}, as a plus group. It is taken as one."
            )
    found.notes.append("Of the FLStock, only the catches and catch.n are taken as data, whatever their units say.")


def _biomass(source: str, numbers: Array, weights: Array) -> Array:
    if numbers.shape != weights.shape:
        raise ProcedureError(f"{source}, catch.wt: its years, ages and units are not those of the numbers. {AGAIN}")
    return np.asarray(weighed(numbers, weights).sum(1))


def _add_survey(found: Prepared, name: str, slots: dict[str, RValue]) -> None:
    source, stated = f'{found.path}, survey "{name}"', stated_range(slots)
    years, index = _observed(source, slots, "index")
    kind = " ".join(text for slot in ("class", "type") if slot in slots for text in slots[slot].texts())
    dimnames = slots["index"].attributes()["dimnames"].items()
    role, total = "index", index.sum((1, 2))
    if "biomass" in kind.lower() or dimnames[0][1].texts() == ["all"]:
        how = "biomass"
    elif "catch.wt" in slots and ((weights := _observed(source, slots, "catch.wt")[1]) > 0).any():
        total, how = _biomass(source, index, weights), "numbers, and became biomass with its catch.wt"
    else:
        role, how = "", "numbers, and was summed over ages; with no catch.wt, it is no index of biomass"
    gaps = years[np.isnan(total) & np.isfinite(index).any((1, 2))]
    found.notes.append(
        f'"{name}" was taken as {how}.'
        + f" It has no value in {spans(gaps)}, where an age or its weight is missing." * bool(len(gaps))
    )
    timing = (stated.get("startf", np.nan) + stated.get("endf", np.nan)) / 2
    found.series.append(Yearly(name, role, years, total, timing=timing if 0 <= timing <= 1 else None))
