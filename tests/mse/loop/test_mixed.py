"""Several stocks and fleets in the loop."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse.experiment.document import flatten
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import simulate
from procedures import Advice, needs
from tests.mse.conditioning.made_up import ASSESSED
from tests.support import scenario, trajectories

PLAICE, RAY = {"stock.preset": "plaice"}, {"stock.preset": "thornback-ray", "fishery.history_f": 2.5}
TWO = {"replicates": 4, "projection_years": 8, "procedure.rule": "2-over-3", "stocks": {"plaice": PLAICE, "ray": RAY}}
FINE, COARSE = ({"shape": "logistic", "l50": size, "l95": size + 6} for size in (18, 32))
FLEETS = {
    "trawl": {"f_share": 0.7, "quota_share": 0.5, "selectivity": FINE, "capacity": 1.5},
    "net": {"f_share": 0.3, "quota_share": 0.5, "selectivity": COARSE, "discard_mortality": 0.4, "capacity": 3},
}
QUICK = settings(max_examples=6, deadline=None, derandomize=True)
EACH_YEAR = {f"periods.year{year}": [year, year] for year in range(1, 9)}


@QUICK
@given(
    st.sampled_from(["min", "max", "only"]),
    st.sampled_from([{"stock.preset": "anchovy-like", "management.calendar": "in-year"}, PLAICE, RAY]),
    st.sampled_from([{}, {"procedure.closed_season": [0.2, 0.4]}, {"procedure.rule": "perfect-fmsy"}]),
    st.integers(0, 99),
)
def test_one_stock_and_one_fleet_are_the_single_stock(effort, stock, more, seed):
    common = {"replicates": 4, "procedure.rule": "2-over-3", "seed": seed, "implementation.catch_cv": 0.1} | more
    alone, mixed = (
        trajectories(common | stock),
        trajectories(common | {"stocks.only": stock, "management.effort": effort}),
    )
    for name in ("ssb", "catch", "f"):
        np.testing.assert_allclose(getattr(mixed.stocks[0], name), getattr(alone, name), rtol=1e-8)


def test_fleets_that_fish_alike_are_one_fleet():
    alone = {"replicates": 4, "procedure.rule": "rfb", "fishery.selectivity": FINE} | PLAICE
    unlike = {"fleets.a": {"f_share": 0.3, "selectivity": FINE}, "fleets.b.f_share": 0.7}
    np.testing.assert_allclose(trajectories(alone | unlike).catch, trajectories(alone).catch, rtol=1e-6)


@QUICK
@given(
    st.sampled_from([{"management.effort": "status-quo"}, {"procedure.rule": "constant-effort"}]), st.integers(0, 99)
)
def test_under_constant_effort_each_stock_is_its_own_run(how, seed):
    case = scenario(TWO | how | {"seed": seed})
    for member, stock, run in zip(case.members, (PLAICE, RAY), simulate(case).stocks, strict=True):
        own = {"replicates": 4, "projection_years": 8, "procedure.rule": "constant-effort", "seed": member.world.seed}
        np.testing.assert_allclose(run.ssb, trajectories(own | stock).ssb, rtol=1e-12)


@QUICK
@given(st.sampled_from([{}, {"fleets": FLEETS}]), st.floats(0.3, 3), st.integers(0, 99))
def test_under_min_no_quota_is_passed_and_each_fleet_uses_one_or_is_at_capacity(fleets, multiplier, seed):
    case = scenario(TWO | EACH_YEAR | fleets | {"seed": seed, "procedure.multiplier": multiplier})
    runs = simulate(case).stocks
    uptake = np.array([run.fleets["landings"] / run.fleets["quota"] for run in runs])
    assert uptake.max() < 1 + 1e-7 and not any(run.fleets["discards"].any() for run in runs)
    at_capacity = runs[0].fleets["effort"] == np.array([[each.capacity] for each in case.mixed.fleets])
    at_most_f = np.any([run.f[-8:] > 0.3 * 5 * 0.999 for run in runs], axis=0)[:, None]
    full = uptake > 1 - 1e-7
    assert (full.any(axis=0) | at_capacity | at_most_f).all()
    assert np.array([run.fleets["choke"] for run in runs])[full].all()


@QUICK
@given(st.sampled_from(["max", "plaice", "status-quo"]), st.booleans(), st.integers(0, 99))
def test_landings_and_discards_are_the_catch_and_only_reported_discards_are_seen(effort, reported, seed):
    seen = {}

    @needs("catch")
    def small(data):
        seen[float(data.catch[0, 0])] = data.catch
        return 0.2 * data.catch[:, 45] * (1 + 9 * (len(seen) == 1 or data.catch[0, 0] == next(iter(seen))))

    keys = {"procedure.rule": small, "management": {"effort": effort, "discards_reported": reported}, "seed": seed}
    case = scenario(
        TWO | EACH_YEAR | keys | {"observation.catch_cv": 0, "fishery.history": "constant", "fishery.history_years": 50}
    )
    ray = simulate(case).stocks[1]
    landings, discards = (ray.fleets[name][:, 0] for name in ("landings", "discards"))
    assert discards.any()
    np.testing.assert_allclose(landings[discards > 0], ray.quota[discards > 0], rtol=1e-9)
    np.testing.assert_allclose(list(seen.values())[1][:, 50:].T, (landings + reported * discards)[:6], rtol=1e-9)

    def same_f(data):
        return Advice(effort=ray.f[data.advice_year - 1] / ray.f[49])

    alone = replace(
        case, world=case.members[1].world, mixed=None, procedure=scenario(RAY | {"procedure.rule": same_f}).procedure
    )
    np.testing.assert_allclose(simulate(alone).catch[50:], landings + discards, rtol=1e-9)


@pytest.mark.parametrize(("effort", "ends"), [("min", [0.4, 2.2677, 0.7502, 1, 1]), ("max", [1, 1, 1, 0.1854, 0.53])])
def test_with_no_noise_effort_settles_at_a_stocks_fmsy(effort, ends):
    calm = {"stock.recruitment_sd": 0, "procedure.rule": "perfect-fmsy", "projection_years": 200, "replicates": 2}
    scores = mse.run(TWO | calm | {"management.effort": effort}, jobs=1).scores.query("period == 'long'")
    found = [scores["effort"].iloc[0], *scores[["ssb_bmsy", "total_catch_msy"]].iloc[1:].to_numpy().ravel()]
    assert found == pytest.approx(ends, rel=0.005)


def test_correlated_recruitment():
    keys = {"stocks.plaice.stock.recruitment_autocorrelation": 0.7, "stocks.ray.stock.recruitment_autocorrelation": 0.2}
    case = scenario(
        TWO | keys | {"recruitment_correlation": 0.8, "fishery.history": "constant", "fishery.history_years": 5}
    )
    one, other = (
        each.world.streams(range(100_000)).deviations("recruitment", *own)
        for each, own in zip(case.members, [(0.6, 0.7), (0.4, 0.2)], strict=True)
    )
    for year in (0, -1):
        pair = np.array([one[year], other[year]])
        found = np.corrcoef(pair)[0, 1], np.corrcoef(np.exp(pair))[0, 1], (pair < 0).all(axis=0).mean(), pair[1].std()
        assert found == pytest.approx((0.650897, 0.616615, 0.362804, 0.4), abs=0.01)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_adding_a_stock_changes_no_other_and_errors_are_not_shared(correlation):
    keys = TWO | {"recruitment_correlation": correlation, "keep_trajectories": True, "management.effort": "status-quo"}
    two, three = trajectories(keys), trajectories(keys | {"stocks.twin": PLAICE})
    for name, values in two.details.items():
        if name.endswith(("_plaice", "_ray")):
            np.testing.assert_array_equal(three.details[name], values)
    assert np.allclose(three.stocks[0].ssb, three.stocks[2].ssb, rtol=1e-6) == (correlation == 1)
    assert not np.allclose(*(three.details[f"observed_index_{name}"][-5:] for name in ("plaice", "twin")))


def test_a_complex_sees_pooled_data_or_follows_its_indicator():
    seen = []

    @needs("catch", "index")
    def half(data):
        seen.append(data)
        return 0.5 * data.catch[:, -1]

    keys = TWO | {"procedure.rule": half, "complexes.both.stocks": ["plaice", "ray"], "keep_trajectories": True}
    run = trajectories(keys)
    for name in ("catch", "index"):
        pooled, data = sum(run.details[f"observed_{name}_{each}"] for each in ("plaice", "ray")), getattr(seen[0], name)
        np.testing.assert_array_equal(data[:, -1], pooled[getattr(seen[0], f"{name}_years")[-1] - 1])
    np.testing.assert_allclose(run.catch[-8:], run.quota, rtol=1e-8)
    led = trajectories(keys | {"complexes.both.data": "ray"})
    raising = led.catch[-11:-8].sum(axis=0) / led.stocks[1].catch[-11:-8].sum(axis=0)
    np.testing.assert_allclose(led.quota[-1], 0.5 * seen[-1].catch[:, -1] * raising)


def test_a_stock_that_does_not_restrict_or_has_no_rule_stops_nobody():
    closed = TWO | {"stocks.ray.procedure.rule": "no-fishing"}
    assert not trajectories(closed).catch[-8:].any()
    alone = trajectories({key: TWO[key] for key in TWO if key != "stocks"} | PLAICE).catch
    for keys in (
        {"stocks.ray.restricts": False},
        {"stocks.ray.procedure.rule": "none"},
        {"fleets.a.stocks.ray.restricts": False},
    ):
        np.testing.assert_allclose(trajectories(closed | keys).stocks[0].catch, alone, rtol=1e-9)


def test_fleets_select_their_own_lengths_and_shape_the_reference_points():
    def mean_length(keys):
        run = trajectories(
            {"replicates": 2, "procedure.rule": "rfb", "keep_trajectories": True, "projection_years": 3} | PLAICE | keys
        )
        return np.nanmean(run.details["observed_mean_of_lengths"][-1]), run.msy[0]

    fine, coarse = (mean_length({"fishery.selectivity": each}) for each in (FINE, COARSE))
    both = mean_length({"fleets": FLEETS})
    assert fine[0] < both[0] < coarse[0] and fine[1] < both[1] < coarse[1]


def test_stocks_of_every_kind_are_joined_at_the_end_of_their_histories():
    assessed = {key: value for key, value in ASSESSED.items() if key.startswith(("stock.", "fishery."))}
    by_length = PLAICE | {
        "stock.model": "length",
        "stock.seasons": 1,
        "fishery.history": "constant",
        "fishery.history_years": 12,
    }
    stocks = {"real": assessed, "sized": by_length, "ray": RAY}
    fleets = {"a": {"selectivity": {"shape": "logistic", "a50": 4, "a95": 6}}, "b": {"capacity": 2}}
    results = mse.run(TWO | {"stocks": stocks, "fleets": fleets, "keep_trajectories": True}, jobs=1)
    assert results.failures.empty and results.scores["yield_msy"].notna().all()
    ssb = results.dataset["stock_quantile_ssb"].isel(scenario=0, quantile=2)
    assert ssb.notnull().sum("year").values.tolist() == [30 + 8, 12 + 8, len(ssb["year"])]
    assert ssb["year"][-1] == scenario(ASSESSED | {"procedure.rule": "rb"}).world.first_year + 30 + 7


def test_scores_of_the_fishery_and_the_verdict(tmp_path):
    keys = TWO | {"replicates": 60, "stocks.plaice.fishery.history_f": 1.6, "stocks.ray.fishery.history_f": 1.6}
    keys |= {"stocks.ray.price": 3, "fleets": FLEETS, "management.effort": "status-quo", "periods.late": [5, 8]}
    run, results = trajectories(keys), mse.run(keys, jobs=2, out=tmp_path)
    xr.testing.assert_identical(results.dataset, mse.run(keys, jobs=1).dataset)
    scores, (plaice, ray) = pd.read_csv(tmp_path / "scores.csv", index_col="stock"), run.stocks
    below = [each.ssb[-4:] < each.blim for each in run.stocks]
    assert scores["risk3"].tolist() == pytest.approx(
        [each.mean(axis=1).max() for each in (below[0] | below[1], *below)]
    )
    worst = scores["risk3"][1:].max()
    assert worst < scores.loc["all", "risk3"]
    assert [results.ranking(risk_limit=each)["within_limit"][0] for each in (worst - 0.001, worst + 0.001)] == [
        False,
        True,
    ]
    worth = (plaice.catch + 3 * ray.catch)[-4:].mean() / (plaice.msy + 3 * ray.msy)[0]
    assert scores.loc["all", "yield_msy"] == pytest.approx(worth)
    fleets = pd.read_csv(tmp_path / "fleets.csv")
    assert fleets.groupby("stock")["landings"].sum().tolist() == pytest.approx(scores["catch"][1:].tolist())
    pieces = type(run).join([simulate(scenario(keys), each) for each in (range(2), range(2, 60))], 60)
    for name, values in run.as_arrays().items():
        np.testing.assert_array_equal(pieces.as_arrays()[name], values)


def test_one_stocks_rule_is_tuned_to_a_bound_on_it():
    bound = {"risk_limit": 1, "bounds": [{"statistic": "ssb_bmsy", "stock": "ray", "at_least": 0.4}]}
    tuning = {"setting": "stocks.ray.procedure.multiplier", "range": [0.05, 2.5]}
    keys = TWO | {"procedure.rule": "perfect-fmsy", "projection_years": 20, "objectives": bound, "tuning": tuning}
    results = mse.run(keys | {"replicates": 10}, jobs=1)
    [row] = results.analyses["tuning"].table.to_dict("records")
    assert row["limit_met"] and row["limit_binds"] and results.ranking(tuned=True)["tuned"].any()


def test_keys_of_stocks_and_fleets_are_axes_and_released_axes_keep_their_names():
    axes = {"stocks.ray.procedure": [{"rule": "rb"}, {"rule": "rfb"}], "stocks.ray.stock.steepness": [0.6, 0.8]}
    ranking = mse.run(TWO | {"grid": [axes]}, jobs=1).ranking()
    assert sorted(ranking["procedure"]) == ["ray rule rb", "ray rule rfb"] and set(ranking["operating_models"]) == {2}
    released = {"stocks": [PLAICE, RAY], "fleets": [{"fishery.max_f": 2}], "complexes": [{"procedure.rule": "rb"}]}
    assert "stock" not in mse.run({"replicates": 2, "grid": [released]}, jobs=1).scores


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stocks.ray.stock.seasons": 2}, "stock.seasons is 2"),
        ({"stocks.ray.management.calendar": "full-population"}, "management.calendar"),
        ({"stocks.ray.fishery.history_years": 40}, "last year of the history"),
        ({"stocks.ray.stock.steepnes": 0.7}, "stocks.ray.stock.steepnes is not a known key"),
        ({"stocks.ray.stock.steepness": 7}, "stocks.ray.stock.steepness = 7"),
        ({"stocks.ray.prize": 7}, "Did you mean .*price"),
        ({"stocks.ray.b0": 7}, "Write stocks.ray.stock.b0"),
        ({"stocks.rays.procedure.rule": "rb"}, "or write ray"),
        (
            {"complexes.c.stocks": ["ray", "plaice"], "fleets.a.stocks.ray.quota_share": 1, "fleets.b.capacity": 2},
            "one quota_share",
        ),
        ({"stocks.all": PLAICE}, "cannot be its name"),
        ({"fleets.a.quota_share": 0.5, "fleets.b.quota_share": 0.4}, "sums to 0.9"),
        ({"fleets.a.stocks.skate.f_share": 1}, "skate is not a stock"),
        ({"management.effort": "skate"}, "Use one of: min, max, status-quo, plaice, ray"),
        ({"stocks.third": PLAICE, "recruitment_correlation": -0.6}, "cannot be below -0.5"),
        ({"stocks.ray.recruitment_correlation.skate": 0.2}, "names no other stock"),
        ({"complexes.c.stocks": ["ray", "skate"]}, "skate"),
        ({"complexes.c.stocks": ["ray", "plaice"], "procedure.rule": "rfb"}, "indicator"),
        ({"complexes.c.stocks": ["ray", "plaice"], "stocks.ray.procedure.rule": "rb"}, "is not read"),
        ({f"stocks.s{each}": PLAICE for each in range(49)}, "limit is 50"),
        ({"sensitivity": True}, "cannot serve"),
    ],
)
def test_what_cannot_be_joined_is_refused(keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(flatten(TWO) | keys)


def test_a_missing_size_and_advice_that_binds_nobody_are_noted():
    keys = {
        "stocks.plaice.stock.b0": 5e4,
        "stocks.ray.procedure.rule": "constant-effort",
        "management.effort": "plaice",
    }
    notes = read_experiment(TWO | keys).notes
    assert [note[:21] for note in notes] == ["ray: stock.b0 is not ", "ray: its advice on ef"]
