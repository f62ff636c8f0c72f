"""`mse assess auto`, and methods that feed one another."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.real_data.assessment.chaining import fed
from mse.real_data.assessment.keys import plan_for
from procedures.assessment import Assessment
from procedures.estimators.registry import METHODS
from procedures.settings import ProcedureError
from tests.procedures.support import observed
from tests.support import command

GROWTH = {"linf": 100, "k": 0.2, "m": 0.3}
MATURITY = {"l50": 55, "l95": 62}


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The equilibrium catch at length for Linf 100, K 0.2, M 0.3 and F 0.6, and 20 years of catch."""
    monkeypatch.chdir(tmp_path)
    fine = np.arange(0.05, 100, 0.1)
    selected = 1 / (1 + np.exp(-(fine - 40) / 2))
    years_in_class = 0.1 / (0.2 * (100 - fine))
    caught = selected * years_in_class * np.exp(-np.cumsum((0.3 + 0.6 * selected) * years_in_class))
    numbers = np.round(5000 * caught.reshape(50, 20).sum(axis=1) / caught.sum())
    pd.DataFrame({"length_cm": np.arange(1, 100, 2), 2020: numbers}).to_csv("lengths.csv", index=False)
    catches = np.interp(range(20), [0, 10, 19], [20, 100, 50])
    pd.DataFrame({"year": range(2001, 2021), "catch": catches}).to_csv("catch.csv", index=False)


def newest(estimates, quantity):
    return estimates.table.query("quantity == @quantity")["estimate"].iloc[-1]


def test_auto_runs_what_it_can_and_says_what_the_rest_lacked(files, monkeypatch, capsys):
    few = {name: METHODS.places[name] for name in ("cmsy", "spict", "lbspr", "catch-curve", "lbi")}
    monkeypatch.setattr(METHODS, "places", few)
    keys = [f"--set={key}={value}" for key, value in (GROWTH | {"l50": 55, "pairs": 1000}).items()]
    assert command("assess", "auto", "lengths.csv", "catch.csv", *keys, "--out", "all") == 0
    printed = capsys.readouterr().out
    assert "Skipped spict: needs index data" in printed
    assert "Skipped lbspr: l95 is missing" in printed
    verdicts = pd.read_csv("all/verdicts.csv").set_index(["method", "question"])
    assert verdicts.loc[("catch-curve", "fishing"), "verdict"] == "too high"
    assert verdicts.loc[("catch-curve", "fishing"), "estimate"] == pytest.approx(2, rel=0.1)
    alone = mse.assess("cmsy", "catch.csv", settings={"k": 0.2, "pairs": 1000})
    assert verdicts.loc[("cmsy", "stock size"), "estimate"] == pytest.approx(newest(alone, "b_bmsy"))
    assert set(pd.read_csv("all/estimates.csv")["method"]) == {"cmsy", "catch-curve", "lbi"}
    with pytest.raises(mse.InputError, match=r"pars.*not read by any method. Did you mean pairs"):
        mse.assess("auto", "catch.csv", settings={"pars": 1000})
    with pytest.raises(mse.InputError, match=r"no method could be run.\n  cmsy: there is no prior for r"):
        mse.assess("auto", "catch.csv")


@pytest.mark.parametrize("source", ["elefan", "powell-wetherall"])
def test_chained_growth_is_the_same_as_growth_set_by_hand(files, source):
    linf, keys = newest(mse.assess(source, "lengths.csv"), "linf"), MATURITY | {"m_k": 1.5}
    chained = mse.assess("lbspr", "lengths.csv", settings=keys | {"growth_from": source})
    assert newest(chained, "spr") == newest(mse.assess("lbspr", "lengths.csv", settings=keys | {"linf": linf}), "spr")
    assert f"From {source}: linf = {linf:.4g}" in chained.status["notes"][0]


def test_mortality_comes_from_the_ensemble(files):
    keys = {"linf": 100, "k": 0.2, "longevity": 18}
    m = newest(mse.assess("life-history", settings=keys | {"length_unit": "cm"}), "m")
    chained = mse.assess("catch-curve", "lengths.csv", settings=keys | {"mortality_from": "life-history"})
    assert newest(chained, "f") == pytest.approx(newest(chained, "z") - m)


def test_depletion_from_lbb_is_the_window_of_cmsy(files):
    depletion = newest(mse.assess("lbb", "lengths.csv", settings=GROWTH), "b_b0")
    keys = GROWTH | {"depletion_from": "lbb", "pairs": 2000}
    fit = mse.assess("cmsy", ["catch.csv", "lengths.csv"], settings=keys)
    low, high = fit.tables["priors"].set_index(fit.tables["priors"].columns[1]).loc["end_depletion", ["low", "high"]]
    assert low < depletion < high
    assert 0.2 <= high - low + 1e-9 < 0.3
    assert low <= newest(fit, "b_b0") <= high


@pytest.mark.parametrize(
    ("method", "year", "keys"),
    [
        ("cmsy", 21, {"end_depletion": (0.3, 0.6)}),
        ("cmsy", 2, {"start_depletion": (0.3, 0.6)}),
        ("bsm", 9, {"intermediate_depletion": (0.3, 0.6), "intermediate_year": 9}),
        ("amsy", 9, {"depletion": (0.3, 0.6), "depletion_year": 9}),
        ("amsy", 23, None),
    ],
)
def test_the_window_goes_to_the_part_of_the_series_that_the_lengths_cover(method, year, keys):
    source, plan = Assessment(), plan_for(METHODS[method], method, {"depletion_from": "lbb"})
    source.add_series("b_b0", [year], [0.4], [0.38], [0.6])
    if keys is None:
        with pytest.raises(ProcedureError, match="no year of lengths falls in 1–20"):
            fed(plan, "depletion_from", source, observed(np.ones(20)))
    else:
        found = fed(plan, "depletion_from", source, observed(np.ones(20)))[0].method
        assert [getattr(found, key) for key in keys] == [pytest.approx(value) for value in keys.values()]


@pytest.mark.parametrize(
    ("method", "keys", "message"),
    [
        ("lbspr", {"depletion_from": "lbb"}, "nothing to give lbspr"),
        ("lbspr", {"growth_from": "powell-wetherall", "linf": 90}, "linf is set"),
    ],
)
def test_a_chain_that_cannot_work_is_refused(files, method, keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.assess(method, ["lengths.csv", "catch.csv"], settings=keys)
