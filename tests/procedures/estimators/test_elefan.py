from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.errors import InputError
from procedures.estimators.elefan.method import Elefan
from procedures.estimators.elefan.model import explained, restructure
from tests.twins import classical_lengths as twin
from tests.validation.classical_lengths import BIRTH_DATE, MONTHS, QUARTERS, cohorts

QUICK = {"resamples": 0, "k_range": (0.2, 2)}
HEADINGS = [f"2019-{month:02}" for month in range(1, 13)]


@pytest.fixture(scope="module")
def clear():
    return cohorts(1, fish=3000, cv=0.04)


@pytest.fixture
def write(tmp_path, clear):
    def write(headings=HEADINGS, values=clear.lengths.samples.values, labels=clear.lengths.labels):
        header = ",".join(["length", *headings])
        np.savetxt(path := tmp_path / "fish.csv", np.c_[labels, values.T], "%.10g", ",", header=header, comments="")
        return path

    return write


def values(estimates):
    return estimates.table.set_index("quantity").estimate


def test_restructuring_by_hand():
    found = restructure(np.array([[0, 2, 6, 4, 10, 3, 0.0]]), 3)
    ratios = 3 * np.array([2 / 8, 6 / 12, 4 / 20, 10 / 17, 3 / 13])
    plain = ratios / ratios.mean() - 1
    balance = (plain[1] + plain[3]) / -(plain[0] + plain[2])
    assert_allclose(found.scores[0], [0, balance * plain[0], plain[1], balance * plain[2], plain[3], 0, 0])
    assert found.available == pytest.approx(plain[1] + plain[3])


@pytest.mark.parametrize(("window", "convention"), [(5, "summit"), (7, "summit"), (7, "best-crossed")])
def test_the_scores_match_their_twin(window, convention):
    lengths = cohorts(3, fish=150).lengths
    numbers, times, edges = lengths.samples.values[:, 8:45], lengths.samples.times, lengths.edges[8:46]
    found = restructure(numbers, window, convention=convention)
    scores = np.array([twin.restructure(row, window) for row in numbers])
    assert_allclose(found.scores, scores, atol=1e-12)
    assert found.available == pytest.approx(sum(row[run].max() for row in scores for run in twin.peaks(row)))
    curves = np.random.default_rng(1).uniform([30, 0.05, 0, -1, 0], [70, 1.5, 1, 1, 1], (60, 5)).clip(0)
    expected = [twin.explained(*curve, times, scores, edges, convention == "summit") for curve in curves]
    assert_allclose(explained(curves, times, found.scores, found.runs, found.shared, 8.0, 1.0), expected, atol=1e-10)


@pytest.mark.parametrize(("linf", "k", "times"), [(50, 0.5, MONTHS), (50, 0.5, QUARTERS), (200, 0.9, MONTHS)])
def test_known_growth_is_recovered(linf, k, times):
    fit = Elefan(**QUICK).assess(cohorts(1, linf, k, times, fish=20_000, cv=0.03, width=linf / 50, spawning_sd=0.02))
    assert fit["linf"].estimate == pytest.approx(linf, rel=0.05) and fit["k"].estimate == pytest.approx(k, rel=0.1)
    assert fit["birth_date"].estimate == pytest.approx(BIRTH_DATE, abs=0.05)
    assert fit["growth_performance"].estimate == pytest.approx(np.log10(k * linf**2), abs=0.03)
    assert fit.status == "ok"


def test_intervals_hold_the_truth_and_only_they_depend_on_the_seed(clear):
    fit, other = (Elefan(resamples=30).assess(replace(clear, seeds=clear.seeds + seed)) for seed in range(2))
    for name, truth in {"linf": 50, "k": 0.5, "birth_date": BIRTH_DATE}.items():
        assert fit[name].low < truth < fit[name].high < fit[name].low + truth
    assert fit["k"].estimate == other["k"].estimate and fit["k"].low != other["k"].low


def test_units_and_raising_change_nothing(write, clear):
    usual = values(mse.assess("elefan", write(), settings=QUICK))
    path = write(values=clear.lengths.samples.values * 0.37, labels=clear.lengths.labels * 10)
    found = mse.assess("elefan", path, settings=QUICK | {"resamples": 5})
    assert_allclose(values(found)[["linf", "k", "rn"]], usual[["linf", "k", "rn"]] * [10, 1, 1])
    assert "Raised numbers are no sample size" in found.status.notes[0]
    found.plot()


def test_close_dates_are_pooled_by_calendar_month(write, clear):
    days = [f"2020-{month:02}-{day}" for month in range(1, 13) for day in ("01", 29)]
    path = write(days, np.repeat(clear.lengths.samples.values, 2, axis=0))
    for keys, count in (({}, 12), ({"pool_by": "quarter"}, 4), ({"pool_by": "date"}, 24)):
        found = mse.assess("elefan", path, settings=QUICK | keys | {"linf_range": [50, 50]})
        assert f"{count} samples" in found.status.notes[0]
        assert values(found)["linf"] == 50 and values(found)["k"] == pytest.approx(0.5, rel=0.05)
    found.plot()


def test_the_other_keys_act(clear):
    keys = {"resamples": 10, "linf_range": (50, 50)}
    usual = Elefan(**keys).assess(clear)
    for change in ({"moving_average": 7}, {"merged_classes": 1}):
        assert Elefan(**keys, **change).assess(clear)["rn"].estimate != usual["rn"].estimate
    assert Elefan(**keys, effective_sample_size=20).assess(clear).draws["k"].std() > 2 * usual.draws["k"].std()


def test_warnings(clear):
    yearly = replace(clear, lengths=replace(clear.lengths, samples=None))
    for data, keys, warning in (
        (yearly, {}, "no dates within the year"),
        (cohorts(1, times=np.arange(2015.4, 2019)), {}, "all from one time of year"),
        (cohorts(1, spawning_sd=12**-0.5), {}, "no clear modal progression"),
        (clear, {"linf_range": (40, 46)}, "The best linf"),
        (cohorts(1, fish=1000), {"resamples": 30}, "ridge"),
        (cohorts(1, 100, 0.2, width=2), {"k_range": (0.1, 1)}, "beyond the largest fish"),
    ):
        fit = Elefan(**QUICK | keys).assess(data)
        assert fit.status == "doubtful" and any(warning in note for note in fit.notes), warning


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"moving_average": 6}, "must be odd"),
        ({"k_range": [1, 0.5]}, "ends before it starts"),
        ({"linf_range": [400, 600]}, "unit of the lengths"),
        ({"merged_classes": 20}, "too few to show modes"),
    ],
)
def test_bad_settings(write, keys, message):
    with pytest.raises(InputError, match=message):
        mse.assess("elefan", write(), settings=keys)


def test_dates_in_doubt_are_not_guessed(write):
    with pytest.raises(InputError, match="Set date_order"):
        mse.assess("elefan", write([f"01/{month:02}/2019" for month in range(1, 13)]))
