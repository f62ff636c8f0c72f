"""Seasonal ELEFAN, and our scores and searches against TropFishR 1.6.5."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from procedures.estimators.elefan.method import Elefan
from procedures.estimators.elefan.model import explained, length_at, restructure
from tests.support import reference
from tests.validation.classical_lengths import FASTEST_DATE, QUARTERS, cohorts

ALBA = {"moving_average": 7, "linf_range": [8, 16], "k_range": [0.5, 4]}
SYNTHETIC = {"moving_average": 11, "linf_range": [70, 110], "k_range": [0.1, 1]}
SCORES = "remaining/expected_elefan_scores.csv"


def fit(name, **keys):
    """The assessment of a reference file, read as it is saved."""
    return (
        mse.assess("elefan", reference(f"remaining/{name}.csv"), settings={"resamples": 0} | keys)._fits[0].assessment
    )


def is_noise(assessment):
    return any("cannot be told from noise" in note for note in assessment.notes)


def test_the_seasonal_curve():
    lengths = length_at(np.array([80, 0.5, 0.25, 0.75, 0.5]), np.array([0.5, 0.75, 1, 2]), 0.25)
    assert_allclose(lengths, [13.490584, 24.706220, 28.202415, 48.583176], atol=1e-6, rtol=0)


@pytest.mark.parametrize("window", [5, 7])
def test_restructuring_matches_the_package(window):
    expected = pd.read_csv(reference("remaining/expected_alba_restructured.csv")).query("moving_average == @window")
    found = fit("alba", convention="package", moving_average=window).curves["scores"]
    assert_allclose(found.T, expected.iloc[:, 2:], atol=1e-6, rtol=0)


@pytest.mark.parametrize("name", ["alba", "synLFQ4", "synLFQ5", "synLFQ6"])
def test_scores_match_the_package(name):
    read = fit(name, convention="package").curves
    for window, rows in pd.read_csv(reference(SCORES)).query("data == @name").groupby("moving_average"):
        found, edges = restructure(read["numbers"], window, convention="package"), read["edges"]
        curves = np.array(rows[["linf", "k", "t_anchor", "c", "ts"]], order="C")
        esp = explained(curves, read["times"], found.scores, found.runs, found.shared, edges[0], edges[1] - edges[0])
        assert_allclose(found.available, rows["asp"], atol=1e-6, rtol=0)
        assert_allclose(np.c_[esp, 10 ** (esp / found.available - 1)], rows[["esp", "rn"]], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("name", "keys", "noise"), [("alba", ALBA, True), ("synLFQ4", SYNTHETIC, False), ("synLFQ5", SYNTHETIC, True)]
)
def test_searches_reach_the_best_known_fits(name, keys, noise):
    known = pd.read_csv(reference(SCORES)).query("data == @name and case == 'best_known'")["rn"]
    found = fit(name, seasonal=True, convention="package", **keys)
    assert (found.tables["fits"]["rn"] >= 0.95 * known).all()
    assert is_noise(found) == noise


def test_alba_grows_as_in_the_package_unless_the_old_score_is_asked_for():
    assert 1.7 <= fit("alba", convention="package", **ALBA)["k"].estimate <= 2.0
    assert 1.7 <= fit("alba", **ALBA)["k"].estimate <= 2.0
    assert fit("alba", convention="best-crossed", **ALBA)["k"].estimate == pytest.approx(3.56, abs=0.005)


def test_the_packages_simulated_season_is_recovered_with_our_defaults():
    found = fit("synLFQ4", seasonal=True)
    assert found["linf"].estimate == pytest.approx(80, rel=0.05) and found["k"].estimate == pytest.approx(0.5, rel=0.15)
    assert 0.6 <= found["c"].estimate <= 1 and found["ts"].estimate == pytest.approx(0.5, abs=0.05)


def test_both_fits_are_reported_and_drawn():
    from mse.views.figures.assessments.elefan import plot

    data, keys = cohorts(1, fish=5000, cv=0.04, c=0.75), {"linf_range": (50, 50), "k_range": (0.2, 2)}
    found, plain = Elefan(seasonal=True, resamples=60, **keys).assess(data), Elefan(resamples=0, **keys).assess(data)
    assert found["linf"].estimate == 50 and found.status == "ok" and len(found.draws["c"]) == 60
    assert found["c"].estimate == pytest.approx(0.75, abs=0.2)
    assert found["ts"].estimate == pytest.approx(FASTEST_DATE, abs=0.05)
    assert found.tables["fits"]["k"] == [plain["k"].estimate, found["k"].estimate]
    assert not plain.tables and not plain.series("c")
    plot(found, data, "seasonal")


def test_three_months_cannot_show_a_season():
    found = Elefan(seasonal=True, resamples=0, k_range=(0.2, 2)).assess(cohorts(1, times=QUARTERS[:3], c=0.75))
    assert found.status == "doubtful" and any("under 4 months" in note for note in found.notes)
