import numpy as np
import pytest

from mse.batch import tasks
from mse.loop.simulation import SharedWork, simulate
from mse.loop.variants import simulate_variants, variant_groups
from procedures.rules.registry import RULES
from tests.support import ANCHOVY, ROOT, scenario

POLLACK = {"stock.preset": "pollack", "replicates": 5, "projection_years": 12, "implementation.catch_cv": 0.2}
GAPS = {"observation.index_interval": 2, "procedure.safeguard": "Iminpa", "procedure.fallback": 0.8}
OWN_STOCK = {
    "data.files": [str(ROOT / "experiments" / "own-stock" / name) for name in ("series.csv", "lengths.csv")],
    "procedure.rule": "rfb",
}
TABLE = {
    "procedure.rule": "decision-table",
    "procedure.indicators.rate": {"source": "index", "relative_to": "start"},
    "procedure.rows": [{"when": {"rate": "low"}, "multiplier": 0.9}, {"when": {"rate": "high"}, "multiplier": 1.1}],
}
CAPS = ("none", [0.2, 0.2], [0.05, 1], [0.2, 0.2], [1, 0])
SAFEGUARDS = ("Inorm", "Imin", 2.5, "Iminpa", "Inorm")
WITH_A_MULTIPLIER = [name.replace("n-over-m", "2-over-3") for name, rule in RULES.items() if rule.by_replicate]


def variants(settings, multipliers=()):
    keys = [{"procedure.cap": cap} for cap in CAPS]
    for own, safeguard in zip(keys, SAFEGUARDS if "procedure.safeguard" in settings else (), strict=False):
        own["procedure.safeguard"] = safeguard
    for own, multiplier in zip(keys, multipliers, strict=False):
        own["procedure.multiplier"] = multiplier
    return {str(place): scenario(settings | own) for place, own in enumerate(keys)}


def assert_same_together_as_alone(cases):
    [group] = variant_groups(cases)
    catches = set()
    for case, run in zip(group.values(), simulate_variants([*group.values()], SharedWork()), strict=True):
        alone = simulate(case).as_arrays()
        assert run.as_arrays().keys() == alone.keys()
        for name, values in run.as_arrays().items():
            np.testing.assert_array_equal(values, alone[name], name)
        catches.add(run.catch.tobytes())
    assert len(catches) > 1


@pytest.mark.parametrize("rule", WITH_A_MULTIPLIER)
def test_variants_of_each_rule_give_the_same_bits_together_as_alone(rule):
    assert_same_together_as_alone(variants(POLLACK | {"procedure.rule": rule}, (1, 0.7, 0.9, 1.3, 0.8)))


@pytest.mark.parametrize(
    "settings",
    [
        ANCHOVY | {"management.calendar": "in-year", "replicates": 33},
        ANCHOVY | GAPS | {"stock.collapse_is_final": True, "fishery.history_f": 3},
        POLLACK | {"procedure.rule": "rfb", "stock.model": "length", "stock.changes.k": [[100, 1], [110, 0.9]]},
        POLLACK | {"procedure.rule": "step-to-target", "procedure.estimator": "lbspr", "projection_years": 4},
        POLLACK | OWN_STOCK,
        POLLACK | TABLE,
    ],
)
def test_variants_in_each_kind_of_world_give_the_same_bits_together_as_alone(settings):
    assert_same_together_as_alone(variants(settings))


@pytest.mark.parametrize("world", [POLLACK | GAPS, POLLACK | OWN_STOCK])
def test_different_rules_give_the_same_bits_together_as_alone(world):
    procedures = [
        {"rule": "1-over-2"},
        {"rule": "ices-2-over-3"},
        {"rule": "1-over-2", "cap": [0.1, 0.1]},
        {"rule": "constant-harvest-rate"},
        {"rule": "ramped-f", "estimator": "index-proxy"},
    ]
    keys = [{f"procedure.{key}": value for key, value in each.items()} for each in procedures]
    assert_same_together_as_alone({str(own): scenario(world | own) for own in keys})


def test_scenarios_that_differ_otherwise_and_users_code_run_alone():
    def own(data):
        return np.full(data.replicates, data.catch.mean())

    for cases in (
        variants(ANCHOVY | {"procedure.rule": own}),
        variants(ANCHOVY | {"keep_trajectories": True}),
        variants(POLLACK | {"procedure.rule": "rb", "stock.changes.k_cv": 0.1}),
        {rule: scenario(POLLACK | {"procedure.rule": rule}) for rule in ("2-over-3", "rb", "rfb", "chr")},
        {str(seed): scenario(ANCHOVY | {"seed": seed}) for seed in range(1, 7)},
    ):
        assert [list(group) for group in variant_groups(cases)] == [[name] for name in cases]


def test_an_error_in_a_wide_batch_costs_only_its_own_scenario(monkeypatch):
    cases, summarise = variants(ANCHOVY), tasks.summarise

    def faulty(case, *more):
        if case is cases["2"]:
            raise ValueError("no score")
        return summarise(case, *more)

    monkeypatch.setattr(tasks, "summarise", faulty)
    outcome = tasks.run_task(tasks.Task(cases), SharedWork())
    assert list(outcome.failures) == ["2"]
    assert sorted(outcome.records[0]["fingerprint"]) == [b"0", b"1", b"3", b"4"]
