from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from procedures.estimators.bsm.method import Bsm, CmsyPlusPlus
from procedures.estimators.bsm.model import k_limits_2023
from procedures.settings import ProcedureError
from tests.procedures.support import observed
from tests.support import COD, reference, trajectories
from tests.validation.bsm import LIMIT_TOLERANCE, compare_case


def schaefer(rates, r=0.4, k=1000):
    biomass = [0.9 * k]
    for rate in rates[:-1]:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / k) - rate))
    return np.array(biomass), np.array(biomass) * rates


BIOMASS, CATCH = schaefer(np.r_[np.linspace(0.05, 0.4, 12), np.full(8, 0.12)])
DATA = observed(BIOMASS / 100, CATCH)
FIXED = {"resilience": "medium", "start_depletion": (0.8, 1.0), "intermediate_depletion": "none"}
FIXED |= {"end_depletion": (0.3, 0.7), "chain_draws": 100}
KINDS = [(Bsm, {}), (Bsm, {"version": 2017}), (CmsyPlusPlus, {})]


@pytest.mark.parametrize(
    ("program", "stock"), [("BSM2017", "gfb.27.nea"), ("BSM2023", "nep.fu.17"), ("CMSY++", "ank.27.78abd")]
)
def test_it_matches_the_authors_programs(program, stock):
    path = reference("production/expected.csv")
    case = pd.read_csv(path).query("method == @program and stock == @stock").iloc[0]
    found = compare_case(path.parent, case)
    assert found["of_tolerance"] < 1 and abs(found["limit"]) < LIMIT_TOLERANCE and found["status"] == "ok"


@pytest.mark.parametrize("version", [2017, 2023])
def test_it_finds_a_schaefer_stock_from_its_biomass(version):
    fit = Bsm(**FIXED, version=version, index_type="absolute").assess(observed(BIOMASS, CATCH))
    for name, true in (("r", 0.4), ("k", 1000), ("msy", 100), ("b_bmsy", BIOMASS[-1] / 500)):
        assert fit[name].low < true < fit[name].high
        assert fit[name].estimate == pytest.approx(true, rel=0.2)


def test_the_range_of_k_follows_from_msy_and_r():
    sd = np.hypot(np.log(4) / 3.92, 0.3)
    assert np.log(k_limits_2023(100, np.array([0.2, 0.8])) / 1000) == pytest.approx([-1.96 * sd, 1.96 * sd])


@pytest.mark.parametrize(("kind", "keys"), KINDS)
def test_the_unit_of_catch_changes_nothing_and_the_loop_agrees(kind, keys):
    method = kind(**FIXED, **keys)
    fit, scaled = method.assess(DATA), method.assess(observed(BIOMASS / 100, 1000 * CATCH))
    factors = dict.fromkeys(("k", "msy", "bmsy", "biomass", "k_median", "msy_median", "msy_prior"), 1000) | {"q": 1e-3}
    for row, other in zip(fit.rows, scaled.rows, strict=True):
        assert other[2:] == pytest.approx(np.array(row[2:]) * factors.get(row.quantity, 1), rel=1e-9, nan_ok=True)
    quick = method.estimate(DATA)
    for name in ("b_bmsy", "f_fmsy", "msy", "fmsy", "biomass"):
        assert quick[name][0] == pytest.approx(fit[name].estimate, rel=0.12)
    assert quick.log_sd["b_bmsy"][0] == pytest.approx(np.log(fit.draws["b_bmsy"]).std(), rel=0.3)


@pytest.mark.parametrize(("kind", "keys"), KINDS)
def test_a_replicate_depends_on_its_own_data_and_seed_alone(kind, keys):
    method, gap = kind(resilience="medium", **keys), np.where(np.arange(20) == 4, np.nan, CATCH)
    batch = observed([BIOMASS] * 5, [gap, 0 * CATCH, CATCH, CATCH, CATCH], seeds=np.array([1, 1, 5, 6, 5], np.uint64))
    found = method.checked_estimate(batch)
    assert found.failed.tolist() == [True, True, False, False, False]
    alone = method.estimate(observed(BIOMASS, CATCH, seeds=np.array([5], np.uint64)))
    assert alone["msy"][0] == found["msy"][2] == found["msy"][4] != found["msy"][3]
    assert np.isnan(method.estimate(observed(BIOMASS[:5], CATCH[:5]))["msy"]).all()


