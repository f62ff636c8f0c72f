from dataclasses import replace

import numpy as np
import pytest

from mse.loop.scores import summarise
from mse.loop.simulation import simulate
from mse.loop.yearly import QUANTILES
from tests.support import ANCHOVY, scenario


def test_scores_of_a_case_worked_by_hand():
    case = scenario(ANCHOVY | {"replicates": 4, "projection_years": 3, "periods.all": [1, 3]})
    run = simulate(case)
    ssb, catch, biomass = run.ssb.copy(), run.catch.copy(), run.biomass.copy()
    ssb[30:] = np.array([[0.1, 0.5, 0.5, 0.5], [0.15, 0.05, 0.5, 0.5], [0.5, 0.5, 0.19, 0.5]]) * run.b0
    catch[30:], biomass[30:] = np.array([[1], [3], [2]]) * run.msy, np.exp([[1], [4], [0]])
    capped = np.array([[1, 0, 0, 0], [np.nan] * 4, [1, 1, 0, 0]])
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
