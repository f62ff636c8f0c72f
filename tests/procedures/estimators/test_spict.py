from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.errors import InputError
from procedures.data import Index, Series
from procedures.estimate import Estimate
from procedures.estimators.spict import kernels
from procedures.estimators.spict import method as spict
from procedures.estimators.spict.likelihood import Likelihood
from procedures.estimators.spict.method import Spict
from procedures.estimators.spict.parameters import constant_names, linearised
from procedures.estimators.spict.priors import Priors
from procedures.estimators.spict.search import learn, starts
from procedures.rules.fractile import IcesFractile
from procedures.settings import ProcedureError
from tests.procedures.support import observed
from tests.support import reference, trajectories
from tests.twins import spict as twin
from tests.validation.spict import LOOP, simulated

CASES = {
    "default": {"retrospective": 5},
    "dt_quarter": {"step": 0.25},
    "dt_one": {"step": 1},
    "schaefer": {"shape": 2},
    "report_settings": {"shape": 2, "priors.alpha": [1, 0.001], "priors.beta": [1, 0.001]},
    "midyear_index": {"index_timing": 0.5},
}
NAMES = {"n": "shape", "Bmsyd": "bmsy_deterministic", "Fmsyd": "fmsy_deterministic", "Bmsys": "bmsy", "Fmsys": "fmsy"}
NAMES |= {"MSYs": "msy", "Bl": "biomass_last", "Fl": "f_last", "BlBmsy": "b_bmsy_last", "FlFmsy": "f_fmsy_last"}
NAMES |= {"Cp": "predicted_catch", "BmBmsy": "b_bmsy", "FmFmsy": "f_fmsy"}
NAMES |= {"mohn_FFmsy": "mohn_rho_f_fmsy", "mohn_BBmsy": "mohn_rho_b_bmsy"}
LIMITS = ["estimate", "low", "high"]
DATA, TRUTH = simulated(1)


def expected(part=""):
    return pd.read_csv(reference(f"spict/expected_albacore{part}.csv"))


def with_values(data=DATA, catch=None, index=None):
    catches = data.catches if catch is None else replace(data.catches, values=catch)
    indices = data.indices if index is None else (replace(data.first_index, values=index),)
    return replace(data, catches=catches, indices=indices, replicates=len(catches.values))


@pytest.mark.parametrize("case", CASES)
def test_albacore_matches_the_r_package(case):
    fit = mse.assess("spict", reference("spict/pol_albacore.csv"), settings=CASES[case])
    ours = fit.table.groupby("quantity").last()[LIMITS]
    for _, quantity, *values in expected().query("case == @case").itertuples(index=False):
        if not quantity.startswith(("seconds", "convergence", "n_grid")):
            found = ours.loc[NAMES.get(quantity, quantity.lower())]
            np.testing.assert_allclose(found, values, rtol=1e-3, err_msg=quantity)
    if len(states := expected("_states").query("case == @case and time < 1991")):
        for name, column in (("b_bmsy", "BBmsy"), ("f_fmsy", "FFmsy")):
            rows = fit.table[fit.table.quantity == name]
            np.testing.assert_allclose(rows.estimate, states[column], rtol=1e-3)
            np.testing.assert_allclose(np.log(rows.high / rows.estimate) / 1.96, states[f"{column}_logse"], rtol=1e-3)
    if case == "default":
        np.testing.assert_allclose(fit.tables["residuals"].residual, expected("_residuals").residual, atol=1e-3)
        failed = fit.tables["checks"].query("not passed").check
        assert list(failed) == ["f_fmsy: upper over lower limit", "b_bmsy: Mohn's rho", "f_fmsy: Mohn's rho"]
        assert fit.status.status[0] == "doubtful"


