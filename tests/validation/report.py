"""Every control and download of a report, by keyboard: python -m tests.validation.report RESULTS-FOLDER..."""

import csv
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from PIL import Image
from playwright.sync_api import sync_playwright

import mse
from tests.mse.views.test_report import DRAWN, FLAGS, LOCAL

SHOWN = """JSON.stringify([document.querySelector(".explore > div").textContent,
    [...document.querySelectorAll(".chart")].map((chart) => chart.data)])"""


def use_choices(page):
    """Step each list by one, which must change what is shown."""
    for place in range(count := page.locator("select").count()):
        select, before = page.locator("select").nth(place), page.evaluate(SHOWN)
        at, size, name = select.evaluate("list => [list.selectedIndex, list.length, list.name]")
        select.press("ArrowUp" if at else "ArrowDown")
        page.evaluate(DRAWN)
        assert size == 1 or page.evaluate(SHOWN) != before, f"{name} changed nothing"
        assert page.evaluate("document.activeElement.name") == name, f"{name} lost the focus"
        page.press("#reset", "Enter")
        page.evaluate(DRAWN)
    return count


def use_buttons(page):
    page.press("#all-scores", "Space")
    buttons = page.locator("button:visible:enabled:not([aria-label], #reset, th button)").element_handles()
    for button in buttons:
        before = page.inner_text("main")
        button.press("Enter")
        assert page.inner_text("main") != before, f"{button.inner_text()} changed nothing"
    return len(buttons)


def use_downloads(page):
    for button in (buttons := page.locator("button[aria-label^=Download]:visible").all()):
        with page.expect_download() as saved:
            button.press("Enter")
        path, kind = saved.value.path(), Path(saved.value.suggested_filename).suffix
        if kind == ".png":
            assert Image.open(path).convert("L").getextrema()[0] < 100
        elif kind == ".svg":
            assert ElementTree.parse(path).getroot().tag.endswith("svg")
        else:
            with path.open(encoding="utf-8-sig", newline="") as file:
                assert len({len(row) for row in csv.reader(file)}) == 1
        page.wait_for_timeout(120)  # Chromium drops downloads beyond ten a second.
    return len(buttons)


def check(browser, path, width):
    problems = []
    with browser.new_page(offline=True, viewport={"width": width, "height": 900}) as page:
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on(
            "request", lambda request: request.url.startswith((*LOCAL, path.as_uri())) or problems.append(request.url)
        )
        page.goto(path.as_uri())
        page.evaluate(DRAWN)
        for summary in page.locator("details:not([open]) > summary").element_handles():
            summary.press("Enter")
        counts = use_choices(page), use_buttons(page), use_downloads(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not problems, problems
    return "{} lists, {} buttons and {} downloads work".format(*counts)


def main(*folders):
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        for folder in folders:
            path = mse.write_report(folder, Path(scratch, "report.html"), overwrite=True)
            for width in (1280, 390):
                print(f"{folder}, {width} pixels: {check(browser, path, width)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
