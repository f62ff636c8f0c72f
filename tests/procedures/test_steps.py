import numpy as np
import pytest

from mse.errors import InputError
from procedures.data import LifeHistory
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.registry import ESTIMATORS
from tests.procedures.support import observed, procedure
from tests.settings.worlds import under
from tests.support import CALM, COD, trajectories

LIFE = {"linf": 90.0, "l50": 45.0, "l95": 50.0, "m": 0.4, "k": 0.2}


class Echo(Estimator):
    """Every estimate is the newest index, but for F/FMSY, which is twice that."""

    def needs(self):
        return {"index": 1}

    def provides(self):
        return "f_m", "f_fmsy", "spr"

    def estimate(self, data):
        return Estimate(values={"f_m": data.index[:, -1], "spr": data.index[:, -1], "f_fmsy": 2 * data.index[:, -1]})


@pytest.fixture(autouse=True)
def echo(monkeypatch):
    monkeypatch.setitem(ESTIMATORS.places, "echo", Echo)


def advise(estimates, memory=None, **keys):
    data = observed(np.array(estimates)[:, None] * np.ones(3), memory={} if memory is None else memory)
    data.life_history = LifeHistory(**{name: np.full(len(estimates), value) for name, value in LIFE.items()})
    return procedure(estimator="echo", **keys).advise(data)


def test_steps_follow_the_gap_and_are_bounded_by_the_gain():
    assert advise([0.2, 0.4, 0.5, 1], rule="step-to-target").effort == pytest.approx([0.9, 1, 1.05, 1.2])
    steps = advise([0, 0.95, 1.5, 50, np.nan], rule="step-to-target", follow="f_m", advice_as="catch", dead_band=0.1)
    assert steps.catch == pytest.approx([120, 100, 90, 80, 100])
    assert steps.failed.tolist() == [False] * 4 + [True]


def test_stepping_effort_settles_at_the_goal():
    keys = {"rule": "step-to-target", "estimator": "perfect", "follow": "f_fmsy", "goal": 0.7}
    run = trajectories(COD | CALM | {"projection_years": 80, "fishery.history_f": 2} | under("procedure", **keys))
    assert run.f[-1] / run.fmsy == pytest.approx(0.7, rel=1e-4)


@pytest.mark.parametrize(("at", "length"), [("l50", 45), ("l95", 50), ("lopt", 54), ("lhybrid", 60)])
def test_a_size_limit_comes_when_the_goal_is_missed_and_then_stays(at, length):
    memory = {}
    for estimates, limited in (([0.3, 0.5, 0.5], [1, 0, 0]), ([0.6, 0.39, np.nan], [1, 1, 0])):
        advice = advise(estimates, memory, rule="size-limit", limit_at=at)
        assert advice.size_limit == pytest.approx(length * np.array(limited))
        assert advice.effort == pytest.approx(1)


def test_a_status_rule_can_measure_f_against_m():
    keys = {"rule": "hockey-stick", "trigger": 0}
    assert advise([2], **keys).catch == pytest.approx([25])
    assert advise([2], **keys, pressure="f_m").catch == pytest.approx([50])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "estimator is missing"),
        ({"estimator": "echo", "follow": "z"}, "no usual target"),
        ({"estimator": "echo", "follow": "b_b0"}, "gives no b_b0"),
        ({"estimator": "echo", "goal": 0.3}, "of what"),
        ({"estimator": "echo", "follow": "spr", "goal": 40}, "below 1"),
    ],
)
def test_a_goal_that_cannot_be_followed_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        procedure(rule="step-to-target", **keys)
