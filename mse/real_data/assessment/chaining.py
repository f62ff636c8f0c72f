"""One method's result as the input of another."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.real_data.assessment.keys import Plan
from procedures.assessment import Assessment, Method
from procedures.data import Data
from procedures.settings import ProcedureError

NARROWEST_WINDOW = 0.2
"""LBB's limits ignore the sample size and are too narrow. Usual windows are at least this wide."""
NEAR_YEARS = 2
_TRAITS = {"growth_from": ("linf", "k"), "mortality_from": ("m",)}


def fed(plan: Plan, key: str, source: Assessment, data: Data) -> tuple[Plan, str]:
    """The plan with the result that `key` asked for, and a note that says so."""
    name = getattr(plan.extras, key)
    if key == "depletion_from":
        method, note = _with_window(plan.method, source, data)
        return replace(plan, method=method), f"From {name}: {note}"
    found = {trait: source[trait].estimate for trait in _TRAITS[key] if source.series(trait)}
    if not found or not np.isfinite(list(found.values())).all():
        raise ProcedureError(f"{name} gave no {_TRAITS[key][0]}. Set that yourself, and remove {key}")
    if given := [trait for trait in found if getattr(plan.assumptions, trait) is not None]:
        raise ProcedureError(f"{given[0]} is set, and {key} = {name} would replace it. Give one of them")
    traits = plan.assumptions.model_copy(update=found)
    if traits.m and traits.k and traits.m_k:
        raise ProcedureError(f"with {key} = {name}, m, k and m_k are all fixed. Remove m or m_k")
    if traits.l50 and traits.linf and traits.l50 >= traits.linf:
        raise ProcedureError(f"{name} gave linf = {traits.linf:.4g}, which is below l50 = {traits.l50:g}. Check both")
    values = " and ".join(f"{trait} = {value:.4g}" for trait, value in found.items())
    return replace(plan, assumptions=traits), f"From {name}: {values}, taken as known."


def _with_window(method: Method, source: Assessment, data: Data) -> tuple[Method, str]:
    """The newest B/B0 that falls in or near the series, as the window of that part of it."""
    on_index = "depletion_year" in type(method).model_fields
    first, last = (int(year) for year in (data.index_years if on_index else data.catch_years)[[0, -1]])
    rows = [row for row in source.series("b_b0") if row.year and np.isfinite(row.estimate)]
    if not (near := [row for row in rows if first - NEAR_YEARS <= (row.year or 0) <= last + NEAR_YEARS]):
        raise ProcedureError(
            f"no year of lengths falls in {first}–{last}, so they set no window. Remove depletion_from"
        )
    row = near[-1]
    year, centre = min(max(row.year or 0, first), last), min(row.estimate, 1 - NARROWEST_WINDOW / 2)
    low = max(float(np.fmin(row.low, centre - NARROWEST_WINDOW / 2)), 0.01)
    window = low, min(max(float(np.fmax(row.high, centre + NARROWEST_WINDOW / 2)), low + NARROWEST_WINDOW), 1.0)
    keys: dict[str, Any]
    if on_index:
        keys = {"depletion": window, "depletion_year": year}
    elif last - year <= NEAR_YEARS:
        keys = {"end_depletion": window}
    elif year - first <= NEAR_YEARS:
        keys = {"start_depletion": window}
    else:
        keys = {"intermediate_depletion": window, "intermediate_year": year}
    note = f"B/B0 is {row.estimate:.2f} in {row.year}, so {next(iter(keys))} = [{window[0]:.2f}, {window[1]:.2f}]."
    return method.model_copy(update=keys), note + " It is biomass per recruit, and ignores any fall in recruitment."
