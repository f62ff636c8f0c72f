"""The report, in headless Chromium."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import mse
from mse.loop.yearly import QUANTILES
from mse.results.ranking import efficient_procedures, rank_procedures, robustness
from mse.results.spreadsheet import as_text
from mse.views.figures.style import notice
from mse.views.report import details
from mse.views.report.page import write_report
from mse.views.sections.registry import sections
from mse.views.sections.section import Section
from procedures import needs
from tests.release.conftest import released  # noqa: F401
from tests.support import ANCHOVY

GRID = {"fishery.history_f": [1, 2], "procedure.rule": ["1-over-2", "2-over-3", "no-fishing"]}
NAMES = ["</script><b>", "=1+1", "$x$", "../x", "<!--<script>%{x}&lt;"]
FORMULAS = ["=1+1", " @x", "-1+1", "-1.5e3", "\tx", 'a,"b"\nc']
LOCAL = ("data:", "blob:")
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
DRAWN = """new Promise((done, fail) => {
    setInterval(() => document.body.getAttribute("aria-busy") === "false" && done(), 10);
    setTimeout(fail, 60000, "the charts were never drawn");
})"""

pytestmark = pytest.mark.filterwarnings("ignore:.*scenarios failed")


@needs(index=1)
def greedy(data, **parameters):
    if "boom" in parameters.values():
        raise ValueError(NAMES[0])
    return data.last_advice * 2


@pytest.fixture(scope="module")
def browser():
    driver = pytest.importorskip("playwright.sync_api", reason="playwright, which drives the browser, is not installed")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    with driver.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def results():
    return mse.run(ANCHOVY | {"grid": [GRID]}, jobs=1)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, and checks on leaving it that it logged no error and asked for nothing but itself."""

    @contextmanager
    def open_report(results, **options):
        path, errors, requests = tmp_path / "report.html", [], []
        write_report(results, path, **options)
        with browser.new_page(offline=True) as page:
            page.on("console", lambda message: message.type == "error" and errors.append(message.text))
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.on("request", lambda request: request.url.startswith(LOCAL) or requests.append(request.url))
            page.goto(path.as_uri())
            page.evaluate(DRAWN)
            yield page
        assert (errors, requests) == ([], [path.as_uri()])

    return open_report


def choose(page, name, label):
    page.select_option(f"select[name='{name}']", label=label)
    page.evaluate(DRAWN)


def traces(page, chart):
    return page.evaluate("id => (document.getElementById(id).data ?? []).map(({x, y}) => [x, y])", f"{chart}-chart")


def listed(page):
    return [int(text) for text in page.locator("#score-table td.quiet").all_text_contents()]


def downloaded(page, label):
    """What a download button gives, when pressed by keyboard."""
    with page.expect_download() as saved:
        page.get_by_label(f"Download {label}", exact=True).press("Enter")
    return saved.value.path()


def table(page, name):
    return pd.read_csv(downloaded(page, f"CSV: {name}"))


def test_the_page_shows_the_results_and_follows_its_controls(opened, results):
    ranking, data = results.ranking(), results.dataset.sel(period="long")
    with opened(results) as page:
        assert page.locator("#ranking .name").all_text_contents() == ranking["procedure"].tolist()
        np.testing.assert_allclose(
            traces(page, "tradeoff")[0], efficient_procedures(ranking)[["risk3", "yield_msy"]].T, 1e-6
        )

        by_yield = (np.argsort(data["yield_msy"].values, kind="stable") + 1).tolist()
        page.click("#score-table-yield_msy")
        assert listed(page) == by_yield
        page.keyboard.press("Enter")
        assert listed(page)[:4] == by_yield[:1:-1]

        choose(page, "procedure.rule", "2-over-3")
        assert sorted(listed(page)) == [2, 5]
        choose(page, "fishery.history_f", "1")
        one = data.sel(scenario=2)
        assert listed(page) == [2] and "no-fishing" not in page.text_content("#settings")
        choose(page, "Across", "Mean SSB")
        np.testing.assert_allclose(traces(page, "tradeoff")[1], [[one["ssb"]], [one["yield_msy"]]], 1e-6)
        np.testing.assert_allclose(traces(page, "risk"), [[range(31), one["yearly_risk"][-31:]]], 1e-3)
        np.testing.assert_allclose(traces(page, "quadrants")[1][1], one["yearly_kobe_yellow"][-31:], 1e-3)
        fans = traces(page, "fans")
        np.testing.assert_allclose(fans[3][1], one["quantile_ssb"].sel(quantile=0.5), 1e-3)
        np.testing.assert_allclose(fans[6][1][: one.sizes["year"]], one["draws_catch"][0], 1e-3, 1e-6)
        choose(page, "Scale", "Against reference points")
        np.testing.assert_allclose(traces(page, "fans")[15][1], one["quantile_f_fmsy"].sel(quantile=0.5), 1e-3)

        choose(page, "Period", "short (years 1 to 5)")
        choose(page, "Statistic", "SSB, of unfished")
        box = page.evaluate("byId('boxes-chart').data[0]")
        each = results.dataset["replicate_ssb_b0"].sel(scenario=2, period="short")
        drawn = [box[part][0] for part in ("lowerfence", "q1", "median", "q3", "upperfence")]
        np.testing.assert_allclose(drawn, each.quantile(QUANTILES), 1e-3)
        fifth, (dots, median) = one.isel(year=-26), traces(page, "kobe")
        np.testing.assert_allclose(dots[0], fifth["draws_ssb"] / fifth["draws_bmsy"], 1e-3)
        np.testing.assert_allclose(median, [fifth[f"quantile_{name}"][2:3] for name in ("ssb_bmsy", "f_fmsy")], 1e-3)
        page.click("#reset")
        choose(page, "● Procedure to compare", "None")
        assert len(listed(page)) == 6 and len(traces(page, "risk")) == 2


