"""Total mortality from mean length."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

import mse
from mse.errors import InputError
from procedures.data import Data, LifeHistory, MeanLengths
from procedures.estimators.mean_length.fit import Record, fit_changes
from procedures.estimators.mean_length.method import MeanLength
from procedures.estimators.mean_length.results import reference_points
from procedures.settings import ProcedureError
from tests.procedures.support import series
from tests.support import reference
from tests.twins import mean_length as twin
from tests.validation.equilibrium import equilibrium_data
from tests.validation.lbi_mean_length import NEPHROPS, coverage, mlz_comparison, mlz_fit

EFFORT = np.array([2.0, 2, 3, 5, 8, 9, 9, 7, 4, 2, 1, 1, 3, 6, 6])


def stock(means, effort=None, fish=None, m=0.2):
    """Linf is 100, k 0.2 and Lc 40."""
    count, years = np.atleast_2d(means).shape
    means = series(means, MeanLengths, cutoff=np.full(count, 40.0), sample_size=fish and np.array([fish], dtype=float))
    life = LifeHistory(linf=np.full(count, 100.0), k=np.full(count, 0.2), m=m and np.full(count, m))
    efforts = None if effort is None else series(effort)
    return Data(
        replicates=count, year=years + 1, advice_year=years + 2, mean_lengths=means, efforts=efforts, life_history=life
    )


def method(**keys):
    return MeanLength(length_source="mean_length", **keys)


def stepped(rates, times, years=25, annual=False):
    return 100 - 60 * twin.with_changes(rates, times, years, 0.2, annual)


def record(means, annual=False, **more):
    years, weights = np.arange(len(means)), np.isfinite(means) * 1.0
    return Record(years=years, means=means, weights=weights, lc=40, linf=100, k=0.2, m=None, annual=annual, **more)


def nephrops(sex, *files, **settings):
    files = [reference(f"length/nephrops_{name}.csv") for name in (f"{sex}_freq", *files)]
    keys = NEPHROPS[sex] | {"lc": 32.5, "recruitment_timing": "annual"} | settings
    return mse.assess("mean-length", files, settings=keys)


def newest(estimates):
    return estimates.table.drop_duplicates("quantity", keep="last").set_index("quantity")["estimate"]


@pytest.mark.parametrize("annual", [False, True])
@pytest.mark.parametrize(("rates", "times"), [([0.5], []), ([0.3, 1.2], [7]), ([0.2, 0.9, 0.1, 2], [3.3, 3.9, 17.5])])
def test_the_kernel_gives_the_published_sums(rates, times, annual):
    predicted = record(np.ones(25), annual).predicted(np.array(rates + times, dtype=float))
    np.testing.assert_allclose(predicted, stepped(rates, times, annual=annual), rtol=1e-12)


@pytest.mark.parametrize(("ages", "steps", "error"), [(0, 1, 1e-12), (2, 1, 1e-12), (9, 1, 1e-12), (0, 200, 1e-3)])
def test_the_effort_kernel_gives_the_sums_over_ages(ages, steps, error):
    predicted = record(np.ones(14), steps == 1, effort=EFFORT, ages=ages).predicted(np.array([0.1, 0.3]))
    expected = twin.with_effort(0.1, 0.3, EFFORT, 0.2, ages or (100 if steps == 1 else 25), steps)
    np.testing.assert_allclose(predicted, 100 - 60 * expected, rtol=error)


@pytest.mark.parametrize("annual", [False, True])
def test_scipy_finds_no_better_fit_from_other_starts(annual):
    means = stepped([0.3, 0.8], [6.4], 14, annual) + np.random.default_rng(2).normal(0, 1, 14)
    means[5] = np.nan
    data = record(means, annual)
    fit, arguments = fit_changes(data, 1), (data.observed, data.weights, 0.2, annual)
    others = [
        twin.least_squares([0.5, 0.5, t + 0.9], [0.01, 0.01, t], [5, 5, t + 2], *arguments) for t in range(0, 12, 2)
    ]
    point, squares = min(others, key=lambda other: other[1])
    assert fit.squares == pytest.approx(squares, rel=1e-7) and fit.parameters == pytest.approx(point, rel=1e-3)


def test_every_fit_of_mlz_and_of_the_ices_program_is_matched():
    table = mlz_comparison(reference("length"))
    assert len(table) == 38
    for (case, name), (theirs, ours) in table.iterrows():
        limit = 0.2 if name.startswith("year") else 0.01 if name == "nll" else 0.01 * theirs
        assert ours == pytest.approx(theirs, abs=limit), (case, name)


@pytest.mark.parametrize("case", ["goosefish_2", "nephrops_males_effort_24ages"])
def test_the_predicted_lengths_are_those_of_mlz(case):
    theirs = pd.read_csv(reference("length/expected_mlz_predicted.csv")).query("case == @case")
    ours = mlz_fit(reference("length"), case).tables["residuals"]
    assert ours["year"].tolist() == theirs["year"].tolist()
    np.testing.assert_allclose(ours["fitted"], theirs["predicted"], atol=0.005)


@pytest.mark.parametrize(
    ("sex", "z", "ages", "m", "f", "points"),
    [("males", 0.465, 10, 0.348, 0.063, [0.245, 0.292]), ("females", 0.292, 15, 0.235, 0.025, [0.221, 0.292])],
)
def test_nephrops_has_the_mortality_of_wklife_v(sex, z, ages, m, f, points):
    fit = nephrops(sex)
    theirs = pd.read_csv(reference("length/expected_nephrops_mean_lengths.csv")).query("sex == @sex")
    np.testing.assert_allclose(fit.table.query("quantity == 'mean_length'")["estimate"], theirs["mean_length"], 1e-7)
    assert newest(fit)[["change_points", "z", "f01", "f_spr35"]].tolist() == pytest.approx([0, z, *points], abs=6e-4)
    assert newest(fit)["f_f01"] == pytest.approx((z - NEPHROPS[sex]["m"]) / points[0], rel=0.01)
    with_effort = newest(nephrops(sex, "effort", age_classes=ages, estimate_m=True))
    assert with_effort[["m", "f"]].tolist() == pytest.approx([m, f], abs=1e-3)


def test_every_stock_of_the_authors_files_is_fitted():
    means, settings = (reference(f"length/mean_lengths{end}.csv") for end in ("", "_pars"))
    fits = mse.assess("mean-length", means, settings_file=settings, jobs=1)
    assert fits.status["status"].tolist() == ["ok"] * 3 and len(fits.plot("goosefish").axes) == 3
    assert fits.table.query("quantity == 'lc'")["estimate"].tolist() == [30, 30, 310]
    assert fits.table.query("quantity == 'change_points'")["estimate"].tolist()[:2] == [2, 1]


def test_the_figure_has_every_panel_and_peels_keep_the_model():
    fit = nephrops("males", "effort", retrospective=2)
    assert len(fit.plot().axes) == 7 and fit.tables["retrospective"].query("peel == 2")["year"].min() == 1998


def test_one_year_gives_beverton_and_holts_z_with_the_limits_of_its_sample():
    found = method().assess(stock([55.0], fish=[400]))
    assert [found[name].estimate for name in ("z", "z_equilibrium", "f", "f_m")] == pytest.approx([0.6, 0.6, 0.4, 2])
    means = (100 - 60 * np.exp(-0.2 * np.random.default_rng(1).exponential(1 / 0.6, (4000, 400)))).mean(axis=1)
    assert found["z"][3:] == pytest.approx(np.quantile(0.2 * (100 - means) / (means - 40), [0.025, 0.975]), rel=0.01)
    wider = method(effective_sample_size=100).assess(stock([55.0], fish=[400]))["z"]
    assert np.log(wider.high / 0.6) == pytest.approx(2 * np.log(found["z"].high / 0.6))


def test_the_limits_cover_the_truth():
    assert 0.88 < coverage(MeanLength(change_points=1), [0.4, 0.7, 14.0], 150) < 0.99


@pytest.mark.parametrize(("rates", "times"), [([0.5], []), ([0.3, 0.8], [11.4]), ([0.3, 0.9, 0.4], [6.5, 15.2])])
def test_aic_finds_the_changes_in_exact_data_with_gaps(rates, times):
    means = stepped(rates, times)
    means[[3, 20]] = np.nan
    found = method().assess(stock(means))
    assert (found["change_points"].estimate, found["z"].estimate) == pytest.approx((len(times), rates[-1]), rel=1e-4)
    assert [found[f"change_year_{n + 1}"].estimate - 1 for n in range(len(times))] == pytest.approx(times, abs=1e-3)
    assert method(max_change_points=0).assess(stock(means))["change_points"].estimate == 0
    assert method(window_years=4).assess(stock(means)).series("z")[0].year == 22


@pytest.mark.parametrize("unit", [1e-3, 1e6])
@pytest.mark.parametrize("keys", [{}, {"estimate_m": True}])
def test_the_effort_model_recovers_q_and_m_in_any_unit(unit, keys):
    effort = np.append(0.5, EFFORT)
    data = stock(100 - 60 * twin.with_effort(0.08, 0.2, effort, 0.2, 12), EFFORT * unit)
    fitted = method(recruitment_timing="annual", age_classes=12, earlier_effort=0.5 * unit, **keys)
    found = fitted.assess(data)
    assert [found["q"].estimate * unit, found["f_m"].estimate] == pytest.approx([0.08, 2.4], rel=1e-5)
    assert bool(found.series("m")) == bool(keys) and fitted.estimate(data)["z"] == pytest.approx(0.68)


@pytest.mark.parametrize(("effort", "years"), [(np.where(EFFORT == 5, np.nan, EFFORT), "4"), (EFFORT[:-1], "15")])
def test_effort_with_a_gap_is_refused_if_asked_for_and_else_passed_over(effort, years):
    data = stock(stepped([0.5], [], 15), effort)
    assert f"Effort was not used, because there is no effort for {years}" in method().assess(data).notes[-1]
    with pytest.raises(ProcedureError, match=f"no effort for {years}"):
        method(use_effort=True).assess(data)


def test_it_recovers_z_from_our_operating_model_and_flags_a_dome():
    data, truth = equilibrium_data(1.0)
    assert MeanLength(lc=50).estimate(data)["z"][0] == pytest.approx(truth["z"], rel=0.01)
    assert MeanLength(lc=50, use_effort=True).estimate(data)["z"][0] == pytest.approx(truth["z"], rel=0.01)
    found = MeanLength().assess(data)
    assert found.status == "ok" and found["z"].estimate == pytest.approx(truth["z"], rel=0.03)
    assert "not fully selected" in " ".join(MeanLength(lc=30).assess(data).notes)
    dome = data.lengths.values / (1 + np.exp((data.lengths.midpoints - 70) / 4))
    domed = MeanLength().assess(replace(data, lengths=replace(data.lengths, values=dome)))
    assert domed.status == "doubtful" and "Z rises" in " ".join(domed.notes)


def test_reference_points_match_closed_forms_and_can_be_undefined():
    assert reference_points(100, 0.2, 0.3, 40, 40, 0) == pytest.approx(
        {"f01": 0.3 * (10**0.5 - 1), "f_spr35": 0.3 * 65 / 35}
    )
    assert np.isnan(reference_points(100, 0.2, 0.3, 80, 30, 3)["f_spr35"])


@pytest.mark.parametrize(
    ("means", "words"),
    [
        ([75.0] * 9, "F is 0"),
        ([41.0] * 9, "upper bound"),
        ([45.0, 66] * 5, "more than mortality can explain"),
        (55 + 2 * np.sin(np.arange(40) / 1.5), "streaks"),
        (stepped([0.4, 1], [10.2], 13), "rests on 2"),
    ],
)
def test_broken_assumptions_are_flagged(means, words):
    found = method().assess(stock(means))
    assert found.status == "doubtful" and words in " ".join(found.notes) and found["f"].low >= 0


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"lc": 325}, "lc = 325 is not below"),
        ({"change_points": 3, "first_year": 2008}, "needs 10 years"),
        ({"use_effort": True}, "needs effort"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        nephrops("males", **settings)


def test_means_below_lc_and_keys_that_clash_are_refused():
    with pytest.raises(ProcedureError, match="must lie between lc = 60"):
        method(lc=60).assess(stock([55.0] * 5))
    for keys in ({"max_change_points": 1}, {"use_effort": True}, {"age_classes": 9}):
        with pytest.raises(ValidationError):
            MeanLength(change_points=1, **keys)


def test_each_replicate_stands_alone_and_f_m_is_finite_and_positive():
    means = stepped([0.4, 0.8], [17]) + np.random.default_rng(1).normal(0, 0.3, (7, 25))
    means[0], means[1], means[2], means[3, :-1] = np.nan, 101, 40, np.nan
    together = method().checked_estimate(stock(means))
    assert together.failed.tolist() == [True] + [False] * 6 and together["f_m"][1:3].tolist() == [0.1, 24]
    assert together["z"][4:] == pytest.approx(0.8, rel=0.1)
    assert [method().estimate(stock(each))["z"][0] for each in means[1:]] == together["z"][1:].tolist()


def test_advice_comes_from_a_table_of_means():
    keys = {"estimator": "mean-length", "linf": 126, "k": 0.108, "lc": 30, "m": 0.3}
    sheet = mse.advise("step-to-target", reference("length/mean_lengths.csv"), settings=keys, stock="goosefish")
    assert sheet["z"] == pytest.approx(0.55, rel=0.1) and sheet["f_m"] == pytest.approx(sheet["z"] / 0.3 - 1)
