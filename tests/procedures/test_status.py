import numpy as np
import pytest

from mse.errors import InputError
from mse.experiment.schema import all_keys
from procedures import Advice, needs
from procedures.assumptions import Assumptions
from procedures.controls import Controls
from procedures.data import Truth
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.estimators.registry import ESTIMATORS
from procedures.rules.registry import RULES
from tests.procedures.support import observed, procedure, series

FORTY_TEN = {"status": "b_b0", "limit": 0.1, "trigger": 0.4}


def truth(b_bmsy):
    """The catch at FMSY is 200."""
    values = {"b_bmsy": b_bmsy, "b_b0": b_bmsy / 2, "f_fmsy": 2, "biomass": 1000, "fmsy": 0.2, "msy": 1}
    arrays = {name: np.array([float(value)]) for name, value in values.items()}
    arrays |= {"ssb": arrays["b_bmsy"], "f_per_effort": np.ones(1), "catch_at_f": lambda f: 1000 * f}
    return Truth(effort_msy=np.array([0.5]), past_b_b0=arrays["b_b0"][:, None], **arrays)


class Counting(Estimator):
    """Counts its fits through its memory, and fails where the newest index is zero."""

    def needs(self):
        return {"index": 1}

    def provides(self):
        return "spr", "f_m", "f_m_log_sd"

    def estimate(self, data):
        memory, ones = self.memory(data), np.ones(data.replicates)
        memory["fits"] = memory.get("fits", 0) + 1
        values = {"spr": 0.2 * ones, "f_m": memory["fits"] * ones}
        return Estimate(values=values, log_sd={"f_m": ones}, failed=data.index[:, -1] == 0)


@pytest.fixture
def counting(monkeypatch):
    monkeypatch.setitem(ESTIMATORS.places, "counting", Counting)


@pytest.mark.parametrize(
    ("rule", "keys", "b_bmsy", "expected"),
    [
        ("hockey-stick", {}, 1.5, 200),
        ("hockey-stick", {"target": 0.75}, 0.5, 75),
        ("hockey-stick", {"trigger": 0}, 0.01, 200),
        ("hockey-stick", FORTY_TEN, 0.5, 100),
        ("hockey-stick", FORTY_TEN, 0.19, 0),
        ("hockey-stick", FORTY_TEN | {"floor": 0.1}, 0.19, 20),
        ("hockey-stick", FORTY_TEN | {"ramp": "catch"}, 0.5, 160),
        ("hockey-stick", {"ramp": "catch"}, 0, 0),
        ("hockey-stick", {"limit": 0.3, "trigger": 0.5, "ramp": "f-from-origin"}, 0.3, 120),
        ("hockey-stick", {"limit": 0.3, "trigger": 0.5, "ramp": "f-from-origin"}, 0.29, 0),
        ("hockey-stick", {"limit": 0.5, "trigger": 0.5}, 0.5, 200),
        ("hockey-stick", {"limit": 0.5, "trigger": 0.5}, 0.49, 0),
        ("hockey-stick", {"advice_as": "relative-catch"}, 1, 50),
        ("ramped-f", {}, 0.25, 80),
        ("ramped-f", {"target": 0.5}, 0.5, 100),
        ("ramped-f", {"target": 0.5}, 0.49, 0),
        ("ramped-f", {"target": 0.95, "below_half_bmsy": "hold"}, 0.1, 190),
        ("ramped-f", {"f_reference": "current"}, 1, 320),
    ],
)
def test_status_rules_worked_by_hand(rule, keys, b_bmsy, expected):
    advice = procedure(rule=rule, estimator="perfect", **keys).advise(observed(truth=truth(b_bmsy)))
    assert advice.catch[0] == pytest.approx(expected)
    assert advice.factors["b_bmsy"][0] == b_bmsy
    assert advice.failed is None


@pytest.mark.parametrize(("p_star", "expected"), [(0.45, 0.882), (0.4, 0.776), (0.5, 1)])
def test_the_p_star_buffer(p_star, expected):
    rule = procedure(rule="hockey-stick", estimator="perfect", p_star=p_star, sigma=1)
    assert rule.advise(observed(truth=truth(1))).catch[0] / 200 == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(("target", "equilibrium"), [(0.5, 1.5), (0.6, 1.4), (0.8, 1.2), (0.95, 1.05)])