def test_the_rule_gives_the_packages_advice():
    keys = {"estimator": "spict", "index_timing": 0, "interim": "none"}
    for more, advice in (({"step": 0.0625}, 19.284448), ({}, 18.703982)):
        table = mse.advise("ices-fractile", reference("spict/pol_albacore.csv"), settings=keys | more).table
        assert table.set_index("quantity").value["advice"] == pytest.approx(advice, rel=1e-3)


@pytest.mark.parametrize(("steps", "vectors"), [(1, 8), (4, 16)])
def test_the_kernels_match_their_twin(steps, vectors):
    random, theta = np.random.default_rng(1), np.array([5.0, 7.0, 0.5, -2.3, -1.2, -2.3, 0.3, -0.2])
    shifts, slopes = 0.2 * (np.arange(5 * steps + 1) == 3), 0.02 * random.standard_normal((4, 2, 8))
    catches = np.array([[0, 4.6, 1], [steps, 4.9, 2], [3 * steps, 4.4, 1]])
    points = np.array([[0, 6.6, 0.2], [kernels.NO_STATE, 0.3, 2], [4 * steps, 6.3, 0.1], [6 * steps + 1, -2, 0.5]])
    problem, states = (steps, shifts, catches, points, slopes), np.tile([6.5, -2], 5 * steps + 1)
    band, gradient, movement = np.empty((len(states), kernels.COLUMNS)), np.zeros(8), np.zeros((len(states), vectors))
    value = kernels.objective(theta, *problem, 1e-14, 150, states, band, gradient, movement)
    wanted, mode, hessian = twin.objective(theta, *problem, states + 0.001)
    assert value == pytest.approx(wanted, abs=1e-6)
    np.testing.assert_allclose(states, mode, atol=1e-7)
    change = 1e-4 * random.standard_normal(8)
    above, below = (twin.objective(theta + sign * change, *problem, states) for sign in (1, -1))
    assert gradient @ change == pytest.approx((above[0] - below[0]) / 2, rel=1e-4)
    np.testing.assert_allclose(movement[:, :8] @ change, (above[1] - below[1]) / 2, atol=1e-9)

    dense, inverse, given = np.linalg.inv(hessian), np.empty((len(states), 4)), random.random(movement.shape)
    kernels.solve(band, solved := given.copy())
    np.testing.assert_allclose(solved, dense @ given, atol=1e-7)
    kernels.inverse_band(band, inverse)
    for offset in (kernels.OWN, kernels.NEXT, kernels.SECOND):
        np.testing.assert_allclose(inverse[: len(states) - offset, offset], np.diag(dense, offset), atol=1e-7)
    year = slice(2 * steps, 4 * steps)
    np.testing.assert_allclose(inverse[year, kernels.CATCH], dense[year, year] @ band[year, kernels.SHARE], atol=1e-7)


