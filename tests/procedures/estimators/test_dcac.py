import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from procedures import Data
from procedures.data import LifeHistory
from procedures.estimators.dcac import Dcac
from procedures.settings import ProcedureError
from tests.procedures.support import procedure, series
from tests.support import COD, trajectories

CATCH = np.linspace(50, 150, 20)
CERTAIN = dict.fromkeys(("depletion_change_sd", "fmsy_m_log_sd", "bmsy_b0_sd", "m_log_sd"), 0.0)


def catches(values=CATCH, m=0.1, seeds=(1,)):
    life, seeds = LifeHistory(m=m and np.full(len(seeds), m)), np.array(seeds, np.uint64)
    return Data(replicates=len(seeds), year=21, advice_year=22, catches=series(values), life_history=life, seeds=seeds)


@pytest.mark.parametrize(("change", "windfall"), [(0.5, 12.5), (0, 0), (-0.2, -5)])
def test_certain_inputs_give_maccalls_formula(change, windfall):
    fit = Dcac(**CERTAIN, depletion_change=change, fmsy_m=1).assess(catches())
    assert fit["dcac"][2:] == pytest.approx([2000 / (20 + windfall)] * 3)
    assert (fit["average_catch"].estimate, fit.status) == (pytest.approx(100), "ok")


@pytest.mark.parametrize(
    ("keys", "windfall"),
    [
        ({"m_log_sd": 0.4, "fmsy_m_log_sd": 0.3}, lambda p: stats.lognorm(0.5, scale=18.75).ppf(p)),
        ({"depletion_change_sd": 0.2}, lambda p: stats.truncnorm(-8, 2, 0.6, 0.2).ppf(p) / 0.032),
        ({"bmsy_b0_sd": 0.1}, lambda p: 7.5 / stats.beta(9.2, 13.8).isf(p)),
    ],
)
def test_the_interval_follows_each_inputs_distribution(keys, windfall):
    expected = 2000 / (20 + windfall(np.array([0.5, 0.975, 0.025])))
    assert Dcac(**CERTAIN | keys).assess(catches())["dcac"][2:] == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("key", Dcac.model_fields)
def test_every_key_changes_the_result(key):
    changed = Dcac(**{key: Dcac.model_fields[key].default / 2})
    assert changed.assess(catches())["dcac"] != Dcac().assess(catches())["dcac"]


def test_a_replicate_depends_on_its_seed_and_not_on_its_unit_or_batch():
    gap = np.where(np.arange(20) == 3, np.nan, CATCH)
    estimate = Dcac().checked_estimate(catches([gap, CATCH, 1000 * CATCH, CATCH, 0 * CATCH], seeds=(1, 1, 1, 2, 1)))
    assert estimate.failed.tolist() == [True, False, False, False, True]
    assert set(estimate.as_factors()) == set(Dcac().provides())
    assert estimate["msy"][1] == Dcac().assess(catches())["dcac"].estimate != estimate["msy"][3]
    assert estimate["msy"][2] == pytest.approx(1000 * estimate["msy"][1], rel=1e-12)


@pytest.mark.parametrize(("change", "status"), [(0.0, 1), (0.6, 1), (0.8, 0.5)])
def test_advice_never_exceeds_the_targets_share_of_dcac(change, status):
    advice = procedure(rule="ramped-f", estimator="dcac", depletion_change=change, **CERTAIN).advise(catches())
    assert advice.catch == pytest.approx([0.8 * status * 2000 / (20 + change / 0.032)])


def test_the_log_sds_reach_the_16th_percentile():
    estimate = Dcac(**CERTAIN | {"depletion_change_sd": 0.05}, depletion_change=0.7).estimate(catches())
    msy, status = np.log((20 + 0.75 / 0.032) / (20 + 0.7 / 0.032)), np.log(0.3 / 0.25)
    found = [estimate.log_sd[name][0] for name in ("msy", "b_bmsy", "biomass")]
    assert found == pytest.approx([msy, status, msy + status], rel=0.04)


@pytest.mark.parametrize("rule", ["ramped-f", "ices-fractile"])
def test_in_the_loop_its_own_quotas_do_not_feed_back(rule):
    run = trajectories(COD | {"procedure.rule": rule, "procedure.estimator": "dcac"})
    assert np.nansum(run.failed) == 0
    assert (run.quota > 0).all()
    assert (run.quota == run.quota[0]).all()


def test_doubts_are_stated():
    for method, data, doubt in (
        (Dcac(), catches(m=0.21), "above 0.2"),
        (Dcac(), catches(CATCH[:8]), "only 8 years"),
        (Dcac(depletion_change=-0.4), catches(), "left out"),
    ):
        fit = method.assess(data)
        assert fit.status == "doubtful"
        assert doubt in fit.notes[0]


def test_bad_input_is_refused_with_its_cause():
    for method, data, cause in (
        (Dcac(), catches(0 * CATCH), "all zero"),
        (Dcac(), catches([1, 2, np.nan, 4, 5]), "gap in 3"),
        (Dcac(), catches(m=None), "Set m"),
        (Dcac(depletion_change=-0.9), catches(), "more growth"),
    ):
        with pytest.raises(ProcedureError, match=cause):
            method.assess(data)
    with pytest.raises(ValidationError, match="too wide"):
        Dcac(bmsy_b0_sd=0.3)
