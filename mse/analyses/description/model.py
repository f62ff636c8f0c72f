"""The operating model behind a description, built even where a run would be refused for want of a reference point."""

from dataclasses import dataclass, replace

import numpy as np

from fishmse_common.settings import Array
from mse.loop.scenario import World
from mse.loop.simulation import MOST_REPLICATES_AT_ONCE, operating_model
from operating_models.biology.stock import Changes
from operating_models.model import OperatingModel
from operating_models.reference_points.points import limit_depletion, named_f
from procedures.life_history.mortality import FORMULAS

# A model cannot be built without an FMSY and a Blim. These exist for any stock that can be fished, and are never shown.
_ANY_FMSY, _ANY_BLIM = {"fmsy_proxy": "F99%SPR"}, {"blim": 0.5}
_ABSOLUTE_HISTORIES = ("f-series", "catch-series", "fitted", "assessed")
_CRASH_HISTORIES = ("one-way", "roller-coaster", "random")


@dataclass(frozen=True)
class DescribedModel:
    """A model, and what of it may be believed."""

    model: OperatingModel
    blim: Array
    """Over B0; NaN where there is none."""
    has_history: bool
    notes: list[str]


def described_model(world: World) -> DescribedModel:
    """The world's model. Its history is left out if it is shaped by a reference point that does not exist."""
    stock, fishery, notes = world.stock, world.fishery, []
    replicates = range(min(world.replicates, MOST_REPLICATES_AT_ONCE))
    if len(replicates) < world.replicates:
        notes.append(f"The first {len(replicates)} of the {world.replicates} replicates are described.")
    streams, past = world.streams(replicates), world.past(replicates)
    bare = OperatingModel(stock.model_copy(update=_ANY_FMSY | _ANY_BLIM), fishery.unshaped(), streams, FORMULAS, past)

    blim, has_history = limit_depletion(stock, bare.equilibrium), True
    if stock.blim_ssb:
        notes.append(f"Blim is {stock.blim_ssb:,.7g}, as given.")
    elif np.isnan(blim).any():
        notes.append("Blim is undefined where recruitment never falls. To run this stock, give stock.blim.")
        stock = stock.model_copy(update=_ANY_BLIM)
    elif stock.blim is None:
        low, high = stock.blim_bounds
        notes.append(f"Blim is the SSB that gives 70% of R0, held within {low:.0%} to {high:.0%} of B0.")
    name = "FMSY" if stock.fmsy_proxy == "none" else stock.fmsy_proxy
    if name != "FMSY":
        notes.append(f"FMSY is a proxy here: scores and the history use {name} in place of the MSY row.")
    if not (bare.equilibrium.landings(np.nan_to_num(named_f(name, bare.equilibrium))) > 0).all():
        fault = "is undefined" if name == "FMSY" else "is undefined or collapses the stock"
        notes.append(f'{name} {fault}. To run this stock, set stock.fmsy_proxy to a point such as "F40%SPR".')
        stock, has_history = stock.model_copy(update=_ANY_FMSY), fishery.history in _ABSOLUTE_HISTORIES
        if not has_history:
            notes.append(f"There is no history, as a {fishery.history} history is set in multiples of FMSY.")
    elif fishery.history in _CRASH_HISTORIES and fishery.history_crash_f is None:
        has_history = not np.isnan(named_f("Fcrash", bare.equilibrium)).any()
        if not has_history:
            notes.append(f"There is no history, as {fishery.history} needs Fcrash. Give fishery.history_crash_f.")
    model = operating_model(replace(world, stock=stock), replicates) if has_history else bare
    if stock.blim_ssb:
        blim = stock.blim_ssb / model.reference_points.b0
    if stock.fmsy_proxy == world.stock.fmsy_proxy and has_history:
        points = model.reference_points
        if np.median(points.blim / points.bmsy) > 1:
            notes.append("Blim is above BMSY, so even fishing at FMSY counts as a risk. Check stock.blim.")
    return DescribedModel(model, blim, has_history, notes)


def conventions(world: World) -> list[str]:
    """What to know when reading its tables."""
    stock, ages = world.stock, world.fishery.f_ages
    unit = (
        f"the mean over ages {ages[0]} to {ages[1]}"
        if ages
        else "the highest at any age"
        if stock.assessment
        else "that at a selectivity of 1"
    )
    notes = [f"F is {unit}." + (f" Lengths are in {stock.length_unit}, on 1 January." if stock.has_growth else "")]
    if stock.has_growth and stock.spawns_at:
        what = (
            "Maturity and weight are those"
            if stock.seasons == 1 and stock.weight_timing != "seasonal"
            else "Maturity is that"
        )
        notes.append(f"{what} at spawning, {stock.spawns_at:.2f} of a year later, when the fish are longer.")
    if stock.recruitment_sd and not stock.recruitment_bias_correction:
        notes.append(
            "Reference points are for median recruitment. Its mean is higher, so catches can average over MSY."
        )
    if stock.assessment:
        notes.append("Schedules and reference points are those of the future: the means over the years chosen.")
    elif stock.changes != Changes() or stock.recruitment_regimes:
        notes.append("Schedules and reference points are those before any change over time; the history shows it.")
    return notes
