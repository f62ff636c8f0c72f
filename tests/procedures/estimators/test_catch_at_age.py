from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import mse
from mse.errors import InputError
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import simulate
from procedures.estimators.catch_at_age import kernels
from procedures.estimators.catch_at_age.fit import fit_afresh, hessian
from procedures.estimators.catch_at_age.lane_fit import LANES, Search
from procedures.estimators.catch_at_age.method import CatchLength, Sca
from tests.support import COD, observed, trajectories
from tests.twins import catch_at_age as twin
from tests.validation.catch_at_age import FULL_WEIGHT, PERFECT, depletion_errors, observe, one, recovery, rudd

SMALL = COD | {"replicates": 2, "fishery.history_years": 25, "stock.max_age": 10, "stock.natural_mortality": 0.3}
SMALL |= {"stock.l95": 50, "stock.spawning_time": 0.5, "observation.age_first_year": 5}
SMALL |= {"fishery.selectivity": {"shape": "logistic", "l50": 32, "l95": 42}}
NEWBORN = {"stock.recruitment_age": 0, "stock.seasons": 2}
LIFE = {"linf": 80, "k": 0.2, "t0": -0.1, "m": 0.3, "l50": 40, "l95": 50, "weight_a": 0.01, "steepness": 0.75}
LIFE |= {"recruitment_sd": 0.6, "spawning_time": 0.5, "max_age": 10}


@cache
def small(**changes):
    return observe(SMALL | changes, "index", "ages", "lengths")


def awkward(data):
    """With a missing catch, a zero catch and one that the stock cannot give."""
    catches = data.catch.copy()
    catches[:, 8], catches[:, 12], catches[:, 16] = np.nan, 0, 60 * catches[:, 16]
    return replace(data, catches=replace(data.catches, values=catches))


CASES = [
    (Sca(), {}),
    (Sca(selectivity="domed", index_selectivity="fishery", index_log_sd=0.1, initial_state="fished"), NEWBORN),
    (CatchLength(selectivity="domed"), {"stock.recruitment_age": 2, "observation.length_first_year": 21}),
]


def somewhere(method, changes):
    model = method.model(awkward(small(**changes)[0]), 0)
    parameters = model.prior_means + np.random.default_rng(1).normal(0, 0.2, len(model.prior_means))
    parameters[model.constants :] -= 1
    return model, model.evaluate(parameters)


@pytest.mark.parametrize(("method", "changes"), CASES)
def test_the_gradient_matches_finite_differences(method, changes):
    model, point = somewhere(method, changes)
    steps, at = 1e-5 * np.eye(len(point.parameters)), point.parameters
    differences = [(model.evaluate(at + step).cost - model.evaluate(at - step).cost) / 2e-5 for step in steps]
    assert point.run.shortfall.any()
    np.testing.assert_allclose(point.gradient, differences, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize(("method", "changes"), CASES)
def test_the_kernels_match_their_twins(method, changes):
    model, point = somewhere(method, changes)
    run, stock, (r0, first_f), sorting = point.run, model.stock, np.exp(point.parameters[:2]), model.sorting
    numbers, f, ssb, deviations = twin.history(
        stock, run.selectivity, model.catches, r0, first_f * model.fished_before, point.parameters[model.constants :]
    )
    key = sorting.in_class * sorting.curve.at(point.parameters[model.places[0]])[0] @ sorting.at_size
    fmsy = kernels.reference_f(stock, run.selectivity, 0.0)
    for ours, theirs in (
        (run.numbers, numbers),
        (run.f, f),
        (run.deviations, deviations),
        (np.exp(model.spawners(run, np.arange(len(f)))[0]), ssb),
        (point.shares, twin.shares(stock, run.selectivity, numbers, f, key)[model.sample_years]),
        ((fmsy, kernels.equilibrium(stock, run.selectivity, fmsy)[2]), twin.fmsy_and_msy(stock, run.selectivity)),
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        SMALL,
        {"stock.preset": "herring", "replicates": 2, "fishery.history_years": 30},
        SMALL | {"stock.recruitment_age": 0, "stock.spawning_time": 0.0, "observation.catch_first_year": 12},
    ],
)
def test_perfect_data_give_the_true_biomass_and_fmsy(settings):
    assert np.abs(recovery(settings)[:, :3]).max() < 0.02


def test_estimates_mean_what_the_perfect_estimator_means():
    data, truth = observe(SMALL | PERFECT | {"stock.recruitment_sd": 0}, "index", "ages")
    estimate = Sca().estimate(data)
    for name in ("biomass", "fmsy", "msy", "b_bmsy", "b_b0", "f_fmsy"):
        np.testing.assert_allclose(estimate[name], truth[name], rtol=0.02)


@pytest.mark.parametrize("calendar", ["interim", "full-population"])
def test_the_msy_rule_fishes_at_fmsy_in_the_advice_year(calendar):
    settings = SMALL | PERFECT | {"stock.recruitment_sd": 0, "fishery.history_f": 1.6, "projection_years": 4}
    settings |= {"procedure.rule": "msy", "procedure.estimator": "sca", "management.calendar": calendar}
    run = trajectories(settings | {"procedure.interim": "last-advice"})
    np.testing.assert_allclose(run.f[-3:] / run.fmsy, 1, rtol=0.02)


