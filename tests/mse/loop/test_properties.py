"""What any biologist would expect, over random life histories."""

import numpy as np
from hypothesis import assume, given, reject
from hypothesis import strategies as st

from mse import InputError
from mse.loop.scores import SCORES, summarise
from mse.loop.simulation import simulate
from mse.loop.yearly import REFERENCE_POINTS
from tests.support import CALM, model, scenario, trajectories


@st.composite
def life_histories(draw):
    seasons, first_age = draw(st.integers(1, 4)), draw(st.integers(0, 2))
    shares = np.array(draw(st.lists(st.integers(1, 5), min_size=seasons, max_size=seasons)))
    latest_spawning = (seasons - 1) / seasons if first_age == 0 else 0.99
    linf = draw(st.floats(15, 150))
    by_age = {"stock.maturity": [0, draw(st.floats(0, 1)), 1], "fishery.selectivity": [0.3, 1]}
    by_length = {
        "stock.model": draw(st.sampled_from(["age", "length"])) if first_age else "age",
        "stock.length_classes": 25,
        "stock.l50": max(9, linf / 8),
        "stock.l95": max(12, linf / 6),
        "fishery.selectivity": {"shape": "logistic", "l50": 3, "l95": 8},
        "fishery.retention": {"shape": "logistic", "l50": 5, "l95": 8},
        "fishery.discard_mortality": 0.8,
    }
    stock = draw(st.sampled_from([by_age, by_length])) | {
        "stock.recruitment": draw(st.sampled_from(["beverton-holt", "ricker"])),
        "replicates": 3,
        "projection_years": 12,
        "stock.linf": linf,
        "stock.k": draw(st.floats(0.15, 1)),
        "stock.weight_a": 0.01,
        "stock.weight_b": draw(st.floats(2.7, 3.3)),
        "stock.natural_mortality": draw(st.just("gislason") | st.floats(0.15, 1.2)),
        "stock.steepness": draw(st.floats(0.4, 0.95)),
        "stock.recruitment_age": first_age,
        "stock.max_age": first_age + draw(st.integers(2, 30)),
        "stock.seasons": seasons,
        "stock.spawning_time": draw(st.floats(0, latest_spawning)),
        "stock.fmsy_proxy": draw(st.sampled_from(["none", "F40%B0"])),
        "fishery.season_f_shares": shares / shares.sum(),
        "fishery.history_years": 15,
        "procedure.rule": "no-fishing",
    }
    try:
        scenario(stock | {"stock.fmsy_proxy": "none"}), scenario(stock)
    except InputError as error:
        assert "without a yardstick" in str(error)  # Fish that spawn before they can be caught may have no FMSY.
        reject()
    return stock


@given(life_histories())
def test_an_unfished_stock_stays_put(stock):
    run = trajectories(stock | CALM | {"fishery.history_f": 0})
    np.testing.assert_allclose(run.ssb, 1000, rtol=1e-11)


@given(life_histories(), st.floats(1e-6, 0.3))
def test_a_feasible_quota_is_caught(stock, share):
    built = model(stock)
    points, schedules = built.reference_points, built.schedules
    by_season = (built.equilibrium.per_recruit(points.fmsy).exposure * schedules.landed * schedules.catch_weight).sum(1)
    leanest = (by_season[:, 0] / by_season.sum() / built.quota_shares).min()  # Each season must hold its share.
    assume(points.fmsy[0] < 2)  # A higher F meets the limit on each class's catch.
    quota = share * points.msy[0] * leanest
    run = trajectories(stock | CALM | {"procedure.rule": "constant-catch", "procedure.catch": quota})
    np.testing.assert_allclose(run.catch[15:], quota, rtol=1e-8)


@given(life_histories())
def test_fishing_at_fmsy_settles_at_msy(stock):
    run = trajectories(stock | CALM | {"fishery.history_years": 500})
    np.testing.assert_allclose(run.catch[499], run.msy, rtol=1e-6)
    np.testing.assert_allclose(run.ssb[499], run.bmsy, rtol=1e-6)


@given(life_histories(), st.sampled_from([0.95, 1.05]))
def test_no_other_f_yields_more_than_msy(stock, multiple):
    settings = {"fishery.history_years": 500, "fishery.history_f": multiple, "stock.fmsy_proxy": "none"}
    run = trajectories(stock | CALM | settings)
    assert run.catch[499, 0] < run.msy[0]


@given(life_histories(), st.sampled_from(["constant-catch", "1-over-2"]))
def test_a_collapsed_stock_stays_finite(stock, rule):
    greed = {"procedure.rule": rule, "procedure.multiplier": 30, "fishery.max_f": 200, "projection_years": 150}
    case = scenario(stock | greed | {"procedure.previous_advice": 1e9})
    run = simulate(case)
    summary = summarise(case, run)
    assert all(np.isfinite(values).all() for values in summary.values())
    assume(run.ssb.min() < 1e-3)  # Fish that spawn before they can be caught may never collapse.


@given(life_histories(), st.sampled_from([1e-3, 7.0, 1e6]))
def test_scaling_b0_changes_no_ratio(stock, factor):
    stock |= {"procedure.rule": "2-over-3", "procedure.cap": [0.3, 0.2], "procedure.safeguard": "Inorm"}
    cases = scenario(stock), scenario(stock | {"stock.b0": 1000 * factor})
    usual, scaled = (summarise(case, simulate(case)) for case in cases)
    for name in SCORES:
        np.testing.assert_allclose(scaled[name], usual[name], rtol=1e-5, atol=1e-9)
    for name in set(REFERENCE_POINTS) - {"fmsy"}:
        np.testing.assert_allclose(scaled[name], factor * usual[name], rtol=1e-6)


@given(
    life_histories(), st.sampled_from(["interim", "in-year", "full-population"]), st.integers(0, 3), st.integers(1, 3)
)
def test_a_procedure_never_sees_data_from_after_its_advice_date(stock, calendar, lag, interval):
    """A twin world that is fished differently from the fourth decision on must show the same data up to then."""
    if calendar == "in-year" and stock["stock.seasons"] == 1:
        calendar = "interim"
    stock |= {"management.calendar": calendar, "observation.index_lag": lag, "management.advice_interval": interval}
    seen = {0.0: [], 1e9: []}
    for late_catch, log in seen.items():

        def spy(data, late_catch=late_catch, log=log):
            log.append((data.index.copy(), data.catch.copy()))
            assert data.index_years[-1] == data.advice_year - lag - (calendar == "interim")
            assert data.catch_years[-1] == data.year - 1
            assert np.isfinite(data.index).all() and not data.index.flags.writeable
            return 1.0 if len(log) < 4 else late_catch

        trajectories(stock | {"procedure.rule": spy, "projection_years": 24})
    spared, fished = seen.values()
    for before, after in zip(spared[:4], fished[:4], strict=True):
        assert all(map(np.array_equal, before, after))
    assert not np.array_equal(spared[-1][0], fished[-1][0])
