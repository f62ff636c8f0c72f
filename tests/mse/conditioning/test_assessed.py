"""Operating models that start from an assessment."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.analyses.description.tables import history_table
from procedures import Advice, needs
from tests.mse.conditioning.made_up import ASSESSED, FOLDER, TABLE, TOTALS
from tests.support import model, trajectories
from tests.validation.eqsim import FILES, assessed, curves, published

STEADY = ASSESSED | {"procedure.rule": "constant-f", "procedure.f": 0.3}


def test_the_history_is_the_assessment():
    history = history_table(model(ASSESSED)).set_index("year")
    assert list(history.index) == list(TOTALS.index)
    np.testing.assert_allclose(history[["ssb", "catch"]], TOTALS[["ssb", "catch"]], rtol=1e-12)
    np.testing.assert_allclose(history["catch"] + history["discards"], TOTALS["whole"], rtol=1e-12)
    np.testing.assert_allclose(history["recruits"], TABLE.query("age == 1")["n"], rtol=1e-12)


@pytest.mark.parametrize("stock", FILES)
def test_equilibria_are_eqsims(stock):
    world = model(assessed(stock) | {"replicates": 2})
    for row in published("expected_equilibrium").query("stock == @stock").itertuples():
        f = np.array([row.f])
        each, ssb = world.equilibrium.per_recruit(f), world.equilibrium.depletion(f) * world.reference_points.b0
        found = each.ssb[0], each.landings[0], ssb[0]
        assert found == pytest.approx((row.ssb_per_recruit, row.landings_per_recruit, row.ssb), rel=1e-6, abs=1e-6)
    wanted, points = published("expected_equilibrium_points").set_index("stock").loc[stock], world.reference_points
    found = [each[0] for each in (points.b0, points.r0, points.fmsy, points.msy, points.bmsy)]
    assert found == pytest.approx(list(wanted[["ssb0", "r0", "fmsy", "msy", "ssb_msy"]]), rel=1e-4)


@pytest.mark.parametrize("stock", FILES)
def test_the_three_year_forecast(stock):
    wanted = published("expected_forecast").query("stock == @stock").set_index("year")

    @needs("truth")
    def rule(data):
        row, everyone = wanted.loc[data.advice_year], np.ones(data.replicates)
        if data.advice_year == wanted.index[1]:
            return Advice(catch=row["catch"] * everyone)
        return Advice(effort=row["fbar"] / data.truth.f_per_effort * everyone)

    settings = {key: value for key, value in assessed(stock).items() if not key.endswith("_years")}
    settings |= {"stock.recruitment": "hockey-stick", "stock.recruitment_sd": 0, "stock.recruitment_b": 1e4}
    settings |= {"stock.recruitment_a": wanted["recruits"].iloc[0] / 1e4, "fishery.quota_counts": "catch"}
    run = trajectories(settings | {"procedure.rule": rule, "replicates": 2, "projection_years": 3})
    found = np.transpose([each[-3:, 0] for each in (run.f, run.ssb, run.catch)])
    np.testing.assert_allclose(found, wanted[["fbar", "ssb", "catch"]], rtol=1e-6)


def test_landings_pool_the_discard_years_unless_told_not_to():
    wanted = published("expected_forecast").query("stock == 'ple4'").iloc[0]
    settings = {key: value for key, value in assessed("ple4").items() if not key.endswith("_years")}
    settings |= {"procedure.rule": "constant-f", "procedure.f": wanted["fbar"], "replicates": 2}
    settings |= {"stock.recruitment_sd": 0, "stock.recruitment_a": wanted["recruits"] / 240_000}
    plain, pooled = (trajectories(settings | {"fishery.pooled_discards": each}).catch[61, 0] for each in (False, True))
    assert plain == pytest.approx(wanted["landings"], rel=1e-6)
    assert pooled != pytest.approx(plain, rel=1e-4)


def test_the_loop_gives_eqsims_saithe():
    wanted = published("expected_curves").query("stock == 'saiNS' and rule == 1").set_index("f").loc[[0.3]]
    found = curves("saiNS", 1, wanted.index, replicates=200)
    np.testing.assert_allclose(found.iloc[:, :2], wanted[found.columns[:2]], rtol=0.03)


def test_the_fitted_curve_recovers_a_known_one_and_varies_over_replicates():
    world = model(ASSESSED | {"stock.recruitment": "beverton-holt", "replicates": 200})
    at_1500 = world.curve.recruits(1500 / world.reference_points.b0) * world.reference_points.r0
    low, high = np.quantile(at_1500, [0.025, 0.975])
    assert low < 1200 * 1500 / 2000 * np.exp(0.4**2 / 2) < high < 2 * low
    assert np.median(world.traits["recruitment_sd"]) == pytest.approx(0.4, abs=0.1)


def test_a_cv_spreads_the_survivors_and_its_absence_is_flagged():
    settings = STEADY | {"replicates": 2000, "projection_years": 1}
    exact, spread = (trajectories(settings | extra).ssb[-1] for extra in ({}, {"stock.assessment_cv": 0.3}))
    assert np.ptp(exact) == 0
    assert (spread.mean() / exact[0], spread.std() / spread.mean()) == pytest.approx((1, 0.3), abs=0.02)
    assert "Give stock.assessment_cv" in repr(mse.run(STEADY))
    assert "assessment_cv" not in repr(mse.run(STEADY | {"stock.assessment_cv": 0.3}))


def test_the_files_replicates_are_taken_in_turn():
    pd.concat([TABLE.assign(replicate=1), TABLE.assign(replicate=2, n=2 * TABLE["n"])]).to_csv(
        path := FOLDER / "two.csv", index=False
    )
    ssb = trajectories(STEADY | {"stock.assessment": str(path)}).ssb[29]
    np.testing.assert_allclose(ssb, TOTALS["ssb"][2020] * np.array([1, 2, 1, 2, 1, 2]), rtol=1e-12)


def test_constant_f_is_on_the_scale_of_f_ages():
    run = trajectories(STEADY | {"fishery.f_ages": [3, 5]})
    np.testing.assert_allclose(run.f[29], TABLE.query("year == 2020 and 3 <= age <= 5")["f"].mean(), rtol=1e-12)
    np.testing.assert_allclose(run.f[30:], 0.3, rtol=1e-12)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stock.natural_mortality": 0.3}, "cannot go with stock.assessment"),
        ({"stock.biology_years": [1980, 2000]}, "Give years from 1991 to 2020"),
        ({"fishery.f_ages": [0, 4]}, "Give two from 1 to 8"),
        ({"stock.recruitment_a": 1e-4}, "too low for even an unfished stock"),
        ({"stock.recruitment_years": [2018, 2020]}, "3 stock–recruit pairs"),
        ({"stock.assessment": "none.csv"}, "none.csv"),
    ],
)
def test_what_cannot_work_is_refused(settings, words):
    with pytest.raises(mse.InputError, match=words):
        mse.check(STEADY | settings)


def test_a_description_tells_landings_from_catch_and_explains_a_steepness_over_one():
    described = mse.describe(assessed("ple4") | {"replicates": 2, "stock.recruitment": "hockey-stick"})
    assert "landings" in repr(described).partition("History")[2].splitlines()[1]
    assert set(described.conditioning["conditioning-series"]["series"]) == {"catch with discards"}
    assert any("recruitment is level down to" in note for note in described.notes)
    assert "landings" not in repr(mse.describe(ASSESSED | {"fishery.quota_counts": "catch"})).partition("Where")[0]
