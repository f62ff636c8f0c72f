from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import mse
from mse.errors import InputError
from procedures.estimators.lbspr import model as lbspr_model
from procedures.estimators.lbspr.method import Lbspr
from procedures.estimators.lbspr.model import Traits
from procedures.estimators.length.catch_shares import shares
from procedures.review import Review
from tests.support import COD, reference, trajectories
from tests.twins import lbspr_s6 as twin
from tests.validation.equilibrium import equilibrium_data
from tests.validation.lbspr_s6 import sampled

EXAMPLE = {"linf": 100, "m_k": 1.5, "l50": 66, "l95": 70}
NEPHROPS = {"linf": 70, "m_k": 1.5, "l50": 28.4, "l95": 28.5, "weight_b": 3.2229}
TRAITS, EDGES = Traits(100, 1.5, 66, 70, 0.1, 3), np.arange(0.0, 131, 5)


@pytest.fixture(scope="module")
def equilibrium():
    return equilibrium_data(1.0)


def expected(name):
    return pd.read_csv(reference(f"length/expected_lbspr_{name}.csv"))


def yearly(estimates, column="estimate"):
    return estimates.table.pivot(index="year", columns="quantity", values=column)


def point(sl50, sl95, f_m):
    return np.log([sl50 / 100, (sl95 - sl50) / 100, 1 + f_m])


def catch(sl50=50, sl95=65, f_m=1.0, m_k=1.5):
    """A thousand fish in classes of 5, from the twin on a fine grid."""
    return 1000 * twin.group_shares(np.linspace(0, 130, 261), 100, m_k, 0.1, sl50, sl95, f_m, 21).reshape(26, -1).sum(1)


def assess(folder, years, scale=1, **keys):
    table = pd.DataFrame({"length": (EDGES[1:] - 2.5) * scale} | {year: np.round(n) for year, n in years.items()})
    table.to_csv(folder / "lengths.csv", index=False)
    return mse.assess("lbspr", folder / "lengths.csv", settings=EXAMPLE | keys)


@pytest.mark.parametrize(
    ("file", "model", "keys"),
    [
        ("lbspr_example_freq.csv", "GTG", EXAMPLE | {"convention": "package"}),
        ("nephrops_males_freq.csv", "GTG", NEPHROPS | {"convention": "package"}),
        ("nephrops_males_freq.csv", "report", NEPHROPS | {"form": "age-structured"}),
    ],
)
def test_fits_match_the_authors_programs(file, model, keys):
    theirs = expected("fit").query("data == @file and model == @model")
    ours = yearly(mse.assess("lbspr", reference(f"length/{file}"), settings=keys)).loc[theirs.year]
    np.testing.assert_allclose(ours.f_m, theirs.FM, rtol=0.02)
    np.testing.assert_allclose(ours[["sl50", "sl95"]], theirs[["SL50", "SL95"]], rtol=0.005)
    np.testing.assert_allclose(ours.spr, theirs.SPR, atol=0.005)


def test_smoothed_values_and_standard_errors_match_the_package():
    fit = mse.assess("lbspr", reference("length/lbspr_example_freq.csv"), settings=EXAMPLE | {"convention": "package"})
    raw, smooth, ours, high = expected("fit")[:6], expected("smoothed"), yearly(fit), yearly(fit, "high")
    again = lbspr_model.smoothed(raw.year.to_numpy(), raw[smooth.columns[1:]].to_numpy(), package=True)
    np.testing.assert_allclose(again, smooth.iloc[:, 1:], rtol=1e-6)
    np.testing.assert_allclose(ours.spr_smoothed, smooth.SPR, atol=0.005)
    np.testing.assert_allclose(ours.f_m_smoothed, smooth.FM, rtol=0.02)
    np.testing.assert_allclose(ours[["sl50_smoothed", "sl95_smoothed"]], smooth[["SL50", "SL95"]], rtol=0.005)
    np.testing.assert_allclose(np.log((1 + high.f_m) / (1 + ours.f_m)) * (1 + ours.f_m) / 1.96, raw.se_FM, rtol=0.02)
    np.testing.assert_allclose(np.log(high.sl50 / ours.sl50) * ours.sl50 / 1.96, raw.se_SL50, rtol=0.02)