@pytest.mark.parametrize("models", ["worst", "weighted"])
def test_the_page_pools_tuned_procedures_and_sets_as_the_ranking_does(opened, models):
    levels = [
        {"operating_model.label": "Base", "operating_model.weight": 3, "fishery.history_f": 1},
        {"operating_model.label": "Depleted", "fishery.history_f": 2},
        {"operating_model.label": "Poor", "operating_model.set": "robustness", "stock.steepness": 0.4},
    ]
    bounds = [{"statistic": "kobe_green", "at_least": 0.1}]
    settings = {
        "first_year": 1990,
        "objectives": {"models": models, "risk_limit": 0.5, "periods": ["medium", "long"], "bounds": bounds},
        "grid": [{"models": levels, "procedure.rule": ["1-over-2", "constant-effort"]}],
        "tuning": {"setting": "procedure.multiplier", "range": [0.5, 1]},
    }
    results = mse.run(ANCHOVY | settings, jobs=1)
    ranking, tests = rank_procedures(results._candidates), robustness(results._candidates)
    assert ranking["tuned"].any()
    with opened(results) as page:
        shown = table(page, "Performance of each procedure").iloc[:, 1:3]
        np.testing.assert_allclose(shown, ranking[["risk3", "yield_msy"]], 1e-6)
        shown = table(page, "Ranking")
        assert (shown["Meets the objectives?"] == "Yes").tolist() == ranking["meets_objectives"].tolist()
        np.testing.assert_allclose(shown.filter(like="Risk 3 at most 50%").max(axis=1), ranking["risk"])
        np.testing.assert_allclose(table(page, "Robustness tests")["Change in Risk 3"], tests["risk_change"])
        assert "robustness test" in page.text_content(".lead") and traces(page, "fans")[3][0][0] == 1990
        choose(page, "Operating model", "Poor")
        np.testing.assert_allclose(table(page, "Performance of each procedure").iloc[:, 2], tests["yield_msy"], 1e-6)


def test_results_of_the_first_release_give_a_whole_page(opened, released):  # noqa: F811
    with opened(mse.load(released)) as page:
        assert all(traces(page, chart) for chart in ("tradeoff", "fans", "risk", "kobe", "boxes"))
        assert "Run the experiment again" in page.text_content("#quadrants-chart")
        assert not re.search(r"\b(nan|undefined)\b", page.inner_text("main"), re.IGNORECASE)


def test_it_fits_a_phone_and_charts_can_be_saved(opened, results):
    with opened(results) as page:
        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_function("() => byId('boxes-chart').layout.width < 390")
        page.evaluate(DRAWN)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert downloaded(page, "PNG: Kobe plot").read_bytes().startswith(b"\x89PNG")
        assert "No. 1: " in downloaded(page, "SVG: Risk by year").read_text(encoding="utf-8")


