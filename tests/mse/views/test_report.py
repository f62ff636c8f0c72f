"""The report, in headless Chromium."""

import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import mse
from mse.results.ranking import efficient_procedures
from mse.views.figures.style import notice
from mse.views.report import payload
from mse.views.report.page import write_report
from mse.views.sections.registry import sections
from mse.views.sections.section import Section
from procedures import needs
from tests.support import ANCHOVY

GRID = {"fishery.history_f": [1, 2], "procedure.rule": ["1-over-2", "2-over-3", "no-fishing"]}
NAMES = ["</script><b>", "=1+1", "$x$", "../x", "<!--<script>%{x}&lt;"]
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
            page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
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
    return [int(text) for text in page.locator("#score-table td:first-child").all_text_contents()]


def test_the_page_shows_the_results_and_follows_its_controls(opened, results):
    ranking, data = results.ranking(), results.dataset.sel(period="long")
    with opened(results) as page:
        assert page.locator(".ranking .name").all_text_contents() == ranking["procedure"].tolist()
        np.testing.assert_allclose(
            traces(page, "tradeoff")[0], efficient_procedures(ranking)[["risk3", "yield_msy"]].T, 1e-6
        )

        by_yield = (np.argsort(data["yield_msy"].values, kind="stable") + 1).tolist()
        page.click("#sort-yield_msy")
        assert listed(page) == by_yield
        page.click("#sort-yield_msy")
        assert listed(page)[:4] == by_yield[:1:-1]

        choose(page, "procedure.rule", "2-over-3")
        assert sorted(listed(page)) == [2, 5]
        choose(page, "fishery.history_f", "1")
        one = data.sel(scenario=2)
        assert listed(page) == [2] and "no-fishing" not in page.text_content("#settings")
        np.testing.assert_allclose(traces(page, "tradeoff")[1], [[one["risk3"]], [one["yield_msy"]]], 1e-6)
        np.testing.assert_allclose(traces(page, "kobe"), [[[one["ssb_bmsy"]], [one["f_fmsy"]]]], 1e-6)
        np.testing.assert_allclose(traces(page, "risk"), [[range(31), one["yearly_risk"][-31:]]], 1e-3)
        fans = traces(page, "fans")
        np.testing.assert_allclose(fans[4][1], one["quantile_ssb_b0"].sel(quantile=0.5), 1e-3)
        np.testing.assert_allclose(fans[7][1], one["trajectory_yield_msy"][0], 1e-3, 1e-6)

        choose(page, "Period", "short (years 1 to 5)")
        assert traces(page, "kobe")[0][1] == pytest.approx([results.dataset["f_fmsy"][1, 0].item()])
        page.click("#reset")
        choose(page, "● Procedure to compare", "None")
        assert len(listed(page)) == 6 and len(traces(page, "risk")) == 2


def test_names_stay_text_and_failures_are_listed(opened):
    title = " ".join(NAMES)
    levels = [{"rule": greedy, "parameters": {NAMES[0]: value}} for value in (*NAMES, "boom")]
    results = mse.run(ANCHOVY | {"name": title, "periods": {title: [1, 30]}, "grid": [{"procedure": levels}]}, jobs=1)
    section = Section(title, title, {title: pd.DataFrame({title: [title], "x": [0.123456]})}, {title: notice(title)})
    sections(results)["tuning"] = section
    with opened(results, risk_limit=1) as page:
        assert page.title() == page.text_content("h1") == page.text_content("#section-1 h2") == title
        assert page.locator("#section-1 td").all_text_contents() == [title, "0.1235"]
        assert page.evaluate("document.querySelector('#section-1 img').naturalWidth") > 0
        assert NAMES[0] in page.text_content("#failures td:last-child")
        assert page.locator(".verdict").all_text_contents() == ["Yes"] * 5 + ["Failed"]
        for place in ("#filters", "#score-table", "#settings", "#quota-chart", ".ranking"):
            assert all(name in page.text_content(place) for name in NAMES), place
        assert NAMES[0] in page.text_content("#fans-chart")
        for chart in ("tradeoff", "kobe", "risk", "quota"):
            page.evaluate(
                "id => Plotly.Fx.hover(id, [{curveNumber: +id.startsWith('trade'), pointNumber: 0}])", f"{chart}-chart"
            )
            assert NAMES[0] in page.text_content(f"#{chart}-chart .hovertext")
        assert page.locator("b").count() == 0 and page.locator("script").count() == 3


def test_one_failed_scenario_alone_still_gives_a_page(opened):
    results = mse.run(ANCHOVY | {"procedure.rule": greedy, "procedure.parameters.x": "boom"}, jobs=1)
    with opened(results) as page:
        assert "every scenario failed" in page.text_content("#answer h2")
        assert page.locator(".empty").count() == 6


def test_one_replicate_unequal_lengths_and_thinning_are_explained(opened, monkeypatch):
    grid = [{"projection_years": [3], "procedure.rule": ["no-fishing"]}, {"projection_years": [12, 13]}]
    monkeypatch.setattr(payload, "TRAJECTORY_BYTES", 4000)
    with opened(mse.run(ANCHOVY | {"replicates": 1, "grid": grid}, jobs=1), period="medium") as page:
        answer = page.inner_text("#answer")
        assert "single replicate" in answer and "no such period: 1" in answer and "nan" not in answer.lower()
        assert "not for the other 1" in page.inner_text("#thinned")
        assert traces(page, "risk")[0][0][-1] == 12 and listed(page) == [2, 3]
        choose(page, "procedure.rule", "no-fishing")
        assert listed(page) == [] and page.locator(".empty").count() == 6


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
