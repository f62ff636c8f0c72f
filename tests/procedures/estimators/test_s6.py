from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from procedures.data import Composition, Data, LifeHistory
from procedures.estimators.length.catch_shares import shares
from procedures.estimators.s6 import model as s6_model
from procedures.estimators.s6.method import S6
from procedures.estimators.s6.model import Stock, Traits, growth_rate
from procedures.settings import ProcedureError
from tests.support import COD, reference, trajectories
from tests.twins import lbspr_s6 as twin

TRUTH = 10_000, 0.22, 2500, 640, 0.2  # Winf, a, Wmat, W50 and F.
EDGES = np.arange(0.0, 101, 2)
SHARES = twin.s6_shares(0.01 * EDGES**3, *TRUTH)
NEPHROPS = {"weight_a": 2.8e-4, "weight_b": 3.2229}


def data_of(*samples, scale=1, unit=None, **life):
    values, edges = np.array(samples)[:, None], scale * EDGES
    lengths = Composition(
        values=values, first_year=2000, edges=edges, labels=edges[:-1], sample_size=values.sum(axis=2), unit=unit
    )
    history = LifeHistory(**{name: np.full(len(samples), float(value)) for name, value in life.items()})
    return Data(replicates=len(samples), year=2001, advice_year=2002, lengths=lengths, life_history=history)


def test_it_matches_the_package_on_nephrops():
    keys = NEPHROPS | {"winf": 247.6, "wmat": 13.5, "physiological_mortality": 0.24, "convention": "package"}
    for theirs in pd.read_csv(reference("length/expected_s6_nephrops.csv")).itertuples():
        years = {"first_year": theirs.year, "last_year": theirs.year}
        fit = mse.assess("s6", reference("length/nephrops_males_freq.csv"), settings=keys | years)
        ours = fit.table.set_index("quantity").estimate
        np.testing.assert_allclose(ours[["f", "w50"]], [theirs.F, theirs.W50], rtol=1e-4)
        np.testing.assert_allclose(ours[["fmsy", "f_fmsy"]], [theirs.Fmsy, theirs.F_Fmsy], rtol=1e-3)


def test_mortality_follows_from_the_life_history_as_in_the_report():
    keys = NEPHROPS | {"linf": 70, "l50": 28.4, "m_k": 1.5, "first_year": 2014}
    fit = mse.assess("s6", reference("length/nephrops_males_freq.csv"), settings=keys)
    values = fit.table.set_index("quantity").estimate
    np.testing.assert_allclose(values[["winf", "wmat", "physiological_mortality"]], [247.6, 13.5, 0.24], rtol=0.01)
    assert len(fit.plot().axes) == 4


def test_kernels_match_a_cohort_followed_through_time():
    traits, point = Traits(0.01, 3, 10_000, 0.22, np.nan, 2500), np.log([640, 10_000, 1 + 0.2 / growth_rate(10_000)])
    np.testing.assert_allclose(
        shares(s6_model.by_length_class(traits, EDGES, SHARES).grid, point, 50), SHARES, atol=2e-4
    )
    coarse = s6_model.by_weight_class(traits, EDGES, SHARES, 200)
    ours = shares(coarse.grid._replace(classes=np.arange(50)), point, 50)
    np.testing.assert_allclose(ours, twin.s6_midpoint_shares(coarse.edges, *TRUTH), atol=1e-12)
    stock = Stock(*TRUTH[:4])
    ours = stock.per_recruit(0.2)[0], stock.equilibrium_yield(0.2)
    np.testing.assert_allclose(ours, twin.s6_equilibrium(*TRUTH), rtol=2e-3)
    below, best, above = (twin.s6_equilibrium(*TRUTH[:4], stock.fmsy() * each)[1] for each in (0.99, 1, 1.01))
    assert below < best > above


@pytest.mark.parametrize("winf", [10_000.0, "estimate"])
def test_it_recovers_a_stock_that_meets_its_assumptions(winf):
    fit = S6(winf=winf).assess(data_of(2000 * SHARES))
    assert [fit[name].estimate for name in ("f", "w50", "winf")] == pytest.approx([0.2, 640, 10_000], rel=0.01)
    assert fit["f_fmsy"].low < 0.2 / Stock(*TRUTH[:4]).fmsy() < fit["f_fmsy"].high
    assert fit.status == "ok"
    assert any("is the default, 0.22" in note for note in fit.notes)


