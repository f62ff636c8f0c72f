"""What is known without sampling: the assumed life history and, for reference procedures, the truth."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from mse.loop.fleet import effort_for, effort_unit
from mse.loop.observation.source import Context, Source
from operating_models import kernels
from operating_models.biology.growth import Growth
from operating_models.model import OperatingModel
from operating_models.population import Harvest, Population
from operating_models.schedules.seasonal import SeasonRates
from operating_models.schedules.yearly import weight_at
from operating_models.structures.ages import AgeStructure
from operating_models.structures.maturity_mortality import maturity, natural_mortality
from operating_models.uncertainty.traits import Traits, centred, is_uncertain
from procedures.data import Data, LifeHistory, Truth

_UNBIASED = ("t0", "length_cv", "weight_a", "weight_b", "steepness", "recruitment_sd")


class Assumptions(Source):
    """The central life history before any change over time, times the biases.

    M is the mean over unfished spawning biomass.
    """

    def __init__(self, context: Context) -> None:
        model, bias = context.model, context.traits
        central = {}
        if (is_uncertain(model.stock) or model.past) and not context.settings.knows_drawn_values:
            stock, fishery = centred(model.stock), centred(model.fishery)
            if model.past:  # Only the schedules are wanted, and they have these points whatever the selectivity.
                central = {key: np.array([value]) for key, value in model.past.central.items()}
                stock, fishery = stock.model_copy(update={"fmsy_proxy": "F99%SPR", "blim": 0.5}), fishery.unshaped()
            model = OperatingModel(
                stock,
                fishery.model_copy(update={"f_ages": None}) if model.past else fishery,
                model.streams,
                model.formulas,
            )
        true = model.traits | central
        true["steepness"] = np.minimum(true["steepness"], 1)
        assumed = {key: true[key] for key in _UNBIASED if key in true}
        assumed["m"] = bias["m_bias"] * model.equilibrium.adult_mortality()
        if model.growth is not None:
            assumed |= {"linf": true["linf"] * bias["linf_bias"], "k": true["k"] * bias["k_bias"]}
            l50, l95 = _lengths_at_maturity(model, model.growth)
            assumed |= {"l50": l50 * bias["maturity_bias"], "l95": l95 * bias["maturity_bias"]}
        at_age = _at_age(model, bias)
        traits: dict[str, Any] = {key: np.broadcast_to(values, model.replicates) for key, values in assumed.items()}
        self._life_history = LifeHistory(
            **traits,
            at_age={key: np.broadcast_to(values.T, (model.replicates, len(values))) for key, values in at_age.items()},
            spawning_time=model.stock.spawns_at,
            recruitment_bias_correction=model.stock.recruitment_bias_correction,
        )

    def release(self, data: Data) -> None:
        data.life_history = self._life_history


def _by_replicate(x: Array, known_x: Array, known_y: Array) -> Array:
    """`np.interp` down the first axis, for each replicate."""
    replicates = max(each.shape[1] for each in (x, known_x, known_y))
    columns = (np.broadcast_to(each, (len(each), replicates)).T for each in (x, known_x, known_y))
    return np.array([np.interp(*column) for column in zip(*columns, strict=True)]).T


def _lengths_at_maturity(model: OperatingModel, growth: Growth) -> tuple[Array, Array]:
    traits = model.traits
    if "l95" in traits:
        return traits["l50"], traits["l95"]
    if "a50" in traits:
        return growth.length(traits["a50"]), growth.length(traits["a95"])
    mature = np.maximum.accumulate(model.schedules.maturity, axis=0)
    lengths = model.schedules.structure.length(model.stock.spawns_at)
    l50, l95 = _by_replicate(np.array([[0.499], [0.95]]) * mature[-1], mature, lengths)
    return l50, np.maximum(l95, 1.01 * l50)


def _at_age(model: OperatingModel, bias: Traits) -> dict[str, Array]:
    """Schedules by age, [age, replicate]. Weights follow the biased growth curve, and maturity slides along length."""
    stock, traits, growth = model.stock, model.traits, model.growth
    true = assumed = AgeStructure(stock, growth, traits["length_cv"])
    sizes = true.age(stock.spawns_at)
    if growth is not None:
        biased = Growth(growth.linf * bias["linf_bias"], growth.k * bias["k_bias"], growth.t0)
        assumed, sizes = AgeStructure(stock, biased, traits["length_cv"]), true.length(stock.spawns_at)
    mature = maturity(stock, traits, true)
    if (bias["maturity_bias"] != 1).any():
        mature = _by_replicate(sizes / bias["maturity_bias"], sizes, mature)
    one_weight = stock.seasons == 1 and stock.weight_timing != "seasonal"
    catch_weight = weight_at(assumed, traits, stock.spawns_at if one_weight else 0.5)
    return {
        "age": true.ages,
        "m": natural_mortality(stock, traits, true, model.formulas).mean(axis=0) * bias["m_bias"],
        "maturity": mature,
        "stock_weight": weight_at(assumed, traits, stock.spawns_at if one_weight else 0),
        "spawning_weight": weight_at(assumed, traits, stock.spawns_at),
        "catch_weight": true.listed(stock.catch_weight, "stock.catch_weight") if stock.catch_weight else catch_weight,
    }


class Oracle(Source):
    """The true state at the moment of the advice."""

    def __init__(self, context: Context) -> None:
        model, self._season = context.model, context.calendar.start_season
        self._points, self._replicates = model.reference_points, model.replicates
        at_msy, schedules = model.equilibrium.per_recruit(self._points.fmsy), model.schedules
        exploitable = (at_msy.numbers * schedules.landed * schedules.catch_weight)[self._season].sum(axis=0)
        self._harvest_msy = at_msy.landings / exploitable
        self._effort_msy = effort_for(model, self._points.fmsy / effort_unit(model))
        self._effort_unit, self._first_year = effort_unit(model), model.streams.first_year
        self._last_f = self._f = np.zeros(model.replicates)

    def before_fishing(self, population: Population) -> None:
        if population.season == 0:
            self._last_f, self._f = self._f, np.zeros(self._replicates)
        if population.season == self._season:
            self._ssb = population.ssb or [self._points.b0 * np.ones(self._replicates)]
            rates = population.rates
            self._expected_ssb, self._catch_at = (
                population.expected_ssb(),
                partial(_catch_at, population.numbers, rates, population.model.stock.seasons),
            )
            self._biomass = kernels.weigh(population.numbers, rates.selectivity * rates.landed_weight)

    def after_fishing(self, population: Population, harvest: Harvest) -> None:
        self._f = self._f + harvest.f

    def release(self, data: Data) -> None:
        points, everyone = self._points, np.ones(self._replicates)
        data.truth = Truth(
            b_bmsy=self._ssb[-1] / points.bmsy,
            b_b0=self._ssb[-1] / points.b0,
            past_b_b0=(np.array(self._ssb) / points.b0).T,
            f_fmsy=self._last_f / points.fmsy,
            biomass=self._biomass,
            fmsy=self._harvest_msy * everyone,
            msy=points.msy * everyone,
            effort_msy=self._effort_msy * everyone,
            ssb=self._expected_ssb,
            f_per_effort=self._effort_unit * everyone,
            catch_at_f=self._catch_at,
            first_year=self._first_year,
        )


def _catch_at(numbers: Array, rates: SeasonRates, seasons: int, f: Array) -> Array:
    """A year's landings at a yearly F, if this season's rates lasted."""
    table = replace(rates, natural=rates.natural * seasons).table
    return kernels.fish(numbers, table, f * np.ones(numbers.shape[1]), False)[1]