def test_catch_and_exact_lengths_give_the_true_depletion_under_steady_recruitment():
    data, truth = observe(rudd(30, 0.3, 0, "exact", 2), "lengths")
    assert np.abs(depletion_errors(data, truth, 100, effective_sample_size=1000.0)).max() < 0.005


def test_the_expected_hessian_is_the_observed_one_where_the_fit_is_exact():
    method = FULL_WEIGHT.model_copy(update={"index_selectivity": "all"})
    model = method.model(observe(SMALL | PERFECT, "index", "ages")[0], 0)
    fit = fit_afresh(model, 1e-8, False)
    np.testing.assert_allclose(hessian(model, fit).diagonal(), model.information(fit.point).diagonal(), rtol=0.1)


def test_a_warm_start_and_the_batch_change_nothing():
    method, later = Sca(), observed(SMALL | {"projection_years": 4}, "catch", "index", "ages", "life_history")[1]
    earlier = replace(small()[0], memory={})
    method.estimate(earlier)
    warm, cold = method.estimate(replace(later, memory=earlier.memory)), method.estimate(replace(later, memory={}))
    assert not np.array_equal(warm["biomass"], cold["biomass"])
    np.testing.assert_allclose(list(warm.as_factors().values()), list(cold.as_factors().values()), rtol=0.02)
    assert method.estimate(one(later, 1))["biomass"][0] == cold["biomass"][1]


@pytest.mark.parametrize(("method", "changes"), CASES[:2])
def test_the_lanes_match_the_plain_model(method, changes):
    model, point = somewhere(method, changes)
    search = Search(model)
    search.load(method.batch(awkward(small(**changes)[0]), model, [0] * LANES, [model.biology] * LANES))
    search.evaluate(np.tile(point.parameters, (LANES, 1)))
    assert search.cost[-1] == pytest.approx(point.cost, rel=1e-8)
    np.testing.assert_allclose(search.gradient[-1], point.gradient, rtol=1e-6)
    np.testing.assert_allclose(search.covariance[-1] @ model.information(point), np.eye(len(point.gradient)), atol=1e-6)


def test_a_quick_fit_is_close_to_a_slow_one_and_the_same_beside_any_others():
    data = observe(SMALL | {"replicates": 11}, "index", "ages")[0]
    data.ages = replace(data.ages, values=data.ages.values.copy())
    data.ages.values[3, 5:9] = np.nan
    quick, slow = (Sca(quick_fit=each).estimate(replace(data, memory={})).as_factors() for each in (True, False))
    assert not np.array_equal(quick["biomass"], slow["biomass"])
    np.testing.assert_allclose(list(quick.values()), list(slow.values()), rtol=0.02)
    for replicate in (2, 3, 10):
        alone = Sca().estimate(one(data, replicate)).as_factors()
        assert [each[0] for each in alone.values()] == [each[replicate] for each in quick.values()]


@pytest.mark.parametrize(
    "keys",
    [
        {"index_selectivity": "maturity", "fmsy_proxy": "F40%B0", "interim": 50.0},
        {"initial_state": "fished", "selectivity": "logistic", "effective_sample_size": 30.0},
    ],
)
@pytest.mark.parametrize("schedules", [True, False])
def test_replicates_that_differ_in_life_and_gaps_get_their_own_models_and_status(keys, schedules):
    data = observe(SMALL | {"replicates": 4, "management.calendar": "interim"}, "index", "ages")[0]
    life, index, catches = data.life_history, data.indices[0], data.catch.copy()
    values, errors = index.values.copy(), np.random.default_rng(1).uniform(0.1, 0.3, index.values.shape)
    values[1, 3:6], values[2, -1], catches[1, -1], catches[2, 7], catches[3, :2] = np.nan, 0, np.nan, 0, np.nan
    life = replace(
        life, stated=frozenset({"l50"}), steepness=np.array([0.6, 0.7, 0.8, 0.6]), k=life.k * [1, 1.1, 0.9, 1]
    )
    data = replace(
        data, catches=replace(data.catches, values=catches), indices=(replace(index, values=values, log_sd=errors),)
    )
    data.life_history = life if schedules else replace(life, at_age={})
    method = Sca(max_age=10, **keys)
    for replicates, biologies in method.groups(data):
        batch = method.batch(data, method.model(data, replicates[0]), replicates, biologies)
        for row, replicate in enumerate(replicates):
            model = method.model(data, replicate)
            search = Search(model)
            search.load(batch.take(np.full(LANES, row)))
            search.evaluate(np.tile(model.prior_means + 0.5, (LANES, 1)))
            np.testing.assert_allclose(batch.prior_means[row], model.prior_means, rtol=1e-12)
            np.testing.assert_allclose(search.gradient[0], model.evaluate(model.prior_means + 0.5).gradient, rtol=1e-6)
    quick, slow = (Sca(max_age=10, quick_fit=each, **keys).estimate(replace(data, memory={})) for each in (True, False))
    assert not (quick["biomass"] == slow["biomass"]).any()
    np.testing.assert_allclose(
        list(quick.as_factors().values()), list(slow.as_factors().values()), rtol=0.02, equal_nan=False
    )
    np.testing.assert_allclose(quick.catch_at(np.ones(4)), slow.catch_at(np.ones(4)), rtol=0.02)


