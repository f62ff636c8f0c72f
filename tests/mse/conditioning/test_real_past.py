"""Calendar years, the user's own data as the past, and the evidence of fit."""

import numpy as np
import pandas as pd
import pytest

import mse
from tests.mse.conditioning.made_up import FOLDER, OBSERVED, SERIES, TOTALS
from tests.support import ANCHOVY, COD, observed, reference, trajectories

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TREND = OBSERVED | {"procedure.rule": "2-over-3"}


def test_dates_change_no_number():
    plain = ANCHOVY | {"stock.recruitment_regimes": [[35, 0.5]], "periods.late": [6, 10]}
    history = len(trajectories(plain).ssb) - 30
    dated = {"first_year": 1971, "stock.recruitment_regimes": [[2005, 0.5]]}
    dated["periods.late"] = [1970 + history + 6, 1970 + history + 10]
    before, after = mse.run(plain), mse.run(plain | dated)
    pd.testing.assert_frame_equal(before.scores, after.scores, check_exact=True)
    assert [(each.dataset["year"][0], each.dataset.attrs["format"]) for each in (before, after)] == [(1, 1), (1971, 2)]


def test_procedures_see_the_real_data_and_then_more_on_their_scale():
    run, data = observed(OBSERVED | {"replicates": 300, "projection_years": 20}, "catch", "index")
    assert (data.catches.first_year, data.advice_year) == (1991, 2040)
    np.testing.assert_allclose(data.index[:, :30], np.tile(SERIES["index"], (300, 1)), rtol=1e-12)
    np.testing.assert_allclose(data.catch[0, :30], SERIES["catch"], rtol=1e-12)
    real = np.log(SERIES["index"] / TOTALS["biomass"])
    simulated = np.log(data.index[:, 33:] / run.biomass[33:-2].T)
    assert simulated.mean() == pytest.approx(real.mean(), abs=0.02)
    assert simulated.std() == pytest.approx(real.std(), rel=0.05)


def test_an_error_that_is_given_is_not_estimated():
    run, data = observed(OBSERVED | {"observation.index_cv": 0.0}, "index")
    assert np.ptp(np.log(data.index[:, 30:] / run.biomass[30:-2].T)) < 1e-9


def test_agreed_catches_come_first_without_error():
    run = trajectories(TREND | {"management.agreed_catch": [120, 130], "implementation.catch_cv": 0.3})
    np.testing.assert_allclose(run.catch[30:32].T, [[120, 130]] * 6, rtol=1e-8)
    assert np.ptp(run.catch[32]) > 1


@pytest.mark.parametrize("rule", ["rfb", "rb", "2-over-3"])
def test_the_first_advice_is_the_real_advice(rule):
    files = [str(reference(f"assessed/conditioning/ple7e_{name}.csv")) for name in ("series", "lengths")]
    life = {"linf": 66, "k": 0.1} if rule == "rfb" else {}
    stock = {"stock.linf": 66, "stock.k": 0.1, "stock.natural_mortality": 0.12, "stock.l50": 25}
    run = trajectories(COD | stock | {"data.files": files, "procedure.rule": rule})
    np.testing.assert_allclose(run.quota[0], mse.advise(rule, files, settings=life)["advice"], rtol=1e-12)


def test_results_do_not_depend_on_workers_and_hold_the_evidence(tmp_path):
    settings = TREND | {"stock.assessment_cv": 0.2, "stock.recruitment_b": 900, "replicates": 40}
    one, two = mse.run(settings, jobs=1, out=tmp_path), mse.run(settings, jobs=2)
    pd.testing.assert_frame_equal(one.scores, two.scores, check_exact=True)
    assert one.scores["catch"].notna().all()
    assert one.analyses["conditioning"].summary == "No sign of a poor fit to the real stock was found."
    errors = pd.read_csv(tmp_path / "conditioning-errors.csv").iloc[0]
    real = np.log(SERIES["index"] / TOTALS["biomass"])
    assert (errors["catchability"], errors["log_sd"]) == pytest.approx((np.exp(real.mean()), real.std()))
    band = pd.read_csv(tmp_path / "conditioning-series.csv").query("series == 'index'")
    np.testing.assert_allclose(np.log(band["fitted_high"] / band["fitted"]), 1.644854 * real.std(), rtol=1e-5)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Fit to the real stock" in page
    assert "2021 to 2025" in page


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.assign(catch=table["catch"] * 1000), "0.001 times the reported one"),
        (lambda table: table.assign(index=1 / table["index"]), "does not follow the real index"),
    ],
)
def test_a_poor_fit_is_flagged_beside_the_answer(change, words):
    change(SERIES).to_csv(path := FOLDER / "changed.csv")
    settings = TREND | {"data.files": [str(path)]}
    assert words in repr(mse.run(settings))
    assert words in " ".join(mse.describe(settings).notes)


def test_a_made_up_history_is_sized_to_the_catch_and_said_to_be_made_up(tmp_path):
    described = mse.describe(COD | {"data.files": OBSERVED["data.files"]}, out=tmp_path)
    assert described.history["year"].iloc[-1] == 2020
    assert described.history["catch"][-5:].sum() == pytest.approx(SERIES["catch"][-5:].sum(), rel=0.03)
    assert any("is made up" in note for note in described.notes)
    assert described.conditioning["conditioning"]["assumed"].all()
    assert (tmp_path / "conditioning.png").exists()
