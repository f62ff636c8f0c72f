"""The catch curve and the Powell–Wetherall plot."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import mse
from mse.errors import InputError
from procedures.estimators.catch_curve import CatchCurve
from procedures.estimators.length.descending_limb import poisson_line
from procedures.estimators.powell_wetherall import PowellWetherall
from tests.support import reference
from tests.validation.classical_lengths import sampled
from tests.validation.equilibrium import equilibrium_data

GROWTH = {"linf": 100, "k": 0.2}
EDGES = np.arange(40, 101)


def steady(z):
    """The catch in classes of 1 cm from 40, with no spread of length at age."""
    return -1e4 * np.diff(((100 - EDGES) / 60) ** (z / 0.2))


@pytest.fixture
def write(tmp_path):
    def write(*years, heading="length", labels=EDGES[:-1]):
        header = ",".join([heading, *map(str, range(2001, 2001 + len(years)))])
        np.savetxt(path := tmp_path / "fish.csv", np.c_[labels, *years], "%.10g", ",", header=header, comments="")
        return path

    return write


@pytest.fixture(scope="module")
def equilibrium():
    return equilibrium_data()


def rows(estimates, quantity):
    return estimates.table.query("quantity == @quantity")[["estimate", "low", "high"]].to_numpy()


@pytest.mark.parametrize("regression", ["poisson", "least-squares"])
def test_each_year_gives_its_own_mortality(write, regression):
    path = write(steady(0.6), 0 * steady(1), steady(0.9), np.r_[np.zeros(56), 5.5, 5, 5, 5], steady(0.45))
    found = mse.assess("catch-curve", path, settings=GROWTH | {"m": 0.3, "regression": regression})
    assert found.table.query("quantity == 'z'").year.tolist() == [2001, 2003, 2005]
    for name, values in {"z": [0.6, 0.9, 0.45], "f_m": [1, 2, 0.5], "exploitation_rate": [1 / 2, 2 / 3, 1 / 3]}.items():
        assert_allclose(rows(found, name)[:, 0], values, atol=1e-3)
    assert found.status.status[0] == "ok" and "no catch curve in 2004" in found.status.notes[0]


def test_least_squares_is_the_textbook_regression(write):
    numbers = np.random.default_rng(1).poisson(steady(0.6))
    keys = GROWTH | {"regression": "least-squares", "fit_from": 45, "fit_to": 79}
    found, lower = mse.assess("catch-curve", write(numbers), settings=keys), np.arange(45, 80)
    durations = np.log((100 - lower) / (99 - lower)) / 0.2
    line = stats.linregress(-np.log(1 - (lower + 0.5) / 100) / 0.2, np.log(numbers[5:40] / durations))
    assert_allclose(rows(found, "z")[0], -line.slope + np.array([0, -1, 1]) * stats.t.ppf(0.975, 33) * line.stderr)
    assert found.tables["ranges"].iloc[0, 1:].tolist() == [2001, 45, 79]


@pytest.mark.parametrize("z", [-0.1, 0.02, 0.5, 3])
def test_the_poisson_line_solves_the_likelihood_equation(z):
    ages, exposure = np.arange(40.0), np.linspace(1, 3, 40)
    numbers = np.random.default_rng(2).poisson(2000 * exposure * np.exp(-z * ages)) * 1.0
    line = poisson_line(ages[None], numbers[None], exposure[None], np.ones((1, 40), bool), np.ones(1, bool))
    mean = np.average(ages, weights=numbers)
    slope = optimize.brentq(lambda b: np.average(ages, weights=exposure * np.exp(b * ages)) - mean, -9, 1)
    assert line.slope[0] == pytest.approx(slope, abs=1e-9)


def test_ages_need_no_life_history_and_lose_their_plus_group(write):
    numbers = 1e4 * np.exp(-0.7 * np.arange(10)) * [0.01, 0.1, 0.5, 1, 1, 1, 1, 1, 1, 2]
    found = mse.assess("catch-curve", write(numbers, heading="age", labels=np.arange(10)))
    assert rows(found, "z")[0, 0] == pytest.approx(0.7) and not len(rows(found, "f"))
    assert rows(found, "sa50")[0, 0] == pytest.approx(2, abs=0.1)
    found.plot()


def test_the_operating_model_s_truth_is_recovered(equilibrium):
    data, truth = equilibrium
    fit = CatchCurve().assess(data)
    assert fit.status == "ok"
    for name, value in {"z": truth["z"], "f_m": 1, "sl50": 40, "sl95": 46}.items():
        assert fit[name].estimate == pytest.approx(value, rel=0.03), name
    assert CatchCurve().estimate(data)["z"][0] == fit["z"].estimate
    plot = PowellWetherall().assess(data)
    assert plot["linf"].estimate == pytest.approx(100, rel=0.01) and plot["z_k"].estimate == pytest.approx(3, rel=0.02)


def test_intervals_hold_the_truth_about_as_often_as_they_say(equilibrium):
    cases = [sampled(equilibrium[0], 1000, seed) for seed in range(30)]
    for method, name, truth in ((CatchCurve(), "z", 0.6), (PowellWetherall(), "z_k", 3)):
        found = [method.assess(case)[name] for case in cases]
        assert sum(row.low < truth < row.high for row in found) >= 26
        widths, spread = [row.high - row.low for row in found], np.std([row.estimate for row in found])
        assert np.median(widths) == pytest.approx(3.92 * spread, rel=0.35)


@pytest.mark.parametrize("regression", ["poisson", "least-squares"])
def test_a_replicate_does_not_depend_on_its_batch_and_f_m_stays_positive(equilibrium, regression):
    data, method = equilibrium[0], CatchCurve(regression=regression)
    values = np.concatenate([sampled(data, fish, fish).lengths.values for fish in (0, 1, 2, 30, 100, 5000)])
    life = replace(data.life_history, m=np.array([5.0]))

    def estimate(values):
        lengths = replace(data.lengths, values=values, sample_size=values.sum(axis=2))
        return method.checked_estimate(replace(data, replicates=len(values), lengths=lengths, life_history=life))

    together = estimate(values)
    assert_array_equal(together["f_m"], [np.nan] * 3 + [0.1] * 3)
    assert_array_equal(together["z"], [estimate(each[None])["z"][0] for each in values])


def test_advice_on_real_lengths_says_when_it_rests_on_the_floor(write, tmp_path):
    (catches := tmp_path / "catch.csv").write_text("year,catch\n1999,100\n2000,100\n2001,100\n")
    keys = GROWTH | {"estimator": "catch-curve", "trigger": 0}
    for m, advice in ((0.2, 50), (0.7, 1000)):
        sheet = mse.advise("hockey-stick", [write(steady(0.6)), catches], settings=keys | {"m": m})
        assert sheet.table.set_index("quantity").value["advice"] == pytest.approx(advice, rel=1e-3)
        assert any("lowest_f_m" in note for note in sheet.notes) == (m == 0.7)


@pytest.mark.parametrize(
    ("numbers", "keys", "warning"),
    [
        (steady(0.4) + 3 * steady(1.5), GROWTH, "flattens"),
        (steady(0.6), {"linf": 130, "k": 0.2}, "steepens"),
        (steady(0.6), GROWTH | {"m": 0.8}, "F is given as 0"),
    ],
)
def test_warnings(write, numbers, keys, warning):
    status = mse.assess("catch-curve", write(numbers), settings=keys).status
    assert status.status[0] == "doubtful" and warning in status.notes[0]


def test_powell_wetherall_matches_the_worked_example_and_sees_a_bend(write):
    keys = {"regression": "least-squares", "fit_from": 40, "fit_to": 89}
    found = mse.assess("powell-wetherall", write(steady(0.6)), settings=keys)
    assert rows(found, "linf")[0, 0] == pytest.approx(100.08, abs=0.005)
    assert rows(found, "z_k")[0, 0] == pytest.approx(3.005, abs=0.0005)
    assert "Raised numbers are no sample size" in found.status.notes[0]
    bent = mse.assess("powell-wetherall", write(np.round(steady(0.4) + steady(2) / 2)))
    assert bent.status.status[0] == "doubtful" and "curved" in bent.status.notes[0]


@pytest.mark.parametrize(
    ("method", "keys", "message"),
    [
        ("catch-curve", {"linf": 100}, "k is missing"),
        ("catch-curve", GROWTH | {"fit_from": 95}, "no catch curve in any year"),
        ("catch-curve", GROWTH | {"composition": "ages"}, "needs ages"),
        ("powell-wetherall", {"fit_from": 60, "fit_to": 50}, "must be below"),
        ("powell-wetherall", {"fit_from": 60, "fit_to": 61}, "only 2 cutoffs"),
    ],
)
def test_bad_settings(write, method, keys, message):
    with pytest.raises(InputError, match=message):
        mse.assess(method, write(steady(0.6)), settings=keys)


def test_nephrops_agree_with_beverton_and_holt():
    """Both assume equilibrium, so over the years they should give much the same Z."""
    path, keys = reference("length/nephrops_males_freq.csv"), {"linf": 70, "k": 0.2, "m": 0.3}
    found = mse.assess("catch-curve", path, settings=keys | {"fit_from": 32.5, "retrospective": 1})
    table = np.nan_to_num(np.genfromtxt(path, delimiter=",", skip_header=1))
    table = table[table[:, 0] >= 32.5]
    means = table[:, 0] @ table[:, 1:] / table[:, 1:].sum(axis=0)
    assert rows(found, "z")[:, 0].mean() == pytest.approx((0.2 * (70 - means) / (means - 32)).mean(), rel=0.1)
    found.plot()
    mse.assess("powell-wetherall", path).plot()
