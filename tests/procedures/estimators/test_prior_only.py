import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import mse
from procedures import Data
from procedures.estimators.prior_only import PriorOnly
from procedures.estimators.production.defaults_2023 import default_windows
from procedures.settings import ProcedureError
from tests.procedures.support import procedure, series
from tests.support import COD, trajectories

DOME = np.interp(np.arange(30), [0, 10, 15, 29], [10, 100, 100, 20])
"""Its MSY prior is 75."""


def catches(values=DOME):
    values = series(values)
    return Data(replicates=len(values.values), year=31, advice_year=32, catches=values)


def test_a_users_window_comes_back_as_it_went_in():
    fit = PriorOnly(end_depletion=(0.1, 0.3), intermediate_depletion="none", resilience="medium").assess(catches())
    assert fit.status == "prior-only"
    assert [year for year, _, _ in fit.curves["windows"]] == [1, 30]
    assert np.diff([row.estimate for row in fit.series("b_b0")], 2) == pytest.approx(np.zeros(28))
    assert fit["b_b0"][2:] == pytest.approx((0.2, 0.1, 0.3))
    assert fit["b_bmsy"][3:] == pytest.approx((0.2, 0.6))
    assert fit["f_fmsy"].low < 20 / 75 / 0.6 < 20 / 75 / 0.2 < fit["f_fmsy"].high
    expected = {"b_bmsy": 0.4, "msy": 75, "f_fmsy": 20 / 75 / 0.4, "r": 0.4, "k": 750}
    assert {name: fit[name].estimate for name in expected} == pytest.approx(expected)


def test_each_edition_gives_its_own_default():
    assert PriorOnly(version=2017).assess(catches())["b_b0"][3:] == (0.01, 0.3)
    assert PriorOnly().assess(catches())["b_b0"][3:] == tuple(default_windows(DOME[None]).end[0])


CHANGES = {"version": 2017, "resilience": "low", "r_range": (0.1, 0.2), "intermediate_year": 9}
CHANGES |= dict.fromkeys(("start_depletion", "intermediate_depletion", "end_depletion"), (0.3, 0.5))
CHANGES["depletion_network"] = "bmsy"


@pytest.mark.parametrize("key", PriorOnly.model_fields)
def test_every_key_changes_the_result(key):
    data = catches(DOME[:15])
    assert PriorOnly(**{key: CHANGES[key]}).assess(data).rows != PriorOnly().assess(data).rows


@pytest.mark.parametrize("rules", [2017, 2023])
def test_the_loop_sees_what_an_assessment_shows_in_any_unit(rules):
    method, gap = PriorOnly(version=rules), np.where(np.arange(30) == 5, np.nan, DOME)
    estimate, fit = method.checked_estimate(catches([DOME, 1000 * DOME, gap, 0 * DOME])), method.assess(catches())
    assert estimate.failed.tolist() == [False, False, True, True]
    assert set(estimate.as_factors()) == set(method.provides())
    for name, scale in (("b_bmsy", 1), ("f_fmsy", 1), ("msy", 1000)):
        assert estimate[name][:2] == pytest.approx(fit[name].estimate * np.array([1, scale]))


@pytest.mark.parametrize("keys", [{}, {"resilience": "high"}, {"advice_as": "relative-catch"}])
def test_advice_is_the_ramp_on_the_msy_prior_whatever_the_resilience(keys):
    advice = procedure(rule="ramped-f", estimator="prior-only", end_depletion=[0.1, 0.3], **keys).advise(catches())
    assert advice.catch == pytest.approx([0.8 * 0.8 * 0.4 * 75])


@pytest.mark.parametrize(("rule", "window"), [("ramped-f", "default"), ("ices-fractile", "truth")])
def test_it_runs_in_the_loop(rule, window):
    keys = {"procedure.rule": rule, "procedure.estimator": "prior-only", "procedure.end_depletion": window}
    run = trajectories(COD | keys)
    assert np.nansum(run.failed) == 0
    assert (run.quota > 0).all()


def test_bad_input_is_refused_with_its_cause():
    for values, cause in ((0 * DOME, "all zero"), (np.where(np.arange(30) == 5, np.nan, DOME), "gap in 6")):
        with pytest.raises(ProcedureError, match=cause):
            PriorOnly().assess(catches(values))
    for window, cause in (((0.6, 0.2), "inverted"), ("none", "nothing to return")):
        with pytest.raises(ValidationError, match=cause):
            PriorOnly(end_depletion=window)


@pytest.mark.parametrize(("method", "keys", "panels"), [("prior-only", {}, 4), ("dcac", {"m": 0.1}, 1)])
def test_a_plain_table_gives_a_figure_and_advice(tmp_path, method, keys, panels):
    pd.DataFrame({"year": np.arange(1991, 2021), "catch": DOME}).to_csv(path := tmp_path / "catch.csv", index=False)
    assert len(mse.assess(method, path, settings=keys).plot().axes) == panels
    assert "b_bmsy" in str(mse.advise("ramped-f", path, settings=keys | {"estimator": method}))
