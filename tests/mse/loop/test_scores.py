from dataclasses import replace

import numpy as np
import pytest

from mse.loop.risk import bootstrap_draws, risk3_interval
from mse.loop.score_kernels import worst_year
from mse.loop.scores import summarise
from mse.loop.simulation import simulate
from mse.loop.yearly import QUANTILES
from tests.support import ANCHOVY, scenario
from tests.twins import scores as twin


def test_scores_of_a_case_worked_by_hand():
    case = scenario(ANCHOVY | {"replicates": 4, "projection_years": 3, "periods.all": [1, 3]})
    run = simulate(case)
    ssb, catch, biomass = run.ssb.copy(), run.catch.copy(), run.biomass.copy()
    ssb[30:] = np.array([[0.1, 0.5, 0.5, 0.5], [0.15, 0.05, 0.5, 0.5], [0.5, 0.5, 0.19, 0.5]]) * run.b0
    catch[30:], biomass[30:] = np.array([[1], [3], [2]]) * run.msy, np.exp([[1], [4], [0]])
    capped = np.array([[1, 0, 0, 0], [np.nan] * 4, [1, 1, 0, 0]], np.float32)
    run = replace(run, ssb=ssb, catch=catch, biomass=biomass, capped=capped, quota_caught=0.75 * run.quota)
    expected = {
        "risk1": 4 / 12, "risk2": 3 / 4, "risk3": 2 / 4, "collapse_risk3": 1 / 4, "yield_msy": 2, "ssb_b0": 4.49 / 12,
        "catch_variability": 1.5 / 2, "iav": 12.5**0.5, "cap_bound": 3 / 8, "quota_caught": 0.75, "risk2_se": 0.25,
    }  # fmt: skip
    summary = summarise(case, run)
    assert {name: summary[name][0] for name in expected} == pytest.approx(expected)


def test_quantiles_are_numpy_s_even_when_another_history_was_sorted_before():
    known = {}
    for history_f in (1, 2):
        case = scenario(ANCHOVY | {"fishery.history_f": history_f})
        run = simulate(case)
        expected = np.quantile(run.ssb / run.b0, QUANTILES, axis=1)
        np.testing.assert_allclose(summarise(case, run, known)["quantile_ssb_b0"], expected, rtol=1e-6)


def test_monte_carlo_errors_match_the_spread_between_seeds():
    cases = [scenario(ANCHOVY | {"seed": seed, "replicates": 200}) for seed in range(60)]
    summaries = [summarise(case, simulate(case)) for case in cases]
    for name in ("risk1", "risk2", "yield_msy", "ssb_b0"):
        spread = np.std([summary[name][0] for summary in summaries], ddof=1)
        assert np.mean([summary[f"{name}_se"][0] for summary in summaries]) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("risks", [[0.05] * 10, [0.005] * 9 + [0.05]], ids=["flat", "one worst year"])
def test_risk3_is_corrected_and_its_error_is_its_spread(risks):
    flags = np.random.default_rng(1).random((300, 10, 400)) < np.array(risks)[:, None]
    errors, corrected, _ = np.array([worst_year(each, bootstrap_draws(10)) for each in flags]).T
    np.testing.assert_allclose(
        [errors[:9], corrected[:9]],
        np.transpose([twin.worst_year(each, bootstrap_draws(10)) for each in flags[:9]])[:2],
        rtol=1e-6,
    )
    raw = flags.mean(axis=2).max(axis=1)
    assert (
        abs(corrected.mean() - 0.05) < 1.54 * (0.05 * 0.95 / 400) ** 0.5 / 2
    )  # Half the mean of ten normals' largest.
    assert errors.mean() == pytest.approx(raw.std(), rel=0.2)
    low, high = risk3_interval(raw, corrected, 400)
    assert 0.9 <= ((low <= 0.05) & (high >= 0.05)).mean() <= 0.98


def test_later_statistics_and_yearly_summaries_by_their_definitions():
    drawn = {"distribution": "uniform", "low": 0.6, "high": 0.9}
    settings = {"stock.preset": "anchovy-like", "stock.steepness": drawn, "fishery.history_f": 2, "replicates": 200}
    case = scenario(settings | {"procedure.rule": "1-over-2", "periods.middle": [4, 9]})
    run, history = simulate(case), case.world.fishery.history_years
    summary, years = summarise(case, run), slice(history + 3, history + 9)
    waits = [
        next((year for year in range(9) if ssb[history + year] >= at), 9)
        for ssb, at in zip(run.ssb.T, run.bmsy, strict=True)
    ]
    expected = {"rebuild_years": np.mean(waits), "rebuild_chance": np.mean(np.less(waits, 9))}
    expected |= {"low_catch_risk": (run.catch[years] < run.msy / 10).any(axis=0).mean()}
    expected |= {"closure_risk": (run.catch[years] < run.msy / 100).any(axis=0).mean()}
    expected |= {"catch_p5": np.percentile(run.catch[years], 5), "ssb_p95": np.percentile(run.ssb[years], 95)}
    assert {name: summary[name][0] for name in expected} == pytest.approx(expected, rel=1e-6)
    picks = np.random.default_rng(1).integers(200, size=(300, 200))
    assert summary["ssb_p50_se"][0] == pytest.approx(np.median(run.ssb[years][:, picks], axis=(0, 2)).std(), rel=0.3)
    for name, values in {"catch": run.catch, "recruits": run.recruits, "ssb_bmsy": run.ssb / run.bmsy}.items():
        np.testing.assert_allclose(summary[f"quantile_{name}"], np.quantile(values, QUANTILES, axis=1), rtol=1e-5)
    red = (run.ssb < run.bmsy * (1 - 1e-9)) & (run.f > run.fmsy * (1 + 1e-9))
    np.testing.assert_allclose(summary["yearly_kobe_red"], red.mean(axis=1), rtol=1e-6)


@pytest.mark.parametrize("rule", ["2-over-3", "rfb", "no-fishing", "constant-effort"])
def test_every_score_is_its_twins(rule):
    drawn = {"stock.steepness": {"distribution": "uniform", "low": 0.5, "high": 0.9}, "fishery.history_f": 2}
    periods = {"periods": {"first": [1, 1], "second": [2, 2], "rest": [3, 30]}}
    case = scenario({"stock.preset": "pollack", "replicates": 70, "procedure.rule": rule} | drawn | periods)
    run = simulate(case)
    summary = summarise(replace(case, keeps_years=True, corrects_risk3=False), run)
    for place, span in enumerate(case.periods.values()):
        for name, values in twin.replicate_scores(run, *span).items():
            np.testing.assert_allclose(summary[f"replicate_{name}"][place], values, rtol=1e-5, err_msg=name)
            errors = values.mean(), values.std(ddof=1) / 70**0.5
            assert (summary[name][place], summary[f"{name}_se"][place]) == pytest.approx(
                errors, rel=1e-9, abs=1e-9, nan_ok=True
            )


def test_yearly_means_are_numpys():
    case = scenario(ANCHOVY | {"replicates": 45})
    run = simulate(case)
    for name in ("ssb", "catch", "f", "recruits"):
        np.testing.assert_allclose(summarise(case, run)[f"yearly_mean_{name}"], getattr(run, name).mean(axis=1), 1e-6)