def test_ramped_f_brings_a_schaefer_stock_to_two_less_its_target(target, equilibrium):
    rule, b = procedure(rule="ramped-f", estimator="perfect", target=target), 0.6
    for _ in range(60):
        f = 0.645 * rule.advise(observed(truth=truth(b))).factors["f_target"][0]
        b += 2 * 0.645 * min(1, 2 * b) * b * (1 - b / 2) - f * b
    assert b == pytest.approx(equilibrium)


@pytest.mark.parametrize("keys", [{"rule": "perfect-fmsy"}, {"rule": "hockey-stick", "advice_as": "effort"}])
def test_perfect_knowledge_gives_the_effort_at_fmsy(keys):
    rule = procedure(estimator="perfect", **keys)
    advice = rule.advise(observed(truth=truth(1)))
    assert (rule.needs, advice.catch, advice.effort[0]) == ({"truth": 1}, None, 0.5)


def test_the_index_proxy_scales_catch_or_effort():
    keys = {"rule": "hockey-stick", "estimator": "index-proxy", "reference_years": [1, 2], "reference_b_bmsy": 2}
    advice = procedure(**keys).advise(observed([4, 4, 1]))
    assert [advice.factors[name][0] for name in ("b_bmsy", "f_fmsy", "msy")] == [0.5, 4, 50]
    assert advice.catch[0] == 100 / 4 * 0.5
    assert procedure(advice_as="effort", **keys).advise(observed([4, 4, 1], efforts=series([3] * 3))).effort[0] == 3 / 8


def test_a_closed_fishery_reopens_when_status_recovers():
    rule, memory = procedure(rule="hockey-stick", estimator="index-proxy", index_msy=2, limit=0.5), {}
    assert rule.advise(observed([0.5], [100], memory=memory)).catch[0] == 0
    assert rule.advise(observed([0.5, 2], [100, 0], memory=memory)).catch[0] > 0


def test_an_estimator_remembers_fails_by_replicate_and_gives_its_sd(counting):
    rule, memory = procedure(rule="hockey-stick", estimator="counting", status="spr", p_star=0.4, fallback=0.9), {}
    for fits in (1, 2):
        advice = rule.advise(observed([[1] * fits, [0] * fits], memory=memory))
        assert advice.catch == pytest.approx([100 / fits * 0.5 * 0.776198, 100 * 0.9**fits])
        assert advice.failed.tolist() == [False, True]


def test_a_users_rule_sees_estimates_and_is_excused_where_they_failed(counting):
    rule = procedure(rule=needs("spr")(lambda data: Advice(effort=data.estimate["spr"])), estimator="counting")
    assert rule.advise(observed([[1], [0]])).effort.tolist() == [0.2, 1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rule": "hockey-stick"}, "estimator is missing"),
        ({"rule": "hockey-stick", "estimator": "perfekt"}, 'Did you mean "perfect"'),
        ({"rule": "hockey-stick", "estimator": "index-proxy", "advice_as": "catch"}, "gives no biomass"),
        ({"rule": "hockey-stick", "estimator": "perfect", "p_star": 0.4}, "Give procedure.sigma"),
        ({"rule": "hockey-stick", "estimator": "perfect", "limit": 2}, "above procedure.trigger"),
        ({"rule": needs("spr")(lambda data: 1), "estimator": "perfect"}, "gives no spr"),
    ],
)
def test_a_mismatch_is_refused_before_the_run(keys, message):
    with pytest.raises(InputError, match=message):
        procedure(**keys)


def test_keys_are_described_and_none_hides_a_shared_one():
    shared = {*Controls.model_fields, *Assumptions.model_fields, "rule", "estimator"}
    assert not [kind for kind in (*RULES.values(), *ESTIMATORS.values()) if shared & set(kind.model_fields)]
    assert all(key.description for name, key in all_keys().items() if name.startswith("procedure."))
