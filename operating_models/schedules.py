"""Mortality, weight, maturity and selectivity by class, worked out from the settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from operating_models.ages import AgeStructure
from operating_models.fishery import Fishery
from operating_models.settings import Array, ModelError
from operating_models.stock import Stock

MortalityFormulas = Mapping[str, Callable[..., Array]]
"""Named estimators of M, each taking life-history traits as keywords."""


@dataclass(frozen=True)
class Schedules:
    """One year's rates. Arrays are [season, class, replicate]; the last axis has length 1 if replicates agree."""

    structure: AgeStructure
    natural: Array
    """M per season."""
    selectivity: Array
    stock_weight: Array
    catch_weight: Array
    spawning_weight: Array
    """Maturity times weight at spawning, [class, replicate]."""


def by_age(values: tuple[float, ...], stock: Stock, key: str) -> Array:
    """A list by age as [class, 1], with its last value repeated."""
    classes = stock.max_age - stock.recruitment_age + 1
    if len(values) > classes:
        raise ModelError(
            f"{key} has {len(values)} values, but the stock has {classes} ages. Shorten it or raise stock.max_age"
        )
    return np.pad(np.array(values, dtype=float), (0, classes - len(values)), mode="edge")[:, None]


def build_schedules(stock: Stock, fishery: Fishery, formulas: MortalityFormulas) -> Schedules:
    """Stock weights are those at the start of each season, catch weights at its middle, and M that at mid-year."""
    ages = np.arange(stock.recruitment_age, stock.max_age + 1.0)[:, None]
    starts = (np.arange(stock.seasons) / stock.seasons)[:, None, None]

    def length(age: Array) -> Array:
        return stock.linf * np.maximum(-np.expm1(-stock.k * (age - stock.t0)), 1e-3)

    def weight(age: Array) -> Array:
        return stock.weight_a * length(age) ** stock.weight_b

    if isinstance(stock.natural_mortality, str):
        if stock.natural_mortality not in formulas:
            raise ModelError(
                f'stock.natural_mortality = "{stock.natural_mortality}" is unknown. Use one of: {", ".join(formulas)}'
            )
        middle = ages + 0.5
        middle[0] += 0.5 * stock.recruitment_season / stock.seasons  # Recruits are present for part of the year.
        natural = formulas[stock.natural_mortality](linf=stock.linf, k=stock.k, length=length(middle))
    else:
        natural = by_age(tuple(np.atleast_1d(stock.natural_mortality)), stock, "stock.natural_mortality")

    maturity = by_age(stock.maturity, stock, "stock.maturity")
    spawning_weight = maturity * weight(ages + stock.spawning_time) * (ages > 0)
    if not spawning_weight.any():
        raise ModelError(f"stock.maturity = {list(stock.maturity)} leaves no spawners. Make an age above 0 mature")
    selectivity = (
        maturity if fishery.selectivity == "maturity" else by_age(fishery.selectivity, stock, "fishery.selectivity")
    )
    if not selectivity.any():
        raise ModelError("fishery.selectivity is 0 at every age. Give some age a selectivity above 0")
    every_season = np.ones_like(starts)
    return Schedules(
        structure=AgeStructure(stock.seasons, stock.recruitment_season),
        natural=every_season * natural * stock.natural_mortality_multiplier / stock.seasons,
        selectivity=every_season * selectivity / selectivity.max(axis=0),
        stock_weight=weight(ages + starts),
        catch_weight=weight(ages + starts + 0.5 / stock.seasons),
        spawning_weight=spawning_weight,
    )