def test_simulations_match_the_authors_programs():
    compositions = expected("sim_comps")
    for case in expected("sim").itertuples():
        traits = Traits(case.Linf, case.MK, case.L50, case.L95, case.CVLinf, case.FecB)
        build = lbspr_model.package_groups if case.model == "GTG" else lbspr_model.by_ages
        model = build(traits, np.arange(0.0, case.bin_max + 0.1, case.bin_width))
        parameters, theirs = point(case.SL50, case.SL95, case.FM), compositions[compositions.case == case.case].p_catch
        np.testing.assert_allclose(shares(model.spawning, parameters, len(theirs)), theirs, atol=1e-6)
        assert (spr := model.spr(parameters[None])[0]) == pytest.approx(case.SPR, abs=1e-6)
        if case.model == "GTG":
            assert lbspr_model.relative_recruitment(spr, 0.7) == pytest.approx(case.rel_recruitment_h07, abs=1e-6)


def test_kernels_match_their_twins():
    groups, ages = lbspr_model.package_groups(TRAITS, EDGES), lbspr_model.by_ages(TRAITS, EDGES)
    for case in (50, 65, 1), (20, 22, 8), (70, 95, 0.1):
        plain = twin.group_shares(EDGES, 100, 1.5, 0.1, *case, shift=0.5)
        np.testing.assert_allclose(shares(groups.catch, point(*case), 26), plain, atol=1e-12)
        plain = twin.age_shares(EDGES, 100, 1.5, 0.1, *case)
        np.testing.assert_allclose(shares(ages.catch, point(*case), 26), plain, atol=1e-12)


def test_the_search_ends_where_scipy_does():
    numbers = np.random.default_rng(1).multinomial(300, catch() / 1000).astype(float)

    def objective(values):
        return -numbers @ np.log(twin.age_shares(EDGES, 100, 1.5, 0.1, *values))

    best = minimize(objective, [50, 65, 1], method="Nelder-Mead", options={"xatol": 1e-3}).x
    np.testing.assert_allclose(lbspr_model.by_ages(TRAITS, EDGES).fit(numbers, 300).parameters, point(*best), atol=1e-3)


def test_accurate_spr_is_the_limit_of_narrow_classes_at_any_width():
    for width in 0.5, 5, 10:
        model = lbspr_model.accurate_groups(TRAITS, np.arange(0.0, 131, width))
        assert model.spr(point(50, 65, 1)[None])[0] == pytest.approx(0.231, abs=0.001)


def test_with_all_fish_selected_and_mature_spr_has_a_closed_form():
    model = lbspr_model.accurate_groups(Traits(100, 1.5, 0.01, 0.02, 0, 3), EDGES)
    closed = np.prod((1.5 + np.arange(4)) / (3 + np.arange(4)))
    assert model.spr(point(0.01, 0.02, 1)[None])[0] == pytest.approx(closed, rel=1e-3)


def test_it_recovers_the_operating_model(equilibrium):
    data, truth = equilibrium
    estimate = Lbspr().estimate(data)
    assert estimate["spr"][0] == pytest.approx(truth["spr"], abs=0.002)
    assert estimate["f_m"][0] == pytest.approx(1, rel=0.01)
    assert Lbspr(form="age-structured").estimate(data)["f_m"][0] == pytest.approx(1, rel=0.02)


def test_log_sds_are_the_spread_of_repeated_samples(equilibrium):
    data = sampled(equilibrium[0], 400, 150)
    estimate, fewer = Lbspr().estimate(data), Lbspr(effective_sample_size=100).estimate(data)
    for name in "spr", "f_m":
        assert np.median(estimate.log_sd[name]) == pytest.approx(np.log(estimate[name]).std(), rel=0.2)
    np.testing.assert_allclose(fewer.log_sd["spr"], 2 * estimate.log_sd["spr"])


