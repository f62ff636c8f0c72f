"""Catch reporting that changes, gear saturation, and the record of each season."""

import numpy as np
import pytest

from mse.errors import InputError
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import simulate
from procedures import Advice, needs
from tests.support import CALM, COD, observed, scenario, trajectories

ALPHA = 0.5615  # Meissa et al.'s, for octopus.
SATURATED = COD | {"fishery.effort_exponent": ALPHA}
TWO_FLEETS = {"fleets.a.f_share": 0.3, "fleets.b.f_share": 0.7}
SHARING = pytest.mark.parametrize("fleets", [{}, TWO_FLEETS], ids=["one fleet", "shared fleets"])


def at_effort(settings, level, *sources):
    seen = []

    @needs(*sources)
    def rule(data):
        seen.append(data)
        return Advice(effort=np.full(data.replicates, level))

    return trajectories(settings | {"procedure.rule": rule}), seen[-1]


@SHARING
def test_a_level_series_of_bias_repeats_the_number(fleets):
    keys = COD | fleets | {"observation.catch_cv": 0.2}
    one, other = (observed(keys | {"observation.catch_bias": b}, "catch")[1] for b in (0.8, [[3, 0.8], [40, 0.8]]))
    assert np.array_equal(one.catch, other.catch)


@SHARING
@pytest.mark.parametrize("start", [0, 1949])
def test_reporting_follows_its_points(fleets, start):
    keys = COD | fleets | {"observation.catch_bias": [[start + 20, 0.5], [start + 30, 1]]}
    run, data = observed(keys | ({"first_year": start + 1} if start else {}), "catch")
    years = np.array([10, 20, 25, 30, 55]) - 1
    assert data.catch[0, years] / run.catch[years, 0] == pytest.approx([0.5, 0.5, 0.75, 1, 1])


@SHARING
def test_halving_a_saturated_effort(fleets):
    keys = SATURATED | fleets | {"observation.index_cv": 0, "observation.index_selectivity": "fishery"}
    run, data = at_effort(keys, 0.5, "effort", "index")
    assert run.f[-1] / run.f[49] == pytest.approx(0.6776, abs=5e-5)
    assert data.efforts.values[:, [49, -1]] == pytest.approx(np.tile([1, 0.5], (4, 1)))
    same_stock, linear = at_effort(keys | {"fishery.effort_exponent": 1}, 0.5**ALPHA, "index")
    assert same_stock.ssb == pytest.approx(run.ssb)
    assert data.index[:, -1] / linear.index[:, -1] == pytest.approx(1.355, abs=5e-4)


def test_a_survey_does_not_saturate():
    one, other = (observed(keys, "index")[1].index for keys in (COD, SATURATED))
    assert np.array_equal(one, other)


def test_the_effort_at_msy_still_gives_fmsy():
    @needs("truth")
    def rule(data):
        return Advice(effort=data.truth.effort_msy)

    run = trajectories(SATURATED | {"procedure.rule": rule, "fishery.history_f": 2})
    assert run.f[-1] == pytest.approx(run.fmsy)


def test_a_fleet_s_capacity_and_tally_are_of_effort_and_not_of_f():
    keys = SATURATED | TWO_FLEETS | {"management.capacity": 0.5, "keep_trajectories": True}
    run = trajectories(keys)
    assert run.f[-1] / run.f[49] == pytest.approx(0.5**ALPHA)
    assert run.details["true_effort_a"][-1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SATURATED | {"procedure.rule": "constant-f", "procedure.f": 0.2}, "sets F itself"),
        (COD | {"stocks.a.fishery.effort_exponent": 0.5, "stocks.b.stock.k": 0.3}, "differs among the stocks"),
        (COD | {"observation.catch_bias": [[1990, 0.5], [2000, 1]]}, "calendar years"),
        (COD | {"observation.catch_bias": [[20, 0.5], [10, 1]]}, "catch_bias"),
        (COD | {"observation.catch_bias": []}, "catch_bias"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        read_experiment(keys)


@SHARING
def test_the_seasons_add_up_to_the_years(fleets):
    run, data = observed(SATURATED | CALM | fleets | {"stock.seasons": 4}, "steps", "effort")
    steps = data.steps
    catch = np.nan_to_num(steps.numbers * steps.weights).reshape(4, -1, 4).sum(axis=2)
    assert pytest.approx(run.catch[:-1]) == catch.T
    assert steps.effort.reshape(4, -1, 4).sum(axis=2)[:, :-1] == pytest.approx(data.efforts.values)


@SHARING
def test_batches_do_not_matter(fleets):
    keys = {"replicates": 7, "procedure.rule": "1-over-2", "observation.index_selectivity": "fishery"}
    case = scenario(SATURATED | fleets | keys | {"observation.catch_bias": [[20, 0.5], [55, 1]]})
    assert np.array_equal(simulate(case).catch[:, 2:5], simulate(case, range(2, 5)).catch)
