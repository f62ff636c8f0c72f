"""One who sets nothing must not be told that a risky rule is safe."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import COD, model, trajectories


def points(keys):
    found = model(keys | {"replicates": 1}).reference_points
    return np.array([found.fmsy, found.msy, found.bmsy, found.blim, found.r0]).ravel()


def test_an_unfished_stock_averages_b0_however_variable_its_recruitment():
    keys = COD | {
        "replicates": 2000,
        "stock.recruitment_sd": 0.9,
        "fishery.history_f": 0,
        "procedure.rule": "no-fishing",
    }
    run = trajectories(keys)
    assert (run.ssb[-10:] / run.b0).mean() == pytest.approx(1, abs=0.04)
    assert trajectories(keys | {"stock.recruitment_bias_correction": False}).ssb[-10:].mean() > 1.45 * run.b0[0]


@pytest.mark.parametrize("steepness", [0.3, 0.4, 0.75, 0.95, 1])
def test_blim_is_where_recruitment_is_70_percent_within_its_bounds(steepness):
    unbounded = 0.7 * (1 - steepness) / (4 * steepness - 0.7 * (5 * steepness - 1))
    keys = COD | {"stock.steepness": steepness, "stock.b0": 1, "stock.fmsy_proxy": "F90%SPR"}
    assert points(keys)[3] == pytest.approx(min(max(unbounded, 0.1), 0.25))
    assert points(keys | {"stock.blim": 0.03})[3] == 0.03
    if steepness < 1:
        assert points(keys | {"stock.blim_bounds": [0, 1]})[3] == pytest.approx(unbounded)


@st.composite
def stocks_at_a_whole_age(draw):
    """Where anything could leap: maturity and 95% of Linf are each reached on a birthday."""
    t0, oldest = draw(st.floats(-1, 0)), draw(st.integers(4, 20))
    k, a50 = -math.log(0.05) / (oldest - t0), draw(st.integers(2, oldest // 2))
    keys = {"linf": 60.0, "k": k, "t0": t0, "weight_a": 0.01, "weight_b": draw(st.floats(2.8, 3.2))}
    keys |= draw(st.sampled_from([{"a50": float(a50)}, {"l50": -60 * math.expm1(-k * (a50 - t0))}]))
    keys |= {"steepness": draw(st.floats(0.4, 0.8)), "fmsy_proxy": draw(st.sampled_from(["none", "F40%B0"]))}
    keys |= {"natural_mortality": draw(st.sampled_from(["gislason", "then-age", "hoenig", 1.5 * k]))}
    keys |= {"seasons": draw(st.sampled_from([1, 2])), "model": draw(st.sampled_from(["age", "age", "length"]))}
    return {f"stock.{key}": value for key, value in keys.items()}


@settings(max_examples=12, deadline=None, derandomize=True)
@given(stocks_at_a_whole_age())
def test_default_reference_points_are_continuous_in_every_life_history_value(keys):
    for key, value in keys.items():
        if isinstance(value, float):
            assert points(keys | {key: value - 1e-7}) == pytest.approx(points(keys | {key: value + 1e-7}), rel=1e-4), (
                key
            )


@pytest.mark.parametrize(
    ("convention", "key", "whole"),
    [
        ({"stock.spawning_time": "a50"}, "stock.a50", 3),
        ({"stock.max_age": "rounded-up"}, "stock.k", -math.log(0.05) / 5.1),
    ],
)
def test_the_presets_conventions_do_leap(convention, key, whole):
    below, above = (points(COD | convention | {key: whole + step}) for step in (-1e-7, 1e-7))
    assert np.abs(above / below - 1).max() > 0.003


def test_the_plus_group_keeps_its_size_when_growth_is_said_to_change_but_does_not():
    steady, unchanged = trajectories(COD), trajectories(COD | {"stock.changes.k": [[1, 1.0]]})
    assert unchanged.ssb == pytest.approx(steady.ssb, rel=1e-10)
