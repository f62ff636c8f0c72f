"""The true, observed and estimated values behind each decision, side by side."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from mse.loop.observation.compositions import Landings
from mse.loop.observation.source import Source, YearlySource
from mse.loop.scenario import World
from mse.loop.trajectories import Trajectories
from operating_models.model import OperatingModel
from operating_models.reference_points.equilibrium import Equilibrium
from operating_models.uncertainty.distributions import Distribution
from procedures.advice import Advice
from procedures.estimate import QUANTITIES


def details(
    model: OperatingModel,
    sources: Mapping[str, Source],
    decisions: Mapping[int, Advice],
    run: Trajectories,
    estimated: bool,
) -> dict[str, Array]:
    """Named series, [year, replicate]. An observation stands in its own year, and a decision in its year of effect.

    `estimated` says whether the procedure has an estimator.
    """
    series = {f"true_{name}": getattr(run, name) for name in ("ssb", "biomass", "catch", "f")}
    series |= {"true_b_bmsy": run.ssb / run.bmsy, "true_b_b0": run.ssb / run.b0, "true_f_fmsy": run.f / run.fmsy}

    def rows(name: str) -> Array:
        return series.setdefault(re.sub(r"\W", "_", name, flags=re.ASCII), np.full_like(run.ssb, np.nan))

    for name, source in sources.items():
        if isinstance(source, YearlySource):
            values = source.values
            if isinstance(source, Landings) and values.ndim == 3:
                name, values = f"mean of {name}", (values * source.labels).sum(axis=2) / values.sum(axis=2)
            rows(f"observed_{name}")[max(source.first_year, 1) - 1 :] = values[max(1 - source.first_year, 0) :]
    for year, advice in decisions.items():
        for name, values in _parts(advice, estimated):
            rows(name)[year - 1] = values
        row = int(advice.factors.get("fishing_year", [0])[0]) - model.streams.first_year
        if 0 <= row < len(run.f):
            rows("true_spr")[row], rows("true_f_m")[row] = _pressure(model, row + 1, run.f[row])
    return series | {"true_recruits": run.recruits}


def observed_series(world: World, sources: Mapping[str, Source], catch: Array, first: int) -> dict[str, Array]:
    """See `Trajectories.observed`, from replicate `first` on. The true catch stands in if the procedure reads none."""
    found = {}
    for place, name in enumerate(world.observed_series):
        source = sources.get(("catch", "index")[place] if place < 2 else f"index {name}")
        found[str(place)] = values = np.full_like(catch, np.nan) if source or place else catch
        if isinstance(source, YearlySource):
            seen = source.values[max(1 - source.first_year, 0) :, first : first + catch.shape[1]]
            values[max(source.first_year, 1) - 1 :] = seen
    return found


def replicate_details(model: OperatingModel, numbers: list[Array] | None) -> dict[str, Array]:
    """Reference points and drawn parameters, [replicate]; and `numbers`, [year, class, replicate], if there are any."""
    values = dict(vars(model.reference_points))
    for section, table in (("stock", model.stock), ("fishery", model.fishery)):
        drawn = [key for key, value in vars(table).items() if isinstance(value, Distribution)]
        values |= {f"{section}_{key}": model.traits[key] for key in drawn}
    kept = {name: np.array(np.broadcast_to(each, model.replicates)) for name, each in values.items()}
    return kept | ({"numbers": np.array(numbers)} if numbers else {})


def _pressure(model: OperatingModel, year: int, f: Array) -> tuple[Array, Array]:
    """The SPR that a year's F and schedules would settle at, and its most selected class's F over the M of adults."""
    schedules = model.timeline.year(year).schedules
    equilibrium = Equilibrium(schedules, model.curve, model.f_shares)
    peak = (model.f_shares[:, None, None] * schedules.dead).sum(axis=0).max(axis=0)
    return equilibrium.spr(f), f * peak / equilibrium.adult_mortality()


def _parts(advice: Advice, estimated: bool) -> Iterator[tuple[str, Any]]:
    for name, values in advice.factors.items():
        is_estimate = estimated and name.removesuffix("_log_sd") in QUANTITIES
        yield f"{'estimated' if is_estimate else 'factor'}_{name}", values
    closes, reopens = advice.closed_season or (None, None)
    measures = {"catch": advice.catch, "effort": advice.effort, "size_limit": advice.size_limit}
    for name, measure in (measures | {"closes": closes, "reopens": reopens}).items():
        if measure is not None:
            yield f"advice_{name}", measure
    yield "advice_capped", 0 if advice.capped is None else advice.capped
    yield "advice_failed", 0 if advice.failed is None else advice.failed
