"""One stock's traits as plain numbers: from the settings or a row of a table, and checked for sense."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.assumptions import Assumptions
from procedures.data import Data
from procedures.settings import ProcedureError
from procedures.tables import names
from procedures.tables.table import Table

Traits = dict[str, float]
"""By key. A trait that is not known is absent."""

_POSSIBLE = {
    "k": (0.005, 20, "Give it per year"),
    "m": (0.005, 20, "Give it per year"),
    "t0": (-20, 5, "Give it in years"),
    "weight_b": (1, 5, "It is the exponent of length, near 3"),
    "length_cv": (0, 0.5, "Give it as a share, such as 0.1"),
}
_SMALLEST_MATURE = 0.1
_ALIASES = {
    "linf": ("Linf.user",),
    "m_k": ("MK.user",),
    "m": ("natural_mortality",),
    "weight_a": ("a",),
    "weight_b": ("b",),
    "l50": ("Lm50", "Lmat"),
    "l95": ("Lm95",),
    "longevity": ("tmax", "max_age"),
    "lc": ("Lc.user",),
}


def traits_of(data: Data, **more: float | None) -> Traits:
    """The assumed life history of a batch of one, with a method's own traits. Impossible values are refused."""
    given = {name: getattr(data.life_history, name) for name in Assumptions.model_fields}
    traits = {name: float(value[0]) for name, value in given.items() if value is not None}
    traits |= {name: value for name, value in more.items() if value is not None}
    for name, (low, high, way_out) in _POSSIBLE.items():
        if not low <= traits.get(name, low) <= high:
            raise ProcedureError(f"{name} = {traits[name]:g} is outside {low:g} to {high:g}. {way_out}")
    for younger, older in (("t0", "a50"), ("t0", "longevity"), ("a50", "longevity")):
        if traits.get(younger, -math.inf) >= traits.get(older, math.inf):
            raise ProcedureError(
                f"{younger} = {traits[younger]:g} must be below {older} = {traits[older]:g}. Give both in years"
            )
    if "linf" in traits and traits.get("l50", math.inf) < _SMALLEST_MATURE * traits["linf"]:
        raise ProcedureError(
            f"l50 = {traits['l50']:g} is under a tenth of linf = {traits['linf']:g}. Give both in one unit"
        )
    return traits


def with_maturity(traits: Traits) -> Traits:
    """The traits with whichever of `l50` and `a50` follows from the other by the growth curve."""
    if not {"linf", "k"} <= traits.keys():
        return traits
    if "l50" in traits:
        return {"a50": traits.get("t0", 0) - math.log1p(-traits["l50"] / traits["linf"]) / traits["k"]} | traits
    if "a50" in traits:
        return {"l50": float(length_at(traits["a50"], traits["linf"], traits["k"], traits.get("t0", 0)))} | traits
    return traits


def length_at(age: Array | float, linf: Array | float, k: Array | float, t0: Array | float) -> Array:
    """Von Bertalanffy's curve, which is zero before t0."""
    return -linf * np.expm1(-k * np.maximum(age - t0, 0))


def ogive(length: Array, half: Array | float, width: Array | float) -> Array:
    """The logistic curve that is 0.5 at `half` and 0.95 a `width` further on; a knife edge if the width is zero."""
    if not np.any(width):
        return (length >= half).astype(float)
    return 0.5 + 0.5 * np.tanh(0.5 * math.log(19) * (length - half) / width)


def keys_in(row: Table, own: Iterable[str]) -> dict[str, Any]:
    """The life history and a method's `own` numeric keys, from the columns of a stock's row that are named for them."""
    keys: dict[str, Any] = {}
    for key in (*Assumptions.model_fields, *own):
        column = row.find(key, *_ALIASES.get(key, ()))
        if column is not None and not math.isnan(value := float(row.numbers(column)[0])):
            keys[key] = value
    return keys


def unit_in(row: Table) -> dict[str, str]:
    """The unit of a row's lengths, if it gives one: as `length_unit`, in LBB's `mm.user`, or in the heading of Linf."""
    if row.has("length_unit") and (unit := row.texts("length_unit")[0].lower()):
        return {"length_unit": unit}
    if row.has("mm.user"):
        return {"convert_lengths_to": "mm" if row.texts("mm.user")[0].lower() in ("true", "t", "1") else "cm"}
    column = row.find("linf")
    stated = None if column is None else names.length_unit(row.columns[column])
    return {"length_unit": stated} if stated else {}