def test_names_stay_text_and_failures_are_listed(opened):
    title = " ".join(NAMES)
    levels = [{"rule": greedy, "parameters": {NAMES[0]: value}} for value in (*NAMES, "boom")]
    results = mse.run(ANCHOVY | {"name": title, "periods": {title: [1, 30]}, "grid": [{"procedure": levels}]}, jobs=1)
    section = Section(title, title, {title: pd.DataFrame({title: [title], "x": [0.123456]})}, {title: notice(title)})
    sections(results)["tuning"] = section
    sections(results)["skill"] = Section("More", tables={"Formulas": pd.DataFrame({"=x": FORMULAS})})
    with opened(results, risk_limit=1) as page:
        assert page.title() == page.text_content("h1") == page.text_content("#section-1 h2") == title
        assert page.locator("#section-1 td").all_text_contents() == [title, "0.1235"]
        assert page.evaluate("document.querySelector('#section-1 img').naturalWidth") > 0
        assert NAMES[0] in page.text_content("#failures td:last-child")
        assert page.locator(".verdict").all_text_contents() == ["Yes"] * 5 + ["Failed"]
        for place in ("#filters", "#score-table", "#settings", "#quota-chart", "#ranking"):
            assert all(name in page.text_content(place) for name in NAMES), place
        assert NAMES[0] in page.text_content("#fans-chart")
        for chart, curve in {"tradeoff": 1, "kobe": 4, "risk": 0, "quota": 0}.items():
            page.evaluate(f"Plotly.Fx.hover('{chart}-chart', [{{curveNumber: {curve}, pointNumber: 0}}])")
            assert NAMES[0] in page.text_content(f"#{chart}-chart .hovertext")
        assert table(page, title).to_dict("list") == {title: [title], "x": [0.123456]}
        assert table(page, "Formulas")["'=x"].tolist() == [as_text(text) for text in FORMULAS]
        assert page.locator("b").count() == 0 and page.locator("script").count() == 3


def test_one_failed_scenario_alone_still_gives_a_page(opened):
    results = mse.run(ANCHOVY | {"procedure.rule": greedy, "procedure.parameters.x": "boom"}, jobs=1)
    with opened(results) as page:
        assert "every scenario failed" in page.text_content("#answer h2")
        assert page.locator(".empty").count() == 8


def test_one_replicate_unequal_lengths_and_thinning_are_explained(opened, monkeypatch):
    grid = [{"projection_years": [3], "procedure.rule": ["no-fishing"]}, {"projection_years": [12, 13]}]
    monkeypatch.setattr(details, "MOST_BYTES", 4250)
    with opened(mse.run(ANCHOVY | {"replicates": 1, "grid": grid}, jobs=1), period="medium") as page:
        answer = page.inner_text("#answer")
        assert "single replicate" in answer and "no such period: 1" in answer and "nan" not in answer.lower()
        assert "not for the other 1" in page.inner_text("#thinned")
        assert traces(page, "risk")[0][0][-1] == 12 and listed(page) == [2, 3]
        choose(page, "procedure.rule", "no-fishing")
        assert listed(page) == [] and page.locator(".empty").count() == 8


def test_the_answer_owns_up_to_fewer_models_and_riskier_periods(tmp_path):
    grid = [{"fishery.history_f": [2], "procedure.rule": ["no-fishing"]}, {"fishery.history_f": [1, 2]}]
    results = mse.run(ANCHOVY | {"grid": grid}, jobs=1)
    results.dataset["risk3"].load().values[...] = [[0.4, 0, 0], [0.5] * 3, [0.5] * 3]
    write_report(results, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1 of the 2 procedures keeps the risk within 5% where tried, but none in all 2 operating models." in text
    assert "over the limit: 40.0% in “short”." in text


@pytest.mark.parametrize("options", [{"period": "never"}, {"risk_limit": 5}])
def test_bad_options_write_nothing(results, tmp_path, options):
    with pytest.raises(mse.InputError, match=next(iter(options))):
        write_report(results, tmp_path / "report.html", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("steepness", [0.75, {"distribution": "uniform", "low": 0.5, "high": 0.9}])
def test_the_kobe_figure_shows_the_spread_of_replicates(steepness):
    results = mse.run(ANCHOVY | {"stock.steepness": steepness}, jobs=1)
    across, up, dots = mse.plot_kobe(results).axes[0].collections[-3:]
    points, data = np.asarray(dots.get_offsets()), results.dataset.sel(scenario=1, period="long")
    np.testing.assert_allclose(points.mean(axis=0), [data["ssb_bmsy"], data["f_fmsy"]], 1e-5)
    bars = np.c_[across.get_segments()[0][:, 0], up.get_segments()[0][:, 1]]
    np.testing.assert_allclose(bars, np.quantile(points, (0.05, 0.95), axis=0), 1e-5)
