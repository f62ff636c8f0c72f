"""CMSY and the default priors of 2017."""

import numpy as np
import pytest

import mse
from procedures.estimators.cmsy.fit import viable_paths
from procedures.estimators.cmsy.method import Cmsy
from procedures.estimators.production.defaults_2017 import default_windows, k_limits, smoothed
from procedures.estimators.production.rejection import noise_offsets, noise_pool
from procedures.settings import ProcedureError
from tests.procedures.estimators.rejection_support import BIOMASS, CATCH, K, R, check_batch, check_reference_case, stock
from tests.support import COD, trajectories
from tests.twins import cmsy_amsy as twin

KEYS = {"resilience": "medium", "start_depletion": (0.6, 0.9), "end_depletion": (0.2, 0.6), "pairs": 1000}
KEYS |= {"intermediate_depletion": (0.3, 0.7), "intermediate_year": 15}


def fit(catch=CATCH, seed=1, **keys):
    return Cmsy(**KEYS | keys).assess(stock(catch=catch, seeds=(seed,)))


@pytest.mark.parametrize(
    "name", ["ILLECOI_AL", "LOPHBUD_AL", "anf.27.3a46", "ank.27.78abd", "gfb.27.nea", "nep.fu.17", "pagr_aur_sc"]
)
def test_results_and_priors_are_those_of_the_authors_program(name):
    priors, case = check_reference_case("CMSY", name)
    prefixes = ("prior_r", "prior_k", "start", "int", "end")
    theirs = [[getattr(case, f"{prefix}_{end}") for end in ("lo", "hi")] for prefix in prefixes]
    np.testing.assert_allclose(priors[["low", "high"]], theirs, rtol=1e-4)
    assert priors["year"]["intermediate_depletion"] == case.int_year


@pytest.mark.parametrize(
    ("catch", "position", "intermediate", "end"),
    [
        (np.full(20, 5.0), 9, (0.5, 0.9), (0.4, 0.8)),
        (np.linspace(20, 0.5, 20), 15, (0.01, 0.4), (0.01, 0.1)),
        (np.linspace(1, 20, 20), 15, (0.5, 0.9), (0.4, 0.8)),
        (np.linspace(1, 40, 40), 35, (0.2, 0.6), (0.4, 0.8)),
        (np.array([10.0] * 4 + [4] * 3 + [6] * 13), 5, (0.2, 0.6), (0.2, 0.6)),
    ],
)
def test_default_windows_follow_the_shape_of_the_catches(catch, position, intermediate, end):
    windows = default_windows(catch[None], 1950)
    assert [tuple(each[0]) for each in windows[:3]] == [(0.5, 0.9), intermediate, end]
    assert windows.position == position


def test_smoothing_trails_and_the_range_of_k_follows_the_end_window():
    catch = np.tile([3.0, 9, 6, 0], (3, 1))
    assert smoothed(catch)[0].tolist() == [3, 6, 6, 5]
    limits = k_limits(catch, np.tile([0.5, 1], (3, 1)), np.array([[0.2, 0.6], [0.4, 0.8], [np.nan, np.nan]]))
    assert limits.tolist() == [[6, 48], [12, 144], [6, 144]]


def test_the_errors_along_a_trajectory_are_lognormal_and_independent():
    errors = np.log(noise_pool(0.1)[noise_offsets(np.random.default_rng(1), 20_000) + 499])
    np.testing.assert_allclose([*errors.mean(axis=0), *errors.std(axis=0)], [0, 0, 0.1, 0.1], atol=0.003)
    assert abs(np.corrcoef(errors.T)[0, 1]) < 0.03


def test_the_kernel_agrees_with_its_twin():
    generator = np.random.default_rng(1)
    values = generator.uniform(0.2, 0.8, 300), 1 / generator.uniform(500, 3000, 300), generator.random((4, 300)), CATCH
    arguments = [*(each.astype(np.float32) for each in values), 12, np.float32([[0.2, 0.8], [0.01, 0.6]])]
    arguments += [noise_pool(0.1), noise_pool(0.2), noise_offsets(generator, 4, 3, 30)]
    (pairs, paths), (twin_pairs, twin_paths) = viable_paths(*arguments), twin.viable_paths(*arguments)
    assert len(pairs) > 50
    assert pairs.tolist() == twin_pairs.tolist()
    np.testing.assert_allclose(paths, twin_paths, atol=1e-4)


