import numpy as np
import pytest

from procedures import Advice
from tests.support import CALM, COD, trajectories

QUOTA = COD | {"procedure.rule": "constant-catch", "procedure.catch": 10}


def test_catch_and_effort_are_followed_with_their_bias_and_error():
    errors = {
        "replicates": 500,
        "implementation": {"catch_bias": 1.2, "catch_cv": 0.1, "effort_bias": 0.5, "effort_cv": 0.2},
    }
    catch, effort = trajectories(QUOTA | errors).catch[50:] / 10, trajectories(COD | errors)
    effort = effort.f[50:] / effort.fmsy
    assert (np.median(catch), catch.std() / catch.mean()) == pytest.approx((1.2, 0.1), abs=0.005)
    assert (np.median(effort), effort.std() / effort.mean()) == pytest.approx((0.5, 0.2), abs=0.005)


@pytest.mark.parametrize(
    ("season", "implementation", "effort"),
    [
        ([0.2, 0.5], {}, 0.7),
        ([0.9, 0.1], {}, 0.8),
        ([0.2, 0.6], {"closure_bias": 0.5}, 0.8),
        ([0.2, 0.6], {"effort_displacement": 0.75}, 0.9),
    ],
)
@pytest.mark.parametrize("seasons", [1, 4])
def test_a_closed_season_stops_its_share_of_effort(season, implementation, effort, seasons):
    run = trajectories(
        COD | {"procedure.closed_season": season, "implementation": implementation, "stock.seasons": seasons}
    )
    np.testing.assert_allclose(run.f[50:] / run.fmsy, effort)


def test_a_quota_is_still_caught_around_a_closed_season():
    run = trajectories(QUOTA | {"procedure.closed_season": [0.5, 0.99], "stock.seasons": 4})
    np.testing.assert_allclose(run.catch[50:], 10, rtol=1e-8)


def test_fishing_stops_at_the_quota_or_the_effort_whichever_comes_first():
    both = Advice(catch=np.array([1, 1, 1e6, 1e6]), effort=np.full(4, 0.5))
    run = trajectories(COD | {"procedure.rule": lambda data: both})
    np.testing.assert_allclose(run.catch[50:, :2], 1, rtol=1e-8)
    np.testing.assert_allclose(run.f[50:, 2:], 0.5 * run.fmsy[0])


@pytest.mark.parametrize("structure", ["age", "length"])
def test_a_size_limit_is_a_knife_edge_of_retention_and_spares_only_fish_that_survive(structure):
    settings = COD | CALM | {"stock.model": structure, "fishery.history_f": 0, "stock.fmsy_proxy": "F0.1"}
    settings |= {"procedure.rule": "constant-catch", "procedure.catch": 30, "fishery.discard_mortality": 0.3}
    limit = trajectories(settings | {"procedure.size_limit": 25, "implementation.size_limit_bias": 2})
    retention = trajectories(settings | {"fishery.retention": {"shape": "knife-edge", "l50": 50}})
    np.testing.assert_allclose(limit.ssb, retention.ssb, rtol=1e-9)

    effort = COD | {"stock.model": structure}
    free, lethal = trajectories(effort), trajectories(effort | {"procedure.size_limit": 50})
    gentle = trajectories(effort | {"procedure.size_limit": 50, "fishery.discard_mortality": 0})
    np.testing.assert_allclose(lethal.ssb, free.ssb, rtol=1e-9)
    assert (lethal.catch[-1] < free.catch[-1]).all() and (gentle.ssb[-1] > free.ssb[-1]).all()
