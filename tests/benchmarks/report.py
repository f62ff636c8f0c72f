"""The report's cost, size and load time: python -m tests.benchmarks.report [RESULTS-FOLDER]

Without a folder it runs the short-lived study, which the targets are for. It needs Linux.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.benchmarks.measure import report, run_command
from tests.mse.views.test_report import DRAWN, FLAGS

WRITE = """
import sys, time, mse
results = mse.load(sys.argv[1])
start = time.process_time()
from mse.views.report.page import write_report
write_report(results, sys.argv[2])
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024 / 1e6
print(time.process_time() - start, time.process_time(), peak)
"""


def load_seconds(browser, path, problems):
    """The times from asking for the page until it has loaded, and until every chart is drawn."""
    with browser.new_page(offline=True) as page:
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: request.url == path.as_uri() or problems.append(request.url))
        start = time.perf_counter()
        page.goto(path.as_uri())
        loaded = time.perf_counter() - start
        page.evaluate(DRAWN)
        return loaded, time.perf_counter() - start


def main(folder=None):
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        if folder is None:
            run_command("run", "short-lived", "--out", folder := f"{scratch}/study")
        path, problems = Path(scratch, "report.html"), []
        own, whole, peak = map(float, subprocess.check_output([sys.executable, "-c", WRITE, folder, path]).split())
        report("writing the report, with its imports, CPU seconds", own, at_most=1.5)
        report("  with starting Python and opening the results", whole)
        report("  MB in that process", peak, at_most=300)
        report("its size, MB", path.stat().st_size / 1e6, at_most=15)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        loaded, drawn = zip(*(load_seconds(browser, path, problems) for _ in range(5)), strict=True)
        report("loading it, median wall seconds", statistics.median(loaded), at_most=3)
        report("  and drawing every chart", statistics.median(drawn), at_most=3)
        report("console errors and network requests", len(problems), at_most=0)


if __name__ == "__main__":
    main(*sys.argv[1:])
