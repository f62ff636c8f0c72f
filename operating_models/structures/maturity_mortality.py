"""Maturity and natural mortality by class."""

import inspect
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from fishmse_common.formulas import logistic
from fishmse_common.settings import Array
from operating_models.biology.growth import Growth
from operating_models.biology.stock import Stock
from operating_models.settings import ModelError
from operating_models.structures.base import Structure
from operating_models.uncertainty.traits import Traits

MortalityFormulas = Mapping[str, Callable[..., Array]]
"""Named estimators of M, each taking life-history traits as keywords, in years, cm and grams."""


def complete_maturity(traits: Traits, growth: Growth | None) -> Traits:
    """The traits with `a50` and `a95` filled in from what was given, and `l50` too if there is a growth curve."""
    traits = dict(traits)
    if "l50" in traits and growth is not None:
        _require(traits["l50"] < growth.linf, "l50", "below stock.linf")
        traits.setdefault("a50", growth.age(traits["l50"]))
    if "a50" in traits:
        _require(traits.setdefault("a95", traits["a50"] + 1) > traits["a50"], "a95", "above the age at 50% maturity")
        if growth is not None:
            traits.setdefault("l50", growth.length(traits["a50"]))
    if "l95" in traits:
        _require(traits["l95"] > traits["l50"], "l95", "above stock.l50")
    return traits


def _require(holds: NDArray[np.bool_], key: str, condition: str) -> None:
    if not holds.all():
        drawn = ", in every replicate. Bound the distributions with low and high" if len(holds) > 1 else ""
        raise ModelError(f"stock.{key} must be {condition}{drawn}")


def maturity(stock: Stock, traits: Traits, structure: Structure) -> Array:
    """The share mature at spawning, [class, replicate]. An ogive in age is 0 or 1 beyond five times its width."""
    if stock.maturity is not None:
        return structure.listed(stock.maturity, "stock.maturity")
    if "l95" in traits:
        return logistic(structure.length(stock.spawns_at), traits["l50"], traits["l95"] - traits["l50"])
    widths = (structure.age(stock.spawns_at) - traits["a50"]) / (traits["a95"] - traits["a50"])
    return np.where(np.abs(widths) > 5, widths > 0, logistic(widths, 0, 1))


def natural_mortality(stock: Stock, traits: Traits, structure: Structure, formulas: MortalityFormulas) -> Array:
    """M per year, [season, class, replicate]."""
    setting = stock.natural_mortality
    if isinstance(setting, str):
        rates = [_estimate(setting, traits, structure, season, formulas) for season in range(stock.seasons)]
    elif isinstance(setting, tuple):
        rates = [structure.listed(setting, "stock.natural_mortality")] * stock.seasons
    else:
        rates = [traits["natural_mortality"]] * stock.seasons
    every_class = np.ones((structure.classes, 1)) * traits["natural_mortality_multiplier"]
    return np.array([rate * every_class for rate in rates])


def _estimate(name: str, traits: Traits, structure: Structure, season: int, formulas: MortalityFormulas) -> Array:
    setting = f'stock.natural_mortality = "{name}"'
    if name not in formulas:
        raise ModelError(f"{setting} is unknown. Give a number, a list by age, or one of: {', '.join(formulas)}")
    known = {"longevity": np.array([float(structure.stock.plus_group_age)]), **traits}
    if structure.stock.has_growth:
        known["age"], known["length"] = structure.mortality_sizes(season)
        if "weight_a" in traits:
            known["weight"] = traits["weight_a"] * known["length"] ** traits["weight_b"]
        if structure.stock.length_unit == "mm":
            known |= {key: known[key] / 10 for key in ("length", "linf", "l50") if key in known}
    wanted = inspect.signature(formulas[name]).parameters
    for key in wanted:
        if key not in known:
            key = {"age": "linf", "length": "linf", "weight": "weight_a"}.get(key, key)
            raise ModelError(f"{setting} needs stock.{key}. Give it, or another M")
    with np.errstate(all="ignore"):
        rate = formulas[name](**{key: known[key] for key in wanted})
    if not (np.isfinite(rate) & (rate > 0)).all():
        raise ModelError(f"{setting} gives no positive M for this life history. Choose another estimator")
    return rate
