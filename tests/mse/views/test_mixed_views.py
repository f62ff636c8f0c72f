"""What users see of a mixed fishery."""

from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.views.report.case import Case
from mse.views.report.fishery import fishery_parts
from mse.views.text.blocks import as_text
from mse.views.text.replay import replay_blocks
from tests.mse.views.test_report import DRAWN, browser, opened  # noqa: F401

SERIES = Path(mse.__file__).parents[1] / "experiments" / "own-stock" / "series.csv"
FISHERY = {
    "replicates": 10,
    "projection_years": 12,
    "stocks": {
        "plaice": {"stock": {"preset": "plaice", "b0": 50_000}, "fishery": {"history_f": 0.5}},
        "ray": {"stock": {"preset": "thornback-ray", "b0": 5_000}, "fishery": {"history_f": 2.5}},
    },
    "fleets": {"trawl": {"f_share": 0.75}, "gillnet": {"f_share": 0.25}},
}
OBJECTIVES = {"risk_limit": 0.5, "bounds": [{"stock": "plaice", "statistic": "ssb_b0", "at_least": 0.1}]}
PLOTS = (mse.plot_trajectories, mse.plot_risk, mse.plot_kobe, mse.plot_tradeoff, mse.plot_shortfalls)

pytestmark = pytest.mark.filterwarnings("ignore:.*scenarios failed", "ignore::UserWarning")


def broken(data):
    raise ValueError("no advice")


@pytest.fixture(scope="module")
def results():
    grid = {"procedure.rule": ["no-fishing", "constant-effort", "2-over-3"]}
    periods = {"early": [1, 2], "last": [-1, -1]}
    return mse.run(FISHERY | {"objectives": OBJECTIVES, "periods": periods, "grid": [grid]}, jobs=1)


def answers(results, period=None):
    return {part.title: part.answer for part in fishery_parts(Case.of(results._candidates, period, None))}


def test_the_cost_of_saving_a_stock_is_the_yield_that_its_limit_forgoes(results):
    ranking = results.ranking()
    kept, best = ranking["yield_msy"][ranking["meets_objectives"]].max(), ranking["yield_msy"].max()
    assert f"Saving ray costs {1 - kept / best:.1%} of" in answers(results)["What saving the weakest stock costs"]
    assert "No procedure saves ray" in answers(results, "early")["What saving the weakest stock costs"]


def test_the_terminal_names_the_stock_at_risk(results):
    header, _, *rows = repr(results).split("\n\n")[1].splitlines()
    assert all(name in header for name in ("at risk", "any stock", "discarded"))
    assert " ray " in rows[-1]


def test_the_report_shows_each_stock_and_no_blim_or_f_of_the_fishery(results, opened):  # noqa: F811
    dashes = "document.getElementById('fans-chart').layout.shapes.filter((each) => each.line.dash === 'dash').length"
    with opened(results) as page:
        assert "SSB, of unfished, plaice" in page.inner_text("#ranking")
        assert "The stock ray" in page.inner_text("#settings")
        assert "Stock: ray" in page.text_content("#fans-chart")
        assert page.evaluate(dashes)
        page.select_option('[name="Stock shown"]', label="The whole fishery")
        page.evaluate(DRAWN)
        assert not page.evaluate(dashes)
        assert "no single F" in page.inner_text("#kobe-chart")
        page.select_option('[name="Stock"]', label="plaice")
        shown = page.locator("#score-table tbody td:nth-child(4)").evaluate_all("all => all.map(c => +c.dataset.value)")
    own = results.scores.query("stock == 'plaice' and period == 'last'")["yield_msy"]
    assert sorted(shown) == pytest.approx(sorted(own), rel=1e-5)


@pytest.mark.parametrize("plot", PLOTS)
def test_figures_take_a_stock(results, plot):
    figure = plot(results, stock="plaice")
    assert "stock plaice" in figure.get_suptitle() + figure.axes[0].get_title()
    assert plot(results).axes
    with pytest.raises(mse.InputError, match="Use one of: plaice, ray"):
        plot(results, stock="cod")


def test_exports_say_which_stock_they_hold(results, tmp_path):
    assert "whole fishery" in mse.export("slick", results, tmp_path / "all.slick")[0]
    assert "stock ray" in mse.export("slick", results, tmp_path / "ray.slick", stock="ray")[0]
    mse.export("workbook", results, tmp_path / "book.xlsx")
    sheets = pd.read_excel(tmp_path / "book.xlsx", sheet_name=None)
    assert list(sheets) == ["ranking", "scores", "fleets", "scenarios", "about"]
    assert sheets["ranking"]["risk3"].tolist() == pytest.approx(results.ranking()["risk3"].tolist())
    mse.export("yearly", results, tmp_path / "yearly.csv")
    table = pd.read_csv(tmp_path / "yearly.csv").query("quantity == 'catch'")
    catch = table.pivot(index=["scenario", "year"], columns="stock", values="mean").dropna()
    assert len(catch) == 3 * 62
    assert catch["all"].to_numpy() == pytest.approx(catch["plaice"] + catch["ray"], rel=1e-5)


def test_advice_cannot_be_held_against_several_stocks(results):
    with pytest.raises(mse.InputError, match=r"cannot serve results with \[stocks\]"):
        mse.advise("2-over-3", SERIES, against=results)


def test_a_description_has_every_stock_and_needs_no_procedure():
    whole, ray = mse.describe(FISHERY), mse.describe(FISHERY, stock="ray")
    pd.testing.assert_frame_equal(whole.reference_points.loc["ray"], ray.reference_points)
    recent = ray.history["f"].tail(3).mean()
    assert ray.fleets["catchability"].tolist() == pytest.approx([0.75 * recent, 0.25 * recent])
    with pytest.raises(mse.InputError, match="Use one of: plaice, ray"):
        mse.describe(FISHERY, stock="cod")


def test_a_poor_fit_names_its_stock():
    real = {"data": {"files": [str(SERIES)]}, "stock": {"preset": "pollack"}}
    stocks = {"made-up": FISHERY["stocks"]["ray"], "real": real}
    results = mse.run(FISHERY | {"stocks": stocks, "procedure": {"rule": "constant-effort"}}, jobs=1)
    assert "Note: real: The history of" in repr(results)
    assert list(results._section("conditioning").figures) == ["The history, and the data behind it: real"]


@pytest.mark.parametrize("rule", ["2-over-3", "none"])
def test_a_replay_has_a_table_for_each_stock(rule):
    lines = as_text(replay_blocks(mse.replay(FISHERY | {"procedure": {"rule": rule}}))).splitlines()
    assert all("true_b_bmsy" in lines[lines.index(stock) + 1] for stock in FISHERY["stocks"])
    assert any("true_effort_gillnet" in line for line in lines)


def test_a_fishery_whose_scenarios_all_fail_still_has_a_report(opened):  # noqa: F811
    results = mse.run(FISHERY | {"procedure": {"rule": broken}}, jobs=1)
    assert "failed" in repr(results)
    with opened(results) as page:
        assert "every scenario failed" in page.inner_text("#answer")