@pytest.mark.parametrize(
    ("shape", "sdb", "stochastic"), [(2, 0.1, True), (2, 0.1, False), (2, 2, True), (1, 0.1, True)]
)
def test_the_constants_match_their_twin(shape, sdb, stochastic):
    theta = np.log([100, 1000, shape, sdb, 0.2, 0.3, 0.01, 0.15, 0.07, 0.25])
    nudges = 1e-5 * np.eye(len(theta))
    wanted = twin.constants(np.vstack([theta, theta + nudges, theta - nudges]), stochastic)
    table, (logs, slopes) = np.array([*wanted.values()]), linearised(theta, stochastic)
    assert constant_names(len(theta)) == tuple(wanted)
    np.testing.assert_allclose(logs, table[:, 0])
    np.testing.assert_allclose(slopes, (table[:, 1:11] - table[:, 11:]) / 2e-5, atol=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_search_learns_as_its_twin_does(sign):
    move, turn, *rows = np.random.default_rng(1).random((12, 8))
    wanted = twin.learn(inverse := np.cov(rows, rowvar=False), move, sign * turn)
    learn(inverse, move, sign * turn)
    np.testing.assert_allclose(inverse, wanted)


def year_by_year(method, data, rows=slice(None)):
    """The estimates of a procedure that decides in each of the data's last five years."""
    memory, found = {}, []
    for years in range(26, 31):
        seen = with_values(data, data.catch[rows, :years], data.index[rows, :years])
        year = data.year - 30 + years
        estimate = method.estimate(replace(seen, year=year, advice_year=year, memory=memory))
        found.append([estimate["b_bmsy"], estimate["msy"], *estimate.catch_at(np.ones(seen.replicates))])
    return np.array(found)


def test_fits_that_start_from_the_last_agree_with_fresh_ones_in_any_batch(monkeypatch):
    data, fit_stock, fresh = simulated(3)[0], spict.fit_stock, []
    monkeypatch.setattr(spict, "fit_stock", lambda *given, **more: fresh.append(1) or fit_stock(*given, **more))
    quick = year_by_year(Spict(), data)
    assert 3 <= len(fresh) < 8
    thorough = year_by_year(Spict(quick_fit=False), data)
    np.testing.assert_allclose(quick[:, :3], thorough[:, :3], rtol=1e-3)
    np.testing.assert_allclose(quick[:, 3], thorough[:, 3], rtol=0.02)
    assert (quick != thorough).any() and (year_by_year(Spict(), data, slice(2, 3)) == quick[..., 2:]).all()


@pytest.mark.parametrize(
    "keys", [{"shape": 1}, {"step": 0.125}, {"priors": Priors(r=(0.4, 0.01), b_bmsy=(1, 0.3, 12))}]
)
def test_a_quick_fit_has_the_values_and_errors_of_a_thorough_one(keys):
    data = with_values(catch=1e6 * DATA.catch)
    quick, thorough = (Spict(**keys, quick_fit=choice).estimate(data) for choice in (True, False))
    for name, log_sd in thorough.log_sd.items():
        assert quick[name] == pytest.approx(thorough[name], rel=1e-3)
        assert quick.log_sd[name] == pytest.approx(log_sd, rel=0.02)


def test_a_fit_that_moves_far_or_gains_an_index_starts_afresh():
    method = Spict()
    earlier = spict.fit_stock(method._stock(DATA, 0, 31), 4, False).optimum
    more = replace(DATA, indices=(*DATA.indices, Index(values=DATA.index[:, 12:] ** 0.9, first_year=13, name="late")))
    for data, kept in ((DATA, True), (with_values(catch=1.5 * DATA.catch), False), (more, False)):
        assert (spict.refit_stock(method._stock(data, 0, 31), earlier) is not None) == kept


def test_the_gradient_is_the_slope_of_the_objective():
    data = replace(DATA, indices=(*DATA.indices, Index(values=DATA.index[:, 12:] ** 0.9, first_year=13, name="late")))
    stock = Spict(priors=Priors(r=(0.4, 0.3), b_bmsy=(1, 0.3, 12.5), f_fmsy=(1, 0.3, 20)))._stock(data, 0, 31)
    likelihood, theta = Likelihood(stock, 4), next(starts(stock)) + 0.1
    mode = likelihood.at(theta, likelihood.flat_states(theta))
    slopes = [likelihood.near(mode, d).value - likelihood.near(mode, -d).value for d in 1e-4 * np.eye(len(theta))]
    np.testing.assert_allclose(mode.gradient, np.array(slopes) / 2e-4, atol=2e-3)


def test_the_unit_of_catch_scales_biomass_and_nothing_else():
    plain, scaled = (Spict().assess(data) for data in (DATA, with_values(catch=1000 * DATA.catch)))
    for row, other in zip(plain.rows, scaled.rows, strict=True):
        weighed = row.quantity.split("_")[0] in ("m", "k", "msy", "bmsy", "biomass", "tac", "predicted")
        factor = 1000 if weighed else 0.001 if row.quantity == "q" else 1
        np.testing.assert_allclose(other[2:], factor * np.array(row[2:]), rtol=1e-4, err_msg=row.quantity)
    assert plain.status == scaled.status
    assert plain["msy"].estimate == pytest.approx(TRUTH["msy"][0], rel=0.15)


def test_a_replicate_is_on_its_own_and_a_bad_one_fails_quietly():
    data = simulated(3)[0]
    data.catch[1] = 0
    batch, alone = Spict().checked_estimate(data), Spict().estimate(with_values(data, data.catch[2:], data.index[2:]))
    assert batch.failed.tolist() == [False, True, False]
    assert all(values[2] == alone.as_factors()[name][0] for name, values in batch.as_factors().items())


def test_gaps_and_a_second_index():
    catch, late = DATA.catch.copy(), 7 * DATA.index[:, 10:] * np.resize([0.9, 1, 1.1], 20)
    catch[0, 4], catch[0, 9], late[0, 3] = np.nan, 0, np.nan
    second = Index(values=late, first_year=11, name="survey", timing=0.05)
    fit = Spict(step=0.25).assess(replace(with_values(catch=catch), indices=(*DATA.indices, second)))
    assert fit["q_2"].estimate / fit["q"].estimate == pytest.approx(7, rel=0.03)
    assert [fit.tables["residuals"]["series"].count(name) for name in ("catch", "index", "survey")] == [27, 29, 19]
    assert "Zeros in catch count as missing: 10." in fit.notes


def test_creep_undoes_a_rise_in_catchability():
    crept = Spict(effort_creep=2).estimate(with_values(index=DATA.index / 0.98 ** np.arange(30)))
    assert crept["b_bmsy"] == pytest.approx(Spict().estimate(DATA)["b_bmsy"], rel=1e-5)


def test_the_fox_curve_peaks_at_k_over_e():
    fit = Spict(shape=1, step=0.5, reference_points="deterministic").assess(DATA)
    assert fit["bmsy"].estimate / fit["k"].estimate == pytest.approx(np.exp(-1)) and fit.status != "not-converged"


@pytest.mark.parametrize("name", Priors.model_fields)
def test_a_tight_prior_holds_its_quantity(name):
    medians = {"k": 1200, "m": 130, "q": 0.012, "r": 0.5, "biomass": 500, "f": 0.3}
    median = medians.get(name, 0.1 if name.startswith("sd") else 0.8)
    dated = name in ("biomass", "f", "b_bmsy", "f_fmsy")
    fit = Spict(step=1, priors=Priors(**{name: (median, 0.001, 10)[: 2 + dated]})).assess(DATA)
    assert fit.series(name)[9 * dated].estimate == pytest.approx(median, rel=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        *({"interim": choice} for choice in ("none", "last-advice", 150.0)),
        {"reference_points": "deterministic"},
        {"sd_columns": {"index": "spread"}},
        {"priors": Priors(beta="none")},
    ],
)
def test_each_key_changes_the_estimate(keys):
    spread = Series(values=np.linspace(3, 1, 30)[None], first_year=1)
    data = replace(DATA, others={"spread": spread}, last_advice=np.array([20.0]))
    assert Spict(**keys).estimate(data)["b_bmsy"] != pytest.approx(Spict().estimate(data)["b_bmsy"], rel=1e-5)


