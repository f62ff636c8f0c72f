from pathlib import Path

import numpy as np
import pytest

from mse.experiment.scenarios import ScenarioBuilder
from procedures import Advice, Data, Index
from procedures.caps import apply_cap
from procedures.data import Series
from procedures.rules.user import RuleError


def advise(index, memory=None, **keys):
    """The advice of one replicate whose catches were 70, 90 and 110."""
    year = len(index)
    data = Data(
        replicates=1,
        year=year,
        advice_year=year + 1,
        catches=Series(values=np.array([[70.0, 90, 110]]), first_year=year - 3),
        indices=(Index(values=np.array([index], dtype=float), first_year=1),),
        memory={} if memory is None else memory,
    )
    return ScenarioBuilder(Path()).procedure(keys).advise(data)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"rule": "1-over-2"}, 100 * 2 / 5),
        ({"rule": "2-over-3"}, 90 * 3 / 8),
        ({"rule": "1-over-4", "start_years": 1}, 110 * 2 / 7),
        ({"rule": "1-over-2", "previous_advice": 10, "multiplier": 0.5}, 2),
        ({"rule": "1-over-2", "cap": (0.2, 4)}, 80),
        ({"rule": "1-over-2", "cap": (0.2, 4), "safeguard": "Imin"}, 80),
        ({"rule": "1-over-2", "cap": (0.2, 4), "safeguard": "Iminpa"}, 80 / 1.4),
        ({"rule": "1-over-2", "cap": (0.2, 4), "safeguard": 2, "buffer": 0.8}, 80 / 2 * 0.8),
        ({"rule": "2-over-3", "safeguard": 2}, 90 * 3 / 8 * 3 / 4),
        ({"rule": "no-fishing", "cap": (0.2, 0.2)}, 0),
        ({"rule": "constant-catch"}, 90),
        ({"rule": "constant-catch", "catch": 500, "cap": (0.2, 0.1), "safeguard": 2}, 99 / 2),
        ({"rule": "constant-harvest-rate", "harvest_rate": 3}, 6),
        ({"rule": "constant-harvest-rate"}, 90 / 4 * 2),
        ({"rule": lambda data, share: share * data.last_advice, "parameters": {"share": 3}, "cap": (0, 1)}, 180),
    ],
)
def test_advice_worked_by_hand(keys, expected):
    assert advise([10, 8, 6, 4, 2], **keys).catch[0] == pytest.approx(expected)


def test_inorm_is_the_lognormal_fifth_percentile_and_is_fixed_once():
    memory, logs = {}, [1.0, 2, 3]
    for index in (np.exp(logs), np.exp([*logs, -9])):
        advice = advise(index, memory, rule="1-over-2", safeguard="Inorm")
        assert advice.factors["index_trigger"][0] == pytest.approx(np.exp(2 - 1.645))


@pytest.mark.parametrize(("interval", "expected"), [("once", [80] * 5), (3, [80, 80, 80, 64, 64])])
def test_the_buffer_is_not_repeated_before_it_is_due(interval, expected):
    memory, keys = {}, {"rule": "1-over-2", "buffer": 0.8, "buffer_interval": interval}
    assert [advise([1] * years, memory, **keys).catch[0] for years in range(3, 8)] == pytest.approx(expected)


def test_a_missing_year_is_left_out_and_a_missing_window_keeps_the_last_advice():
    assert advise([4, np.nan, 2], rule="1-over-2").catch[0] == 50
    advice = advise([4, 4, np.nan], rule="1-over-2", cap=(0.2, 0.2))
    assert (advice.catch[0], advice.failed[0]) == (100, True)


def test_the_cap_matches_its_twin_and_lets_a_closed_fishery_reopen():
    advice, last = np.random.default_rng(1).lognormal(size=(2, 99))
    limited, changed = apply_cap(advice, last, np.array([[0.5, 1.2]]))
    assert np.array_equal(limited, np.clip(advice, 0.5 * last, 1.2 * last))
    assert np.array_equal(changed, limited != advice)
    assert np.array_equal(apply_cap(advice, 0 * last, np.array([[0.5, 1.2]]))[0], advice)


@pytest.mark.parametrize("result", [np.nan, -1, np.inf, None, "much", np.ones(3)])
def test_a_rule_that_returns_no_usable_catch_is_an_error(result):
    with pytest.raises(RuleError, match="the rule returned"):
        advise([1, 1, 1], rule=lambda data: result)


def test_a_rule_can_ask_for_the_fallback():
    assert advise([1, 1, 1], rule=lambda data: Advice(catch=np.nan, failed=np.array([True]))).catch[0] == 90


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 1),
        ({"effort": 3, "cap": (0.2, 0.5)}, 1.5),
        ({"effort": 3, "cap": (0.2, 0.5), "previous_effort": 10}, 8),
        ({"effort": 3, "cap": (0.2, 0.5), "safeguard": 2, "buffer": 0.8}, 1.5 / 2 * 0.8),
    ],
)
def test_controls_act_on_effort_as_on_catch(keys, expected):
    advice = advise([10, 8, 6, 4, 2], rule="constant-effort", **keys)
    assert (advice.catch, advice.effort[0]) == (None, pytest.approx(expected))


def test_technical_measures_compose_with_a_rule_and_a_rules_own_come_first():
    keys = {"size_limit": 30, "closed_season": (0.9, 0.1)}
    advice = advise([1, 1, 1], rule="1-over-2", **keys)
    assert (advice.catch[0], advice.size_limit[0], np.ravel(advice.closed_season).tolist()) == (100, 30, [0.9, 0.1])
    memory = {}
    for failed, limit in ((False, 40), (True, np.nan)):
        own = Advice(size_limit=limit, closed_season=(limit / 100, 0.5), failed=failed)
        advice = advise([1], memory, rule=lambda data, own=own: own, **keys)
        assert (advice.catch, advice.size_limit[0], np.ravel(advice.closed_season).tolist()) == (None, 40, [0.4, 0.5])


@pytest.mark.parametrize("result", [Advice(effort=-1), Advice(size_limit=np.nan), Advice(closed_season=(0.5, 2))])
def test_other_kinds_of_advice_are_checked_too(result):
    with pytest.raises(RuleError, match="the rule returned"):
        advise([1], rule=lambda data: result)


@pytest.mark.parametrize(
    ("fallback", "expected"), [("last-advice", [100, 100]), ("no-fishing", [0, 100]), (0.5, [50, 50])]
)
def test_fallbacks_and_what_follows_them(fallback, expected):
    memory, indices = {}, ([1, 1, np.nan], [1, 1, np.nan, 1])
    assert [advise(index, memory, rule="1-over-2", fallback=fallback).catch[0] for index in indices] == expected


def test_assumed_life_history_reaches_a_rule():
    assert advise([1], rule=lambda data: data.life_history.m, k=0.2, m_k=1.5).catch[0] == pytest.approx(0.3)
