"""AMSY."""

import numpy as np
import pytest

from procedures.estimators.amsy.fit import FILTERS, k_range, passing_trials
from procedures.estimators.amsy.method import Amsy
from procedures.estimators.production.rejection import noise_offsets, noise_pool
from procedures.settings import ProcedureError
from tests.procedures.estimators.rejection_support import BIOMASS, CATCH, K, R, check_batch, check_reference_case, stock
from tests.procedures.support import procedure
from tests.twins import cmsy_amsy as twin

KEYS = {"resilience": "medium", "depletion": (0.65, 0.95), "viable_trials": 500}
LEAPING = np.array([1.0] * 15 + [200] * 15)


def fit(index=BIOMASS, seed=1, **keys):
    return Amsy(**KEYS | keys).assess(stock(index, seeds=(seed,)))


@pytest.mark.parametrize("name", ["Octo_vul_AD", "anb-78ab", "cod-2224", "cod-rock", "smn-con", "smn-dp"])
def test_results_and_priors_are_those_of_the_authors_program(name):
    priors, case = check_reference_case("AMSY", name)
    theirs = [[getattr(case, f"{prefix}_{end}") for end in ("lo", "hi")] for prefix in ("prior_r", "prior_k", "start")]
    np.testing.assert_allclose(priors[["low", "high"]], theirs, rtol=1e-4)


@pytest.mark.parametrize("filters", FILTERS)
def test_the_kernel_agrees_with_its_twin(filters):
    generator = np.random.default_rng(1)
    values = generator.uniform(0.05, 0.9, 300), 1 / generator.uniform(800, 2500, 300), BIOMASS[:15]
    arguments = [*(each.astype(np.float32) for each in values), 3, np.float32([0.3, 0.8]), np.float32(filters)]
    arguments += [noise_pool(0.3), noise_pool(0.1), noise_offsets(generator, 30, 15)]
    ours, plain = passing_trials(*arguments), twin.passing_trials(*arguments)
    assert len(ours[0]) > 20
    for found, expected in zip(ours, plain, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_flat_index_at_a_low_level_raises_the_range_of_k():
    assert k_range(np.ones(9), 0, (0.1, 0.3)) == pytest.approx((5, 7.5))
    assert k_range(np.ones(9), 0, (0.75, 1)) == pytest.approx((0.9, 1 / 0.875**2))


def test_the_limits_hold_the_truth_of_a_schaefer_stock():
    found = fit(viable_trials=None)
    assert (found.status, found["b_bmsy"].year, found["f_fmsy"].year) == ("ok", 30, 29)
    assert 5000 <= found["viable_trials"].estimate < 5030
    for name, true in {"r": R, "k_q": K, "b_bmsy": 2 * BIOMASS[-1] / K, "f_fmsy": 0.3 / (R / 2)}.items():
        assert found[name].low < true < found[name].high


def test_the_unit_of_the_index_rescales_k_and_msy_and_nothing_else():
    for row, scaled in zip(fit().rows, fit(1000 * BIOMASS).rows, strict=True):
        factor = 1000 if row.quantity in ("k_q", "msy_q") else 1
        np.testing.assert_allclose(scaled[2:], factor * np.array(row[2:]), rtol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"resilience": "low"},
        {"r_range": (0.3, 0.6)},
        {"depletion_year": 9},
        {"effort_creep": 2.0},
        {"viable_trials": 900},
        *({"depletion": window} for window in ("About half", "default", "none")),
    ],
)
def test_each_key_changes_the_result(change):
    assert fit()["b_bmsy"] == fit()["b_bmsy"] != fit(**change)["b_bmsy"]


def test_the_correction_undoes_effort_creep():
    crept = fit(BIOMASS / 0.98 ** np.arange(30), effort_creep=2.0)
    assert crept["b_bmsy"].estimate == pytest.approx(fit()["b_bmsy"].estimate)


def test_gaps_are_bridged_and_empty_ends_are_left_off():
    index = BIOMASS.copy()
    index[[10, 11, 29]] = np.nan
    gappy = fit(index)
    assert (gappy.status, gappy["b_bmsy"].year) == ("ok", 29)
    assert gappy["b_bmsy"].estimate == pytest.approx(fit(BIOMASS[:29])["b_bmsy"].estimate, rel=0.02)
    assert "interpolated in 2 of 29" in gappy.notes[0]
    index[1::2] = np.nan
    assert fit(index).status == "doubtful"


def test_the_status_says_when_the_window_is_a_default_or_no_pair_is_viable():
    assert fit(depletion="default").status == "doubtful"
    found = fit(LEAPING)
    assert (found.status, found["viable_pairs"].estimate) == ("prior-only", 0)
    assert "No viable r–k pair" in found.notes[-1]
    assert found["r"].estimate == pytest.approx(0.4, rel=0.1)


@pytest.mark.parametrize(
    ("index", "keys", "cause"),
    [
        ([1, np.nan, np.nan, 2, 3, 4], {}, "needs 5 years with an index value, and has 4"),
        (0 * BIOMASS, {}, "all zero"),
        ([*BIOMASS, *[0] * 9], {}, "zero throughout the years around 35"),
        (BIOMASS, {"depletion_year": 31}, "31 lies outside"),
    ],
)
def test_bad_input_names_the_cause(index, keys, cause):
    with pytest.raises(ProcedureError, match=cause):
        fit(index, **keys)


def test_a_replicate_fails_alone_and_does_not_depend_on_its_batch():
    check_batch(Amsy(**KEYS), np.array([LEAPING, BIOMASS, BIOMASS**0.9]), np.tile(CATCH, (3, 1)))


def test_a_rule_scales_the_newest_catch_by_f_and_the_floor_limits_the_rise():
    def advice(index, **keys):
        rule = procedure(rule="hockey-stick", trigger=0.0, estimator="amsy", **KEYS | keys)
        return rule.advise(stock(index)).catch[0] / CATCH[-1]

    assert advice(BIOMASS) == pytest.approx(1 / fit()["f_fmsy"].estimate)
    recovering = np.array([*BIOMASS[:22], *np.linspace(BIOMASS[22], 900, 8)])
    assert advice(recovering, lowest_f_fmsy=0.9) == pytest.approx(1 / 0.9)