def test_the_limits_hold_the_truth_of_a_schaefer_stock():
    found = fit(pairs=None)
    assert found.status == "ok"
    for name, true in {"r": R, "k": K, "msy": R * K / 4, "b_bmsy": 2 * BIOMASS[-1] / K}.items():
        assert found[name].low < true < found[name].high


def test_the_unit_of_catch_rescales_amounts_and_nothing_else():
    for row, scaled in zip(fit().rows, fit(1000 * CATCH).rows, strict=True):
        factor = 1000 if row.quantity in ("k", "msy", "bmsy", "biomass") else 1
        np.testing.assert_allclose(scaled[2:], factor * np.array(row[2:]), rtol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"resilience": "low"},
        {"r_range": (0.3, 0.6)},
        {"pairs": 1500},
        {"intermediate_year": 20},
        *({f"{name}_depletion": window} for name in ("start", "intermediate", "end") for window in ("none", "default")),
    ],
)
def test_each_key_changes_the_result(change):
    assert fit()["b_bmsy"] == fit()["b_bmsy"] != fit(**change)["b_bmsy"]


def test_k_may_be_smaller_when_pairs_crowd_its_lower_limit():
    catch = np.array([1.0] * 26 + [1, 1, 1, 30])
    assert fit(catch).tables["priors"]["low"][1] == pytest.approx(32 / 3 / 0.8 / 2)


def test_the_status_says_when_the_filter_tells_nothing_or_leaves_little():
    dropped = {"intermediate_depletion": "none", "end_depletion": "none"}
    assert fit(np.array([1.0] * 29 + [300]), **dropped).status == "prior-only"
    assert fit(**dropped).status == "doubtful"
    narrow = fit(intermediate_depletion=(0.56, 0.565), end_depletion=(0.4, 0.406))
    assert narrow.status == "doubtful"
    assert "errors were doubled" in " ".join(narrow.notes)


@pytest.mark.parametrize(
    ("catch", "keys", "cause"),
    [
        (CATCH[:6], {}, "needs 7 years of catch"),
        ([*CATCH[:9], "", *CATCH[10:]], {}, "gap in 1999"),
        (0 * CATCH, {}, "all zero"),
        (CATCH, {"end_depletion": [0.6, 0.2]}, "inverted"),
        (CATCH, {"end_depletion": [1.4, 1.5], "pairs": 500}, "no viable r–k pair"),
        (CATCH, {"intermediate_depletion": [0.2, 0.6], "intermediate_year": 1900}, "lies outside"),
    ],
)
def test_bad_input_names_the_stock_and_the_cause(tmp_path, catch, keys, cause):
    (file := tmp_path / "ling.csv").write_text(
        "year,catch\n" + "".join(f"{1990 + n},{c}\n" for n, c in enumerate(catch))
    )
    with pytest.raises(mse.InputError, match=cause) as error:
        mse.assess("cmsy", file, settings={"resilience": "medium"} | keys)
    assert "ling" in str(error.value) or cause == "inverted"


def test_a_replicate_fails_alone_and_does_not_depend_on_its_batch():
    check_batch(Cmsy(**KEYS), np.tile(BIOMASS, (3, 1)), np.array([0 * CATCH, CATCH, CATCH**0.9]))


def test_the_loop_gets_the_full_fits_numbers_at_the_same_settings_and_never_an_error():
    full, quick = fit(), Cmsy(**KEYS).estimate(stock())
    assert [quick[name][0] for name in quick.values] == pytest.approx([full[name].estimate for name in quick.values])
    misplaced = Cmsy(**KEYS | {"intermediate_year": 99})
    assert misplaced.checked_estimate(stock()).failed.all()
    with pytest.raises(ProcedureError, match="99"):
        misplaced.assess(stock())


def test_a_true_window_changes_the_advice_in_the_loop():
    loop = COD | {"procedure.rule": "hockey-stick", "procedure.estimator": "cmsy", "procedure.p_star": 0.4}
    loop |= {"projection_years": 3, "replicates": 2, "procedure.pairs": 500}
    usual, told = (trajectories(loop | {"procedure.end_depletion": window}) for window in ("default", "truth"))
    assert np.isfinite(told.catch).all()
    assert not np.array_equal(usual.catch, told.catch)