def test_the_package_convention_reads_too_low_and_depends_on_class_width():
    accurate, usual, wide = (
        S6(winf=10_000.0, **keys).estimate(data_of(2000 * SHARES))["f_fmsy"][0]
        for keys in ({}, {"convention": "package"}, {"convention": "package", "weight_class_width": 500})
    )
    assert usual < 0.8 * accurate
    assert wide != pytest.approx(usual, rel=0.05)


def test_limits_come_from_mortality_and_from_sampling():
    def spread(**keys):
        row = (method := S6(winf=10_000.0, **keys)).assess(data := data_of(2000 * SHARES))["f_fmsy"]
        return np.log(row.high / row.estimate) / 1.96, method.estimate(data).log_sd["f_fmsy"][0]

    drawn, told = spread(physiological_mortality_log_sd=0)
    fewer = spread(physiological_mortality_log_sd=0, effective_sample_size=500)
    assert drawn == pytest.approx(told, rel=0.15)
    assert fewer[1] == pytest.approx(2 * told, rel=0.1)
    assert min(spread()) > 3 * told


def test_a_replicate_is_the_same_in_any_batch_and_unit_and_a_bad_one_is_nan():
    sample = np.random.default_rng(1).multinomial(200, SHARES / SHARES.sum()).astype(float)
    life = {"linf": 100, "l50": 60, "m_k": 1}
    data = data_of(np.full(50, np.nan), sample, sample, **life)
    data.life_history = replace(data.life_history, m_k=np.array([1, 9, 1.0]))
    together, in_mm = (
        S6().estimate(data),
        S6().estimate(data_of(sample, scale=10, unit="mm", linf=1000, l50=600, m_k=1)),
    )
    assert np.isnan(together["f_fmsy"][:2]).all()
    for name, values in S6().estimate(data_of(sample, **life)).as_factors().items():
        assert together.as_factors()[name][2] == values[0] == pytest.approx(in_mm.as_factors()[name][0], rel=1e-4)


def test_it_drives_a_rule_on_the_operating_models_classes():
    keys = COD | {"procedure.rule": "hockey-stick", "procedure.estimator": "s6", "procedure.status": "spr"}
    assert not trajectories(keys | {"procedure.advice_as": "effort", "procedure.pooled_years": 2}).failed.any()


@pytest.mark.parametrize("steepness", [0.4, 0.9])
def test_fmsy_is_the_peak_of_yield_under_the_assumed_steepness(steepness):
    stock, rates = Stock(*TRUTH[:4]), np.geomspace(0.02, 1, 800)
    biomass, catch = np.array([stock.per_recruit(f) for f in rates]).T
    recruits = (4 * steepness - (1 - steepness) * stock.unfished / biomass) / (5 * steepness - 1)
    data, keys = data_of(1000 * SHARES, steepness=steepness), {"winf": 10_000.0, "physiological_mortality_log_sd": 0}
    assert S6(**keys).estimate(data)["f_fmsy"] == pytest.approx(TRUTH[4] / rates[(catch * recruits).argmax()], 0.02)
    for own in (S6(**keys, recruitment_from="physiology"), S6(**keys, convention="package")):
        assert own.estimate(data)["f_fmsy"] == own.estimate(data_of(1000 * SHARES))["f_fmsy"]


def test_the_reports_mortality_of_female_nephrops_is_refused():
    keys = {"winf": 173.4, "wmat": 16.7}
    with pytest.raises(InputError, match=r"0\.57 collapses the stock even unfished.*below 0\.[45]"):
        mse.assess("s6", "unread.csv", settings=keys | {"physiological_mortality": 0.57})
    assert S6(**keys, physiological_mortality=0.4).physiological_mortality == 0.4


@pytest.mark.parametrize(
    ("keys", "life", "words"),
    [
        ({}, {"linf": 100, "m_k": 9}, "collapses the stock"),
        ({}, {"linf": 100, "m_k": 500}, "collapses the stock"),
        ({"winf": 10.0}, {}, "does not fit winf = 10"),
        ({"wmat": 20_000}, {"linf": 100}, "beyond winf"),
        ({"convention": "package", "weight_class_width": 0.1}, {"linf": 100}, "too narrow"),
    ],
)
def test_settings_that_cannot_hold_are_refused(keys, life, words):
    with pytest.raises(ProcedureError, match=words):
        S6(**keys).assess(data_of(2000 * SHARES, **life))


def test_a_winf_among_the_fish_is_doubted():
    fit = S6(winf=3000.0).assess(data_of(2000 * SHARES))
    assert fit.status == "doubtful"
    assert "heavier than winf = 3000" in fit.notes[0]
