"""Helpers that many tests share."""

import sys
from pathlib import Path

import numpy as np
import pytest

from mse.cli.app import main
from mse.conditioning.conditioner import Conditioner
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import operating_model, simulate
from procedures import Advice, needs

ROOT = Path(__file__).parents[1]
ANCHOVY = {"stock.preset": "anchovy-like", "procedure.rule": "1-over-2", "replicates": 20}
COD = {"stock.linf": 80, "stock.k": 0.2, "stock.l50": 40, "stock.weight_a": 0.01, "replicates": 4}
COD |= {"projection_years": 10, "procedure.rule": "constant-effort"}
CALM = {"stock.recruitment_sd": 0}


def reference(name):
    """A file of other people's data beside the checkout. The test is skipped without it."""
    path = ROOT.parent / "shared" / "reference" / name
    if not path.exists():
        pytest.skip(f"the reference data ../shared/reference/{name} are not here: their licence keeps them out")
    return path


def scenario(settings):
    """The one scenario that dotted settings describe."""
    return conditioned(read_experiment(settings).scenarios[0])


def conditioned(case, conditioner=None):
    """With any assessed or fitted history made, as the runner does it."""
    return case.with_worlds((conditioner or Conditioner()).conditioned)


def trajectories(settings):
    return simulate(scenario(settings))


def model(settings):
    world = scenario({"procedure.rule": "no-fishing", **settings}).world
    return operating_model(world, range(world.replicates))


def observed(settings, *sources):
    """The true trajectories under unchanged effort, and the data behind the last advice."""
    seen = []

    @needs(*sources)
    def spy(data):
        seen.append(data)
        return Advice(effort=np.ones(data.replicates))

    return trajectories(settings | {"procedure.rule": spy}), seen[-1]


def command(*arguments):
    """Run `mse` in this process, and return its exit code."""
    before, sys.argv = sys.argv, ["mse", *map(str, arguments)]
    try:
        main()
    except SystemExit as stop:
        return stop.code
    finally:
        sys.argv = before
    return 0