def test_a_failed_fit_is_tried_again_with_a_fixed_shape(monkeypatch):
    fit_stock = spict.fit_stock
    monkeypatch.setattr(
        spict, "fit_stock", lambda stock, *rest, **more: stock.shape and fit_stock(stock, *rest, **more)
    )
    again = Spict().estimate(DATA)
    assert again["shape_retried"] == 1 and again["msy"] == Spict(shape=2).estimate(DATA)["msy"]
    assert np.isnan(Spict(retry_shape="none").estimate(DATA)["msy"])
    assert Spict(retry_shape=1.5, step=1).assess(DATA)["shape"].estimate == pytest.approx(1.5)


def test_data_that_say_nothing_are_not_passed_as_sound():
    noise = np.random.default_rng(1).lognormal(0, 0.1, (2, 1, 30))
    flat = Spict(step=1).assess(with_values(catch=noise[0] ** 0, index=noise[1] ** 0))
    assert flat.status == "not-converged" and flat["k"].estimate > 0 and np.isnan(flat["k"].low)
    told = Spict(step=1, shape=2, priors=Priors(r=(0.5, 0.3), k=(1e4, 0.3)))
    assert told.assess(with_values(catch=noise[0], index=noise[1])).status == "prior-only"


@pytest.mark.parametrize(
    ("keys", "data", "cause"),
    [
        ({}, with_values(catch=0 * DATA.catch), "catch values are all zero"),
        ({}, with_values(index=np.where(np.arange(30) < 3, DATA.index, np.nan)), "5 years of index above zero"),
        ({"priors": Priors(f=(1, 1, 1990))}, DATA, "priors.f is for 1990, outside"),
        ({"sd_columns": {"catch": "cv"}}, DATA, "no further column"),
    ],
)
def test_bad_data_are_refused_with_the_cause(keys, data, cause):
    with pytest.raises(ProcedureError, match=cause):
        Spict(**keys).assess(data)


