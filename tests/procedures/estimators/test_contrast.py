from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.real_data.assessment.fit import Fit
from mse.real_data.assessment.verdicts import verdicts
from procedures.assessment import Assessment
from procedures.estimators.amsy.method import Amsy
from procedures.estimators.bsm.method import Bsm, CmsyPlusPlus
from procedures.estimators.cmsy.method import Cmsy
from procedures.estimators.production.contrast import chance_of_noise, lack_of_contrast
from procedures.estimators.registry import METHODS
from procedures.review import Review
from tests.procedures.support import observed
from tests.support import reference

RANDOM = np.random.default_rng(1)
STEADY, NOISY = (np.exp(sd * RANDOM.standard_normal((2, 20))) for sd in (0.03, 0.2))
FALLING, DOME = np.linspace(2, 0.8, 20), np.interp(range(20), [0, 10, 19], [20, 100, 50])
QUICK = {
    "cmsy": Cmsy(resilience="medium", pairs=2000),
    "cmsy++": CmsyPlusPlus(resilience="medium", chain_draws=300),
    "bsm": Bsm(resilience="medium", chain_draws=300),
    "amsy": Amsy(resilience="medium", viable_trials=500),
}


def test_the_chance_of_noise_is_uniform_for_noise():
    chances = [chance_of_noise(row) for row in np.exp(0.2 * np.random.default_rng(2).standard_normal((2000, 15)))]
    assert [np.mean(np.less(chances, level)) for level in (0.05, 0.5)] == pytest.approx([0.05, 0.5], abs=0.02)


@pytest.mark.parametrize("level", [1e-6, 1, 3e7])
def test_contrast_does_not_depend_on_the_unit(level):
    for flat in (np.ones(20), STEADY[0], NOISY[0], np.linspace(1, 1.1, 60), np.tile([1, 1.5], 10)):
        assert "no contrast" in lack_of_contrast(level * flat, "catch")
    for moving in (FALLING * NOISY[0], DOME, np.r_[DOME, 0, 0, 0], np.r_[DOME[:8], np.nan, DOME[8:]]):
        assert not lack_of_contrast(level * moving, "catch")


@pytest.mark.parametrize(
    ("index", "catch", "uninformed"),
    [
        (STEADY[0], 1000 * STEADY[1], {"cmsy", "cmsy++", "bsm", "amsy"}),
        (50 * NOISY[0], NOISY[1], {"cmsy", "cmsy++", "bsm", "amsy"}),
        (STEADY[0], DOME, {"bsm", "amsy"}),
        (FALLING, 1000 * STEADY[1], {"cmsy", "cmsy++"}),
        (np.r_[np.full(14, np.nan), FALLING[14:]], DOME, {"amsy"}),
        (FALLING, DOME, set()),
    ],
)
def test_a_method_cannot_tell_if_its_own_series_lacks_contrast(index, catch, uninformed):
    for name, method in QUICK.items():
        fit = method.assess(observed(index, catch))
        said = any(note.startswith("Cannot tell") for note in fit.notes)
        assert (fit.status == "prior-only", said) == (name in uninformed,) * 2, name


def test_a_short_series_cannot_tell():
    data = observed(FALLING[::3], DOME[::3])
    for method in (QUICK["cmsy"], QUICK["amsy"], Bsm(resilience="medium", version=2017)):
        fit = method.assess(data)
        assert fit.status == "prior-only" and "only 7 years" in fit.notes[0]


@pytest.mark.parametrize("name", QUICK)
def test_the_loop_still_gets_an_estimate_and_advice_gets_the_warning(name):
    data, review = observed(STEADY[0], 1000 * STEADY[1]), Review()
    estimate = QUICK[name].checked_estimate(data)
    assert not np.any(estimate.failed) and np.isfinite(estimate["b_bmsy"]).all()
    QUICK[name].review(data, review)
    assert review.notes[0].startswith("Cannot tell")


def test_auto_gives_no_verdict_on_flat_series(tmp_path, monkeypatch):
    monkeypatch.setattr(METHODS, "places", {name: METHODS.places[name] for name in (*QUICK, "prior-only", "dcac")})
    pd.DataFrame({"year": range(2001, 2021), "catch": 70 * STEADY[0], "index": STEADY[1]}).to_csv(
        path := tmp_path / "flat.csv", index=False
    )
    estimates = mse.assess("auto", path, settings={"resilience": "medium", "m": 0.15, "pairs": 2000}, jobs=1)
    assert estimates.tables["verdicts"]["verdict"].tolist() == ["cannot tell"] * 10
    assert estimates.status["notes"].str.contains("annot tell").all()
    assert [(len(panel.texts), len(panel.collections)) for panel in estimates.plot().axes] == [(5, 0)] * 2


@pytest.mark.parametrize(("index", "verdict"), [(STEADY[0], "cannot tell"), (FALLING, "enough")])
def test_a_spict_fit_that_converges_on_noise_gives_no_verdict(index, verdict):
    assessment = Assessment(status="doubtful")
    assessment.add("b_bmsy", 1.5, 1.2, 1.9)
    assert verdicts([Fit("cod", "spict", assessment, observed(index, DOME))])["verdict"].tolist() == [verdict]


def test_the_series_of_every_reference_run_have_contrast():
    cases = pd.read_csv(reference("production/expected.csv"))
    for file, rows in cases.groupby("catch_file"):
        table = pd.read_csv(reference(f"production/{file}"), encoding="latin-1")
        table = table.rename(columns={"Year": "yr", "CPUE": "bt"}).set_index("Stock")
        for case in rows.itertuples():
            years = table.loc[case.stock].set_index("yr").loc[case.start_year : case.end_year]
            assert not lack_of_contrast(years["ct" if "CMSY" in case.method else "bt"].to_numpy(float), ""), case.stock


@pytest.mark.parametrize(("name", "words"), [("bsm", "leaves that out"), ("amsy", "takes that as observed")])
def test_zeros_and_unused_errors_of_an_index_are_named(name, words):
    plain, review = observed(np.where(np.arange(20) == 16, 0, FALLING), DOME), Review()
    errors = replace(plain.first_index, log_sd=np.full((1, 20), 0.3), timings=np.full(20, 0.7))
    QUICK[name].review(data := replace(plain, indices=(errors,)), review)
    for notes in map(" ".join, (review.notes, QUICK[name].assess(data).notes)):
        assert "is zero in 17" in notes and words in notes
        assert "standard errors of the index are not used" in notes and "times of the index are not used" in notes
    assert "not used" not in " ".join(QUICK[name].assess(plain).notes)
