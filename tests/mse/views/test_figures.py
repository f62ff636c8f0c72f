"""The ranking's statistics, and the figures drawn from it."""

import io

import numpy as np
import pandas as pd
import pytest

import mse
from mse.results.ranking import efficient_procedures
from mse.views.figures.kobe import plot_kobe
from mse.views.figures.risk import plot_risk
from mse.views.figures.shortfalls import plot_shortfalls
from tests.support import ANCHOVY

PLOTS = (mse.plot_trajectories, mse.plot_tradeoff, plot_risk, plot_kobe, plot_shortfalls)
RULES = ["1-over-2", "2-over-3", "no-fishing"]


def broken(data):
    raise ValueError("no answer")


@pytest.fixture(scope="module")
def results():
    return mse.run(ANCHOVY | {"grid": [{"fishery.history_f": [1, 2], "procedure.rule": RULES}]}, jobs=1)


def edited(results, **arrays):
    """Results in which some arrays are replaced, by values that run along scenarios."""
    dataset = results.dataset.copy(deep=True).load()
    for name, values in arrays.items():
        dataset[name].values.T[...] = values
    return mse.Results(dataset, None)


def test_yield_errors_are_paired_and_average_over_models_within_a_replicate(results):
    ranking = results.ranking(risk_limit=1)
    each = results.dataset["replicate_yield_msy"].sel(period="long").groupby("procedure.rule").mean()
    each = each.sel({"procedure.rule": ranking["procedure"].tolist()}).values.astype(float)
    np.testing.assert_allclose(ranking["yield_msy_se"], each.std(axis=1, ddof=1) / 20**0.5, 1e-5)
    np.testing.assert_allclose(ranking["yield_gap"], (each - each[0]).mean(axis=1), 1e-5)
    np.testing.assert_allclose(ranking["yield_gap_se"], (each - each[0]).std(axis=1, ddof=1) / 20**0.5, 1e-5)


def test_a_small_steady_difference_is_real_and_a_larger_noisy_one_is_a_tie(results):
    luck, noise = np.linspace(0.5, 1.5, 20), np.resize([0.3, -0.3], 20)
    each = np.array([luck, luck - 0.001, luck - 0.02 + noise] * 2)
    ranking = edited(results, replicate_yield_msy=each.T[:, None], yield_msy=each.mean(axis=1), risk3=0).ranking()
    assert ranking["procedure"].tolist() == RULES
    assert ranking["tied_with_first"].tolist() == ranking["tied_with_previous"].tolist() == [False, False, True]


def test_a_verdict_is_near_the_limit_only_if_chance_could_turn_it(results):
    # At 20 replicates and a limit of 0.5, the margin is 0.219.
    ranking = edited(results, risk3=[0.25, 0.3, 0.5, 0.1, 0.1, 0.75]).ranking(risk_limit=0.5).set_index("procedure")
    assert ranking["near_limit"][RULES].tolist() == [False, True, False]
    assert edited(results, risk3=0).ranking()["near_limit"].all()


def test_unequal_replicates_and_models_are_compared_only_like_for_like():
    grid = [{"replicates": [6, 20], "procedure.rule": ["1-over-2"]}, {"replicates": [6], "procedure.rule": RULES[1:]}]
    results = mse.run(ANCHOVY | {"grid": grid}, jobs=1)
    ranking = results.ranking().set_index("procedure").loc[RULES]
    assert ranking["fewer_models"].tolist() == [False, True, True]
    np.testing.assert_allclose(ranking["yield_msy_se"], results.dataset["yield_msy_se"][[0, 2, 3], -1], 1e-5)
    apart = [{"seed": [seed], "procedure.rule": [rule]} for seed, rule in enumerate(RULES)]
    ranking = mse.run(ANCHOVY | {"grid": apart}, jobs=1).ranking()
    assert ranking["yield_gap"][1:].isna().all() and not ranking["tied_with_previous"].any()


def test_a_procedure_with_a_failed_scenario_is_last_and_never_within_the_limit(results):
    gone = np.array([np.nan, 0, 0, 0, 0, 0])
    failed = edited(results, failure=["boom", *[""] * 5], risk3=gone, yield_msy=gone + 1)
    last = failed.ranking().iloc[-1]
    assert (last["procedure"], last["within_limit"], last["failed_scenarios"]) == ("1-over-2", False, 1)
    assert np.isnan(last["yield_msy"]) and failed.ranking()["within_limit"].sum() == 2


def test_the_pareto_front_keeps_what_nothing_beats():
    points = {"risk3": [0, 0, 0.1, 0.1, 0.2, 0.3, 0], "yield_msy": [0.1, 0.2, 0.5, 0.5, 0.5, 0.6, 0.9]}
    assert efficient_procedures(pd.DataFrame(points | {"failed_scenarios": [0] * 6 + [1]})).index.tolist() == [
        1,
        2,
        3,
        5,
    ]


def test_figures_draw_the_stored_numbers(results):
    data, ranking = results.dataset.sel(period="long"), results.ranking()
    front = mse.plot_tradeoff(results).axes[0].lines[0]
    np.testing.assert_array_equal(front.get_xydata(), efficient_procedures(ranking)[["risk3", "yield_msy"]])
    risk = plot_risk(results, scenarios=[5]).axes[0].lines[0]
    np.testing.assert_array_equal(risk.get_xydata(), np.c_[0:31, data["yearly_risk"][4, -31:]])
    best = data.isel(scenario=data["procedure.rule"] == ranking["procedure"][0])
    points = plot_kobe(results).axes[0].lines[2]
    np.testing.assert_array_equal(points.get_xydata(), np.c_[best["ssb_bmsy"], best["f_fmsy"]])
    short = edited(results, failed_share=[0.1, 0, 0, 0.3, 0.2, 0], quota_caught=[1, 0.9, np.nan, 1, 0.6, np.nan])
    widths = [[bar.get_width() for bar in panel.patches] for panel in plot_shortfalls(short).axes]
    assert widths == [[0.3, 0.2], [0.4]]


@pytest.mark.filterwarnings("error", "ignore:.*scenarios failed")
@pytest.mark.parametrize(
    "settings",
    [
        {"replicates": 1, "periods": {r"$\x$": [1, 1]}},
        {"procedure.rule": broken},
        {"grid": [{"projection_years": [3, 12], "procedure.rule": ["1-over-2", broken]}]},
    ],
)
def test_figures_cope_with_odd_results_and_take_no_name_for_mathematics(settings):
    results = mse.run(ANCHOVY | {"name": r"$\x$"} | settings, jobs=1)
    for plot in PLOTS:
        figure = plot(results)
        figure.savefig(io.BytesIO(), dpi=20)
        assert r"\$\x\$" in (figure.get_suptitle() or figure.axes[0].get_title())


@pytest.mark.parametrize("options", [{"scenarios": [7]}, {"scenarios": []}, {"risk_limit": 5, "scenarios": [1]}])
def test_bad_options_are_refused(results, options):
    with pytest.raises(mse.InputError, match=next(iter(options))):
        plot_risk(results, **options)