@pytest.mark.parametrize(
    ("context", "key", "value"),
    [
        ({}, "msy_prior", 300.0),
        ({}, "version", 2017),
        ({}, "index_type", "absolute"),
        ({}, "q_range", (0.8, 0.81)),
        ({"version": 2017}, "q_years", (1, 5)),
        ({"version": 2017}, "index_type", "absolute"),
        ({}, "start_depletion", "none"),
        ({}, "end_depletion", "none"),
        ({"intermediate_year": 12}, "intermediate_depletion", (0.5, 0.6)),
    ],
)
def test_each_key_changes_the_result(context, key, value):
    data = observed(BIOMASS, CATCH)
    usual, changed = (Bsm(**FIXED | context | more).estimate(data)["biomass"][0] for more in ({}, {key: value}))
    assert np.isfinite(changed) and changed != usual
    if key in ("index_type", "q_range"):
        assert changed == pytest.approx(BIOMASS[-1] / (0.805 if key == "q_range" else 1), rel=0.15)


def test_effort_creep_is_taken_out_and_zeros_are_gaps():
    index = np.where(np.arange(20) % 3, BIOMASS, np.nan)
    crept = np.nan_to_num(index / 0.97 ** (np.arange(20) - 1))
    corrected = Bsm(**FIXED, effort_creep=3).estimate(observed(crept, CATCH))
    assert corrected["b_bmsy"] == pytest.approx(Bsm(**FIXED).estimate(observed(index, CATCH))["b_bmsy"])


def test_the_2017_model_takes_the_halved_k_from_cmsy():
    keys = {"r_range": (0.3, 0.4), "start_depletion": (0.8, 0.9), "end_depletion": (0.01, 0.9)}
    spike = np.r_[np.full(8, 1.0), 100, 100, 100, np.full(9, 1.0)]
    fit = Bsm(**FIXED | keys | {"chain_draws": 10}, version=2017).assess(observed(BIOMASS, spike))
    assert fit.tables["priors"]["low"][1] == pytest.approx(100 / 0.4 / 2)


def test_the_status_tells_of_short_chains_conflict_and_a_bare_prior():
    assert Bsm(**FIXED | {"chain_draws": 10}).assess(DATA).status == "not-converged"
    clash = {"intermediate_year": 20, "intermediate_depletion": (0.1, 0.15), "end_depletion": (0.8, 0.9)}
    conflict = CmsyPlusPlus(**FIXED | clash | {"chain_draws": 300}).assess(DATA)
    assert conflict.status == "doubtful" and "conflict" in conflict.notes[0]
    slight = FIXED | {"r_range": (0.015, 0.03), "start_depletion": "none", "msy_prior": 1e6, "chain_draws": 300}
    assert CmsyPlusPlus(**slight).assess(observed(BIOMASS[:10], CATCH[:10])).status == "prior-only"


@pytest.mark.parametrize(
    ("keys", "data", "message"),
    [
        ({}, observed(BIOMASS[:6], CATCH[:6]), "6 years of catch"),
        ({}, observed(BIOMASS, np.r_[CATCH[:7], np.nan, CATCH[8:]]), "gap in 8"),
        ({}, observed(BIOMASS, 0 * CATCH), "all zero"),
        ({}, observed(np.r_[1, 1, np.zeros(18)], CATCH), "above zero in 2"),
        ({}, replace(DATA, catches=replace(DATA.catches, first_year=50)), "above zero in 0"),
        ({"version": 2017}, observed(np.r_[BIOMASS[:9], np.zeros(11)], CATCH), "Set q_years"),
        ({"r_range": (0.01, 1.0)}, DATA, "too wide"),
        ({"start_depletion": (0.9, 1.2)}, DATA, "0.9–1.2 is centred"),
    ],
)
def test_bad_input_is_refused_with_the_cause_and_fails_in_the_loop(keys, data, message):
    with pytest.raises(ProcedureError, match=message):
        Bsm(**FIXED | keys).assess(data)
    assert Bsm(**FIXED | keys).checked_estimate(data).failed.all()


def test_a_plain_table_gives_peels_a_forecast_and_a_figure(tmp_path):
    path = tmp_path / "stock.csv"
    pd.DataFrame({"year": range(2000, 2020), "catch": CATCH, "index": BIOMASS}).to_csv(path, index=False)
    estimates = mse.assess("bsm", path, settings=FIXED | {"retrospective": 1, "forecast_years": 2})
    assert {"retrospective", "forecast", "index_fit", "priors"} <= set(estimates.tables)
    assert len(estimates.plot().axes) > 10
    with pytest.raises(mse.InputError, match="inverted"):
        mse.assess("bsm", path, settings=FIXED | {"q_range": (2, 1)})


@pytest.mark.parametrize("estimator", ["bsm", "cmsy++"])
def test_it_runs_in_the_loop(estimator):
    settings = COD | {"replicates": 2, "projection_years": 3, "procedure.rule": "ramped-f"}
    assert np.nanmax(trajectories(settings | {"procedure.estimator": estimator}).failed) == 0
