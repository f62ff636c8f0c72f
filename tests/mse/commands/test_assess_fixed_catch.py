"""Forecasts at a fixed catch."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import mse
from mse.real_data.assessment.forecast import Forecast, project_catch
from mse.real_data.assessment.keys import Extras
from tests.mse.commands.test_assess_joint import catches, joint, methods  # noqa: F401
from tests.support import command


@pytest.mark.parametrize("shape", [None, np.full(5, 2.0)])
def test_a_catch_below_msy_has_a_stable_and_an_unstable_biomass(shape):
    """b·(2 − b) = 0.84 at 0.6 and 1.4."""
    start, fmsy = np.array([0.61, 1, 2, 0.59, 0.1]), np.full(5, 0.25)
    biomass, catch = project_catch(start, np.full(5, 0.84), fmsy, 150, shape)
    assert_allclose(biomass[-1], [1.4, 1.4, 1.4, 0, 0], rtol=1e-6)
    assert_allclose(catch[-1], [0.84, 0.84, 0.84, 0, 0], rtol=1e-6)
    assert biomass.min() == 0 and catch.max() <= 0.84 + 1e-12


@pytest.mark.parametrize("n", [0.6, 1.0, 3.0])
def test_other_curves_follow_their_differential_equation(n):
    def change(_, b):
        return 0.3 * ((b * (1 - np.log(b)) if n == 1 else (n * b - b**n) / (n - 1)) - 0.7)

    one, expected = np.ones(1), solve_ivp(change, (0, 9), [0.8], t_eval=range(10), rtol=1e-9).y[0]
    assert_allclose(project_catch(0.8 * one, 0.7 * one, 0.3 * one, 10, n * one)[0][:, 0], expected, rtol=2e-3)
    forecast = Forecast(Extras(), 2020, one, one, one, None, n * one)
    assert forecast.depletion(one) == pytest.approx(np.exp(-1) if n == 1 else n ** (1 / (1 - n)), rel=1e-5)


def test_every_draw_is_asked_for_the_same_weight():
    stocks = {"a": (2020, 100)}
    table = joint(stocks, forecast_catch="current", forecast_years=3).tables["forecast"]
    assert table["target"].unique().tolist() == [0.5, 0.75, 1]
    assert_allclose(table["catch_low"], table["catch_high"])
    assert_allclose(table["catch"], 100 * table["target"], rtol=0.01)
    assert "chance_below_fifth_of_k" not in joint(stocks).tables["forecast"]


def test_the_chance_of_falling_below_a_fifth_of_k():
    """From BMSY at FMSY 0.2, three times MSY leaves b = 0.6 after one year and 0.168 after two."""
    estimates = joint({"a": (2020, 1e6)}, forecast_catch="msy", forecast_targets=[1, 3], forecast_years=3)
    table = estimates.tables["forecast"]
    assert_allclose(table["b_bmsy"], [1, 1, 1, 1, 0.6, 0.168], rtol=1e-4)
    assert table["chance_below_fifth_of_k"].tolist() == [0, 0, 0, 0, 0, 1]
    assert "start of 2023 is 0% at 1, 100% at 3" in estimates.status["notes"][0]


def test_several_stocks_start_together_after_the_delay(capsys):
    keys = ["forecast_years=5", "forecast_catch=current", "forecast_delay=1", "forecast_targets=[0.5]", "--out=out"]
    file = catches(a=(2020, 100), b=(2017, 300))
    assert command("assess", "steady", file, *(f"--set={key}" for key in keys[:-1]), keys[-1]) == 0
    assert "0.5 × today's catch" in capsys.readouterr().out
    assert_allclose(pd.read_csv("out/joint_forecast.csv")["catch"], [400, 400, 200, 200, 200, 200], rtol=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forecast_years": 0}, "Set forecast_years"),
        ({"forecast_from_current_f": True}, "Remove one"),
        ({"forecast_convention": "authors"}, "Remove one"),
    ],
)
def test_keys_that_disagree_are_refused(keys, message):
    with pytest.raises(mse.InputError, match=message):
        joint({"a": (2020, 100)}, forecast_catch="msy", **keys)
