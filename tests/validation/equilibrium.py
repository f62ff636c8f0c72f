"""Exact equilibrium data from our own operating model, with the truth behind them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse.experiment.experiment import read_experiment
from mse.loop.simulation import operating_model, run_history
from mse.loop.stock_run import StockRun
from procedures.data import Data

IDEAL = {
    "replicates": 1,
    "projection_years": 1,
    "stock.linf": 100,
    "stock.k": 0.2,
    "stock.t0": 0,
    "stock.length_cv": 0.02,
    "stock.natural_mortality": 0.3,
    "stock.l50": 55,
    "stock.l95": 62,
    "stock.weight_a": 0.01,
    "stock.weight_b": 3,
    "stock.steepness": 0.9,
    "stock.recruitment_sd": 0,
    "stock.recruitment_age": 1,
    "stock.spawning_time": 0,
    "stock.max_age": 45,
    "stock.seasons": 12,
    "fishery.selectivity": {"shape": "logistic", "l50": 40, "l95": 46},
    "fishery.history_years": 120,
    "observation.length_samples": "exact",
    "observation.age_samples": "exact",
    "observation.length_class_width": 2,
    "procedure.rule": "no-fishing",
}
"""A stock as the length methods picture it: steady recruits, constant M, flat-topped selection, near-equal growth."""


def equilibrium_data(f_m: float = 1.0, settings: Mapping[str, Any] | None = None) -> tuple[Data, dict[str, float]]:
    """The last 15 years of a long history at a fully selected F of `f_m` times M. `settings` are laid over `IDEAL`."""
    keys = IDEAL | dict(settings or {})
    world = read_experiment(keys).scenarios[0].world
    model = operating_model(world, range(world.replicates))
    m = float(model.schedules.natural.sum(axis=0)[-1, 0])
    f, points = np.array([f_m * m]), model.reference_points
    world = read_experiment(keys | {"fishery.history_f": float(f[0] / points.fmsy[0])}).scenarios[0].world
    needs = frozenset({"lengths", "life_history", "effort", "catch"})
    past = run_history(StockRun(world, operating_model(world, range(world.replicates)), needs))
    past.population.open_season()
    data = past.observer.data(past.population.year, {})
    depletion = float(model.equilibrium.depletion(f)[0])
    truth = {
        "f": float(f[0]),
        "f_m": f_m,
        "z": m + float(f[0]),
        "f_fmsy": float(f[0] / points.fmsy[0]),
        "spr": float(model.equilibrium.spr(f)[0]),
        "b_b0": depletion,
        "b_bmsy": depletion * float(points.b0[0] / points.bmsy[0]),
    }
    return replace(data, seeds=np.arange(1, world.replicates + 1, dtype=np.uint64)), truth