def test_a_replicate_is_the_same_in_any_batch_and_a_bad_one_is_nan(equilibrium):
    data = sampled(equilibrium[0], 100, 4)
    data.lengths.values[0], data.lengths.values[1] = np.nan, 100 * (np.arange(len(data.lengths.labels)) == 20)
    data.life_history = replace(data.life_history, linf=np.array([100, 100, 95, 105.0]))
    last = replace(data.lengths, values=data.lengths.values[3:], sample_size=data.lengths.sample_size[3:])
    alone = replace(data, replicates=1, lengths=last, life_history=replace(data.life_history, linf=np.array([105.0])))
    together = Lbspr().estimate(data).as_factors()
    for name, values in Lbspr().estimate(alone).as_factors().items():
        assert np.isnan(together[name][:2]).all()
        assert together[name][3] == values[0]


@pytest.mark.parametrize("convention", ["accurate", "package"])
def test_exact_slopes_find_what_differences_do(equilibrium, convention):
    data = sampled(equilibrium[0], 200, 20)
    quick, slow = (Lbspr(convention=convention, quick_fit=each).estimate(data) for each in (True, False))
    assert not np.array_equal(quick["spr"], slow["spr"])
    for name in "spr", "f_m":
        np.testing.assert_allclose(quick[name], slow[name], rtol=1e-4)
        np.testing.assert_allclose(quick.log_sd[name], slow.log_sd[name], rtol=5e-3)


def test_pooled_years_are_reviewed(equilibrium):
    Lbspr(pooled_years=3).review(equilibrium[0], review := Review())
    assert review.years["spr"] == equilibrium[0].lengths.years[-3:].tolist()
    assert any("Raised numbers" in note for note in review.notes)


def test_it_drives_a_rule():
    keys = COD | {"procedure.rule": "hockey-stick", "procedure.estimator": "lbspr", "procedure.status": "spr"}
    assert not trajectories(keys | {"procedure.advice_as": "effort"}).failed.any()


def test_units_and_an_empty_year_change_nothing(tmp_path):
    plain = assess(tmp_path, {2001: catch(), 2003: catch()}, steepness=0.7)
    gapped = yearly(assess(tmp_path, {2001: catch(), 2002: np.zeros(26), 2003: catch()}, scale=10, steepness=0.7))
    np.testing.assert_allclose(gapped, yearly(plain), rtol=1e-6)
    np.testing.assert_allclose(gapped.spr_smoothed, gapped.spr)
    np.testing.assert_allclose(gapped[["f_m", "sl50", "sl95"]].iloc[0], [1, 50, 65], rtol=0.02)
    assert (yearly(plain, "low").spr < gapped.spr).all() and (gapped.spr < yearly(plain, "high").spr).all()
    assert plain.status.status[0] == "ok"
    assert len(plain.plot().axes) == 5


@pytest.mark.parametrize(
    ("numbers", "keys", "words"),
    [
        (catch(f_m=8), {}, "F/M is above 5 in 2002"),
        (catch(f_m=0, m_k=1.2), {}, "F/M is at its floor"),
        (catch(90, 99), {}, "SL50 is above 0.85"),
        (catch(30, 35, 9) + catch(70, 75, 3), {}, "lengths of 2002 poorly"),
        (catch(m_k=0.4), {"m_k": 0.4}, "M/K = 0.4"),
    ],
)
def test_broken_assumptions_are_flagged(tmp_path, numbers, keys, words):
    status = assess(tmp_path, {2002: numbers}, **keys).status
    assert status.status[0] == "doubtful"
    assert words in status.notes[0]


def test_an_old_flag_is_only_a_note(tmp_path):
    status = assess(tmp_path, {2001: catch(f_m=8), 2002: catch()}).status
    assert status.status[0] == "ok"
    assert "above 5 in 2001" in status.notes[0]


@pytest.mark.parametrize(("keys", "words"), [({"length_cv": 10}, "such as 0.1"), ({"l95": 700}, "one unit")])
def test_impossible_life_history_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        assess(tmp_path, {2002: catch()}, **keys)