def test_a_quick_fit_does_not_stop_on_a_ridge():
    """One search passes a place where its FMSY has 2.5 times the SD of the optimum."""
    seen = []

    class Spy(Sca):
        def estimate(self, data):
            seen.append((super().estimate(data), Sca(quick_fit=False).estimate(replace(data, memory={}))))
            return seen[-1][0]

    settings = {"stock.preset": "herring", "replicates": 48, "projection_years": 3}
    scenario = read_experiment(settings | {"procedure.rule": "msy", "procedure.estimator": "sca"}).scenarios[0]
    simulate(replace(scenario, procedure=replace(scenario.procedure, estimator=Spy())), range(47, 48))
    for quick, slow in seen:
        np.testing.assert_allclose(quick.log_sd["fmsy"], slow.log_sd["fmsy"], rtol=0.1)


def test_a_replicate_with_no_data_fails_alone():
    data = small()[0]
    ages = replace(data.ages, values=data.ages.values * np.array([np.nan, 1])[:, None, None])
    assert Sca().checked_estimate(replace(data, ages=ages, memory={})).failed.tolist() == [True, False]


def write(folder, unit=1.0):
    data = small()[0]
    rows = zip(data.catch_years, unit * data.catch[0], data.index[0], strict=False)
    (folder / "series.csv").write_text("year,catch,index\n" + "".join(f"{1990 + y},{c},{i}\n" for y, c, i in rows))
    for name, samples in (("age", data.ages), ("length", data.lengths)):
        lines = [
            f"{1990 + year},{label:g},{count:g}\n"
            for year, counts in zip(samples.years, samples.values[0], strict=True)
            for label, count in zip(samples.labels, counts, strict=True)
        ]
        (folder / f"{name}s.csv").write_text(f"year,{name},numbers\n" + "".join(lines))
    return {name: [folder / "series.csv", folder / file] for name, file in FILES.items()}


FILES = {"sca": "ages.csv", "catch-length": "lengths.csv"}


def newest(estimates, quantity):
    return estimates.table[estimates.table.quantity == quantity].iloc[-1]


@pytest.mark.parametrize("method", FILES)
def test_files_are_assessed_in_any_unit_of_catch(method, tmp_path):
    keys = LIFE | {"initial_state": "unfished"}
    found = mse.assess(method, write(tmp_path)[method], settings=keys | {"retrospective": 1})
    for quantity, name in (("ssb", "ssb"), ("msy", "msy"), ("f_fmsy", "f_fmsy")):
        assert newest(found, quantity).low < small()[1][name][0] < newest(found, quantity).high
    assert len(found.plot().axes) == 11
    scaled = mse.assess(method, write(tmp_path, 1e6)[method], settings=keys)
    assert newest(scaled, "b_bmsy").estimate == pytest.approx(newest(found, "b_bmsy").estimate, rel=1e-3)
    assert newest(scaled, "msy").high == pytest.approx(1e6 * newest(found, "msy").high, rel=1e-3)


def test_an_fmsy_that_does_not_exist_is_not_reported(tmp_path):
    files, keys = write(tmp_path)["sca"], LIFE | {"steepness": 1, "m": 1.2}
    found = mse.assess("sca", files, settings=keys)
    assert "f_fmsy" not in set(found.table.quantity)
    assert "fmsy_proxy" in found.status.to_csv()
    assert found.plot().axes
    proxy = mse.assess("sca", files, settings=keys | {"fmsy_proxy": "F80%B0"})
    assert newest(proxy, "bmsy").estimate == pytest.approx(0.8 * newest(proxy, "b0").estimate)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"m": None}, "m is missing"),
        ({"l50": None}, "l50 is missing"),
        ({"max_age": 2, "recruitment_age": 3}, "max_age = 2 is not above"),
        ({"index_selectivity": [0, 0]}, "not all zero"),
        ({"index_log_sd": {"survey": 0.1}}, 'names "survey"'),
        ({"interim": "last-advice"}, "needs a procedure"),
    ],
)
def test_bad_settings_are_refused(keys, message, tmp_path):
    settings = {key: value for key, value in (LIFE | keys).items() if value is not None}
    with pytest.raises(InputError, match=message):
        mse.assess("sca", write(tmp_path)["sca"], settings=settings)


def test_the_marlin_study_has_the_papers_three_rules():
    scenarios = read_experiment("marlin-information").scenarios
    rules = [(type(each.procedure.rule).__name__, each.procedure.rule.target) for each in scenarios]
    assert rules[:3] == [("Msy", 1), ("Msy", 0.75), ("FortyTen", 1)]
