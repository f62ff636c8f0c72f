import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from mse.analyses.skill import statistics
from mse.analyses.skill.scoring import score


def lognormal_cases(count, seed=1):
    random = np.random.default_rng(seed)
    truth = np.exp(0.5 * random.standard_normal(count))
    return truth, truth * np.exp(0.5 * random.standard_normal(count))


def scored(truth, estimate, baseline=None, models=("a",), quantity="b_bmsy"):
    """The pooled scores of an estimator whose intervals have a log SD of 0.5."""
    count, parts = len(truth), []
    for name, values in (("prior-only", np.ones(count) if baseline is None else baseline), ("own", estimate)):
        part = {"estimator": name, "quantity": quantity, "replicate": np.arange(count) + 1, "truth": truth}
        part |= {"estimate": values, "low": values / np.exp(0.98), "high": values * np.exp(0.98)}
        parts += [pd.DataFrame(part | {"model": model}) for model in models]
    table, _ = score(pd.concat(parts), {quantity: 1.0}, statistics.resample_counts([count], 1))
    return table.query("estimator == 'own' and model == 'all'").set_index("measure")


def test_the_roc_test_has_auc_five_sixths_and_true_skill_a_half():
    truth, estimate = lognormal_cases(300_000)
    plain, shifted = (statistics.roc(truth >= 1, estimate * factor) for factor in (1, np.exp(0.5)))
    assert plain.auc()[0] == pytest.approx(5 / 6, abs=0.003)
    assert plain.true_skill(1)[0] == pytest.approx(1 / 2, abs=0.005)
    assert shifted.auc()[0] == pytest.approx(plain.auc()[0], abs=1e-12)
    exact = 2 * integrate.quad(lambda x: stats.norm.pdf(x) * (stats.norm.cdf(1 + x) - stats.norm.cdf(1 - x)), 0, 9)[0]
    assert round(exact, 2) == 0.36
    assert shifted.true_skill(1)[0] == pytest.approx(exact, abs=0.005)
    assert plain.best_threshold()[0] == pytest.approx(1, rel=0.03)
    assert shifted.best_threshold()[0] == pytest.approx(np.exp(0.5), rel=0.03)


def test_ties_count_as_half_and_a_score_at_the_threshold_is_healthy():
    curve = statistics.roc(np.array([True, True, True, False, False]), np.array([2.0, 1, 1, 1, 0]))
    assert (curve.auc()[0], curve.true_skill(1)[0]) == pytest.approx((5 / 6, 1 / 2))
    truth, estimate = lognormal_cases(500)
    healthy, coarse = truth >= 1, estimate.round()
    pairs = stats.mannwhitneyu(coarse[healthy], coarse[~healthy]).statistic
    assert statistics.roc(healthy, coarse).auc()[0] == pytest.approx(pairs / healthy.sum() / (~healthy).sum())
    flat = scored(truth, np.ones(500))
    assert flat["value"][["auc", "true_skill"]].tolist() == [0.5, 0]
    assert flat["reason"]["best_threshold"] == "all estimates are equal"
    assert flat["verdict"]["auc"] == "no clear difference"


def test_weights_act_as_repeated_cases():
    truth, estimate = lognormal_cases(60)
    estimate[:5] = np.nan
    for counts in statistics.resample_counts([20, 60], 1)[1:6]:
        assert (counts[:20].sum(), counts.sum()) == (20, 60)
        weights, (x, s) = counts[None].astype(float), np.repeat([truth, estimate], counts, axis=1)
        weighted, repeated = statistics.roc(truth >= 1, estimate, weights), statistics.roc(x >= 1, s)
        assert weighted.auc() == pytest.approx(repeated.auc())
        assert weighted.best_threshold() == repeated.best_threshold()
        assert statistics.median(estimate, weights)[0] == np.nanmedian(s)


def test_the_table_holds_the_closed_forms_within_its_intervals():
    truth, estimate = lognormal_cases(1500)
    table = scored(truth, estimate)
    error = stats.lognorm(0.5)
    for name, exact in {"auc": 5 / 6, "true_skill": 0.5, "bias": 0, "coverage": 0.95, "best_threshold": 1}.items():
        assert table["low"][name] <= exact <= table["high"][name], name
    assert np.diff(error.cdf(1 + np.array([-1, 1]) * table["value"]["error"]))[0] == pytest.approx(0.5, abs=0.03)
    assert table["value"][["healthy", "unhealthy"]].tolist() == [(truth >= 1).sum(), (truth < 1).sum()]
    assert table["verdict"][["auc", "true_skill"]].tolist() == ["better", "better"]
    wilson = stats.binomtest(0, 1500).proportion_ci(method="wilson")
    assert table.loc["failure_rate", ["low", "high"]].tolist() == pytest.approx(list(wilson))


def test_low_fishing_is_healthy():
    truth, estimate = lognormal_cases(200)
    biomass, fishing = scored(truth, estimate)["value"], scored(1 / truth, 1 / estimate, quantity="f_fmsy")["value"]
    for name in ("auc", "true_skill", "healthy"):
        assert fishing[name] == pytest.approx(biomass[name])
    assert fishing["best_threshold"] == pytest.approx(1 / biomass["best_threshold"])


def test_comparisons_are_paired_and_models_with_the_same_draws_add_no_certainty():
    truth, estimate = lognormal_cases(300)
    nearer = truth * (estimate / truth) ** 0.9
    once, thrice = (scored(truth, nearer, estimate, models).loc["auc"] for models in ("a", "abc"))
    assert once["low"] < once["baseline"] < once["high"]
    assert once["verdict"] == "better"
    assert thrice[["low", "high"]].tolist() == pytest.approx(once[["low", "high"]].tolist())


def test_failing_on_the_hard_cases_flatters_no_score():
    truth, estimate = lognormal_cases(400)
    wrong = (truth >= 1) != (estimate >= 1)
    honest, choosy = (scored(truth, each)["value"] for each in (estimate, np.where(wrong, np.nan, estimate)))
    assert (choosy["auc_of_fits"], choosy["failure_rate"]) == pytest.approx((1, wrong.mean()))
    assert choosy["true_skill"] == pytest.approx(honest["true_skill"])
    assert choosy["auc"] < honest["auc"]
    assert choosy["coverage"] < honest["coverage"]
    assert choosy["error"] > honest["error"]
    hopeless = scored(truth, np.full(400, np.nan))
    assert hopeless["value"][["auc", "true_skill", "failure_rate"]].tolist() == [0, -1, 1]
    assert hopeless["reason"]["bias"] == "every fit failed"


def test_ranking_among_fits_is_compared_with_the_baseline_on_the_same_stocks():
    truth, estimate = lognormal_cases(400)
    choosy = np.where((truth >= 1) != (estimate >= 1), np.nan, estimate)
    row = scored(truth, choosy, baseline=estimate).loc["auc_of_fits"]
    assert row["baseline"] < 0.9 < row["value"]
    assert (row["gain"], row["verdict"]) == (0, "no clear difference")


def test_a_small_class_gets_no_interval_and_no_verdict():
    truth = np.append(np.full(50, 2.0), [0.5, 0.5])
    auc = scored(truth, truth).loc["auc"]
    assert (auc["value"], auc["verdict"]) == (1, "undefined")
    assert np.isnan(auc["low"])
    assert "10 replicates in each status class" in auc["reason"]
