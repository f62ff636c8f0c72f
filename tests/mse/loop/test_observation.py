import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.loop.observation import sampling as compiled
from tests.support import CALM, COD, model, observed
from tests.twins import sampling

EXACT = {"observation.length_samples": "exact", "observation.age_samples": "exact", "observation.index_cv": 0}


def sample_classes(numbers, *arguments):
    counts = np.full(numbers.T.shape, -1.0)
    compiled.sample_classes(numbers, *arguments, counts)
    return counts


@given(st.integers(0, 999), st.integers(1, 200), st.integers(1, 700), st.sampled_from([np.inf, 20.0]))
def test_the_sampler_matches_its_twin(seed, classes, size, concentration):
    generator = np.random.default_rng(seed)
    shape = classes, generator.choice([3, 70])
    numbers = generator.lognormal(0, 3, shape) * (generator.random(shape) < 0.7)
    numbers[classes // 2] += 1
    arguments = numbers, generator.integers(0, 2**64, shape[1], np.uint64), size, concentration
    np.testing.assert_array_equal(sample_classes(*arguments), sampling.sample_classes(*arguments))


def test_a_draw_on_the_very_edge_of_a_class_is_counted_as_its_twin_does():
    seeds = np.arange(4, dtype=np.uint64)
    edges = np.array([sampling.uniforms(seed, 1)[0] for seed in seeds]) + 2.0**-53 * np.array([-1, 0, 1, 2])
    arguments = np.array([edges, 1 - edges]), seeds, 70, np.inf
    np.testing.assert_array_equal(sample_classes(*arguments), sampling.sample_classes(*arguments))
    assert np.isnan(sample_classes(np.zeros((2, 4)), *arguments[1:])).all()


@pytest.mark.parametrize("overdispersion", [1, 4])
def test_samples_have_the_mean_and_variance_asked_for(overdispersion):
    settings = COD | CALM | {"replicates": 2000, "observation.age_overdispersion": overdispersion}
    counts, exact = (observed(each, "ages")[1].ages.values for each in (settings, settings | EXACT))
    share = exact[0, -1, 2] / exact[0, -1].sum()
    assert (counts.sum(axis=2) == 200).all()
    assert counts[:, -3:, 2].mean() == pytest.approx(200 * share, rel=0.015)
    assert counts[:, -3:, 2].var() == pytest.approx(overdispersion * 200 * share * (1 - share), rel=0.06)


def test_exact_ages_and_lengths_count_the_fish_that_were_landed():
    settings = COD | EXACT | {"fishery.selectivity": {"shape": "domed", "l50": 30, "l95": 36, "l50_falling": 70}}
    settings |= {"fishery.retention": {"shape": "logistic", "l50": 35, "l95": 40}, "procedure.size_limit": 38}
    run, data = observed(settings, "ages", "lengths")
    landed = (data.ages.values[:, -1] * model(settings).schedules.catch_weight[0, :, 0]).sum(axis=1)
    np.testing.assert_allclose(landed, run.catch[data.ages.years[-1] - 1], rtol=1e-9)
    np.testing.assert_allclose(data.lengths.values.sum(axis=2), data.ages.values.sum(axis=2), rtol=0.005)
    small = data.lengths.values[..., data.lengths.midpoints < 38].sum(axis=(0, 2))
    assert small[0] > 0 and small[-1] == 0


def test_mean_length_is_that_of_the_exact_lengths_above_the_cutoff():
    data = observed(COD | EXACT | {"observation.mean_length_cutoff": 30}, "lengths", "mean_length")[1]
    above = data.lengths.values * (data.lengths.midpoints > 30)
    np.testing.assert_allclose(data.mean_lengths.values, above @ data.lengths.midpoints / above.sum(axis=2))


def test_a_year_without_landings_is_missing_and_not_zero():
    data = observed(COD | {"fishery.history_f": 0}, "lengths", "catch")[1]
    assert np.isnan(data.lengths.values[:, 0]).all() and (data.catch[:, 0] == 0).all()
    assert np.isfinite(data.lengths.values[:, -1]).all()


def test_catch_and_effort_carry_their_bias_error_and_lag():
    errors = {"catch_bias": 0.7, "catch_cv": 0.3, "catch_lag": 2, "catch_first_year": 11, "effort_first_year": 41}
    run, data = observed(COD | {"replicates": 300, "observation": errors}, "catch", "effort")
    ratio = data.catch.T / run.catch[10:56]
    assert (np.median(ratio), ratio.std() / ratio.mean()) == pytest.approx((0.7, 0.3), abs=0.01)
    np.testing.assert_allclose(data.efforts.values, 1)


def test_a_further_index_has_its_own_creep_power_gaps_and_lag():
    cpue = {"cv": 0, "hyperstability": 0.5, "creep": 0.02, "catchability": 3, "lag": 1, "missing_years": [7]}
    settings = COD | EXACT | {"observation.indices": {"cpue": cpue, "rare": {"interval": 4, "first_year": 30}}}
    survey, cpue, rare = observed(settings, "index")[1].indices
    unfished = survey.values[:, :1]
    expected = (3 * 1.02 ** np.arange(59) * unfished * np.sqrt(survey.values / unfished))[:, :-1]
    expected[:, 6] = np.nan
    np.testing.assert_allclose(cpue.values, expected)
    assert rare.name == "rare" and rare.years[np.isfinite(rare.values[0])].tolist() == list(range(30, 59, 4))
    assert rare.years[-1] == 58


def test_the_assumed_life_history_is_the_true_one_times_its_bias():
    biases = {"m_bias": 1.5, "k_bias": 0.5, "linf_bias": 1.1, "maturity_bias": 1.2}
    settings = COD | {"stock.natural_mortality": 0.2, "stock.l95": 50}
    true, assumed = (
        observed(settings | {"observation": each}, "life_history")[1].life_history for each in ({}, biases)
    )
    assert [each[0] for each in (assumed.m, assumed.k, assumed.linf, assumed.l50)] == pytest.approx([0.3, 0.1, 88, 48])
    assert (
        assumed.at_age["m"] == pytest.approx(0.3) and assumed.at_age["maturity"][0, 2] < true.at_age["maturity"][0, 2]
    )
    np.testing.assert_allclose(true.at_age["catch_weight"][0], model(settings).schedules.catch_weight[0, :, 0])


def test_the_truth_at_msy_is_what_msy_implies():
    run, data = observed(COD | CALM | {"fishery.history_years": 200}, "truth")
    truth = data.truth
    np.testing.assert_allclose([truth.b_bmsy, truth.f_fmsy, truth.effort_msy], 1, rtol=1e-6)
    np.testing.assert_allclose(truth.fmsy * truth.biomass, run.msy, rtol=1e-6)