def test_a_short_series_and_bad_keys_are_refused(tmp_path):
    (path := tmp_path / "brill.csv").write_text("year,catch,index\n2001,5,1\n2002,6,2\n")
    for keys, cause in (({}, "brill.*needs 10 years"), ({"step": 0.3}, "whole number"), ({"priors.r": [1, 0]}, "r")):
        with pytest.raises(InputError, match=cause):
            mse.assess("spict", path, settings=keys)


def test_the_rule_works_from_any_log_sd():
    values = {"b_bmsy": np.array([1, 0.4, 0.29]), "biomass": np.full(3, 500.0), "fmsy": np.full(3, 0.2)}
    spread = dict.fromkeys(("b_bmsy", "biomass", "f_fmsy"), np.full(3, 0.2))
    data, low = observed(np.ones((3, 5)), estimate=Estimate(values=values, log_sd=spread)), np.exp(-0.38532 * 0.2)
    for keys, shares in (
        ({}, [1, 0.8, 0]),
        ({"status_fractile": 0.35}, [1, 0.8 * low, 0]),
        ({"f_fractile": 0.35}, [low, 0.8 * low, 0]),
    ):
        advice = IcesFractile(**keys).given(values).advise(data)
        np.testing.assert_allclose(advice.catch, 100 * low * np.array(shares), rtol=1e-5)


def test_it_manages_a_stock_in_the_loop():
    run = trajectories(LOOP | {"stock.preset": "plaice", "replicates": 3, "projection_years": 15})
    assert np.nanmean(run.failed) == 0 and (run.ssb[-1] > run.ssb[-15]).all() and (run.catch[-1] > 0).all()


def test_the_figure_shows_fits_production_and_residual_checks():
    table = pd.DataFrame({"year": DATA.catch_years, "catch": DATA.catch[0], "index": DATA.index[0]})
    estimates = mse.assess("spict", table, settings={"step": 0.25}, jobs=1)
    panels = {panel.get_title().split(",")[0]: panel for panel in estimates.plot().axes}
    assert {"F / FMSY", "catch: fit", "catch: bias", "index: autocorrelation", "index: normality"} <= set(panels)
    values = estimates.table.drop_duplicates("quantity").set_index("quantity")["estimate"]
    shares, production = panels["Production curve"].lines[0].get_data()
    assert production.max() == pytest.approx(values["m"], rel=1e-3)
    assert shares[production.argmax()] == pytest.approx(values["bmsy_deterministic"] / values["k"], abs=0.005)
    np.testing.assert_allclose(panels["index: fit"].lines[0].get_ydata(), estimates.tables["index_fit"]["fitted"])
    assert np.abs(np.log(panels["catch: fit"].lines[0].get_ydata() / table["catch"])).mean() < values["sdc"]
