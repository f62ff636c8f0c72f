"""The joint forecast of several stocks."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.real_data.assessment.forecast import project
from procedures.assessment import Assessment, Method
from procedures.estimators.registry import METHODS
from procedures.settings import ProcedureError
from tests.support import command, reference


class Steady(Method):
    """At BMSY and FMSY, with MSY near the last catch. A catch of 1 fails, 2 does not converge, and 3 has no MSY."""

    def needs(self):
        return {"catch": 1}

    def assess(self, data):
        if (catch := data.catch[0, -1]) == 1:
            raise ProcedureError("too little")
        ones = np.ones(2000)
        draws = {"r": 0.4 * ones, "b_bmsy": ones, "f_fmsy": ones}
        draws |= {} if catch == 3 else {"msy": catch + np.random.default_rng(1).normal(0, 10, 2000)}
        result = Assessment(draws=draws, status="not-converged" if catch == 2 else "ok")
        result.add_series("b_bmsy", data.catch_years[-1:], ones[:1])
        return result


class Adriatic(Steady):
    """The published estimates of the stock whose row number is the catch."""

    def assess(self, data):
        stock = pd.read_csv(reference("mixed/adriatic_stocks.csv")).iloc[int(data.catch[0, -1]) - 1]
        result = Assessment(curves={"fmsy_is_ramped": False})
        result.add("fmsy", stock.fmsy, stock.fmsy_low)
        result.add("bmsy", stock.bmsy, stock.bmsy_low)
        result.add_series("b_bmsy", [2015], [stock.b_bmsy], [stock.b_bmsy_low], [stock.b_bmsy_high])
        result.add_series("f_fmsy", [2015], [stock.f / stock.fmsy])
        return result


@pytest.fixture(autouse=True)
def methods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(METHODS, "places", METHODS.places | {"steady": Steady, "adriatic": Adriatic})


def catches(**stocks):
    """A file from each stock's last year and catch."""
    rows = [(name, last - back, catch) for name, (last, catch) in stocks.items() for back in (2, 1, 0)]
    pd.DataFrame(rows, columns=["stock", "year", "catch"]).to_csv("catch.csv", index=False)
    return "catch.csv"


def joint(stocks, **settings):
    return mse.assess("steady", catches(**stocks), settings={"forecast_years": 6} | settings, jobs=1)


def test_the_authors_paths():
    stocks = pd.read_csv(reference("mixed/adriatic_stocks.csv")).set_index("stock")
    expected = pd.read_csv(reference("mixed/expected_adriatic_paths.csv"))
    start = [each.to_numpy() for each in (stocks.b_bmsy, stocks.f / stocks.fmsy, stocks.fmsy)]
    for (kind, target), rows in expected.groupby(["reference", "multiplier"]):
        biomass, catch = project(*start, target, 15, kind == "current", delay=4, authors=True)
        for name, ours in (("b_bmsy", biomass), ("catch", catch * (stocks.fmsy * stocks.bmsy).to_numpy())):
            np.testing.assert_allclose(ours, rows.pivot(index="step", columns="stock")[name][stocks.index], rtol=1e-6)


@pytest.mark.parametrize("kind", ["current", "fmsy"])
def test_the_authors_summary(kind):
    expected = pd.read_csv(reference("mixed/expected_adriatic_summary.csv")).query("reference == @kind")
    file = catches(**{f"stock{number}": (2015, number) for number in range(1, 6)})
    keys = {"forecast_years": 15, "forecast_convention": "authors", "forecast_from_current_f": kind == "current"}
    ours = mse.assess("adriatic", file, settings=keys, jobs=1).tables["joint_forecast"]
    np.testing.assert_array_equal(ours[["target", "year"]], expected[["multiplier", "step"]] + [0, 2015])
    shares, limits = ["share_at_bmsy", "share_at_half_bmsy"], ["catch_low", "catch_high"]
    np.testing.assert_allclose(ours[shares], expected[shares], atol=0.015, rtol=0)
    np.testing.assert_allclose(ours["mean_catch"], expected["catch"], rtol=0.02)
    np.testing.assert_allclose(ours[limits], expected[limits], rtol=0.05)


def test_stocks_fitted_with_one_seed_add_as_independent_in_any_order():
    stocks = dict.fromkeys("abcd", (2020, 100))
    table = joint(stocks).tables["joint_forecast"]
    assert table["mean_catch"][0] == pytest.approx(400, rel=0.01)
    assert table["catch_high"][0] - table["catch_low"][0] == pytest.approx(3.92 * 10 * np.sqrt(4), rel=0.08)
    pd.testing.assert_frame_equal(joint(dict(reversed(stocks.items()))).tables["joint_forecast"], table)


def test_the_rule_starts_for_all_after_the_latest_year_and_the_delay():
    estimates = joint({"a": (2020, 100), "b": (2016, 100)}, forecast_delay=2, forecast_targets=[0])
    table = estimates.tables["joint_forecast"].set_index("year")
    assert table["mean_catch"].to_dict() == pytest.approx(
        {year: 200 * (year < 2023) for year in range(2020, 2027)}, rel=0.01
    )
    assert "held for longer: b (2016)" in str(estimates) and "starts in 2023" in str(estimates)
    with pytest.raises(mse.InputError, match="ends before the rule starts"):
        joint({"a": (2020, 100)}, forecast_delay=6)


def test_what_cannot_be_summed_is_named():
    estimates = joint({"a": (2020, 100), "b": (2020, 1), "c": (2022, 2), "d": (2020, 3)})
    assert "2 of 4 stocks" in str(estimates) and "Left out: b (no fit), c (not converged)." in str(estimates)
    assert "Catches are not summed" in str(estimates) and "catch" not in estimates.tables["joint_forecast"]
    assert estimates.tables["joint_forecast"].loc[0, ["year", "stocks", "share_at_bmsy"]].tolist() == [2020, 2, 1]
    nothing = joint({"b": (2020, 1), "c": (2020, 2)})
    assert "0 of 2 stocks" in str(nothing) and "joint_forecast" not in nothing.tables
    assert set(joint({"a": (2020, 100)}).tables) == {"forecast"}


@pytest.mark.parametrize(("method", "convention"), [("cmsy", "authors"), ("auto", "ramp")])
def test_the_command_writes_the_tables_and_the_figure(method, convention, monkeypatch, capsys):
    monkeypatch.setattr(METHODS, "places", {name: METHODS.places[name] for name in ("cmsy", "lbi")})
    shape = np.interp(range(20), [0, 10, 19], [20, 100, 50])
    parts = [pd.DataFrame({"stock": name, "year": range(2001, 2021), "catch": shape}) for name in "ab"]
    pd.concat(parts).to_csv("catch.csv", index=False)
    keys = ["resilience=medium", "pairs=1000", "forecast_years=8", f"forecast_convention={convention}"]
    assert command("assess", method, "catch.csv", *(f"--set={key}" for key in keys), "--out", "out") == 0
    assert "Joint forecast of 2 of 2 stocks: cmsy" in capsys.readouterr().out
    prefix = "out/" + "cmsy-" * (method == "auto")
    assert Path(f"{prefix}joint_forecast.png").exists() and Path(f"{prefix}joint_stocks.csv").exists()
    each = pd.read_csv(f"{prefix}forecast.csv").groupby(["target", "year"])["chance_above_bmsy"].mean()
    together = pd.read_csv(f"{prefix}joint_forecast.csv").query("year > 2020")
    np.testing.assert_allclose(together["share_at_bmsy"], each, atol=1e-5)
