"""This checkout's cost as a share of a commit's: python -m tests.benchmarks.against COMMIT [ROW...]

The two take turns, each with its kernels and its Python compiled, and the least of several tries counts. A commit is
unpacked once, under the temporary folder, where its compiled kernels stay for the next time.
"""

import argparse
import compileall
import io
import os
import shutil
import subprocess
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from fishmse_common import PACKAGES
from tests.benchmarks import scaling
from tests.benchmarks.measure import Usage, report, run_command
from tests.support import ROOT

FISHED = """
projection_years = 30
stock.preset = "plaice"
fishery = { history = "ramp", history_years = 30, history_ramp_years = 20, history_f = 1.5, history_f_cv = 0.15 }
observation = { index_cv = 0.2, index_selectivity = "fishery", catch_cv = 0.1 }
management.advice_interval = 3
"""
MEASURED = """
projection_years = 40
stock = { preset = "nephrops", recruitment_sd = 0.2 }
fishery = { history = "ramp", history_years = 30, history_ramp_years = 15, history_f = 2 }
observation.length_samples = 500
management.advice_interval = 2
"""
RFB = """
replicates = 500
projection_years = 50
management.calendar = "interim"
observation = { index_lag = 1, index_first_year = 76, length_first_year = 76 }
procedure = { rule = "rfb", m_k = 1.5 }
[[grid]]
stock.preset = ["thornback-ray", "pollack", "plaice", "brill"]
fishery.history = ["one-way", "random"]
"""
IN_THE_LOOP = {
    "spict": (FISHED + 'procedure = { rule = "ices-fractile", estimator = "spict" }', 100, 10),
    "bsm": (FISHED + 'procedure = { rule = "ramped-f", estimator = "bsm" }', 100, 10),
    "cmsy++": (FISHED + 'procedure = { rule = "ramped-f", estimator = "cmsy++" }', 100, 10),
    "sca": (None, 256, 13),
    "lbspr": (MEASURED + 'procedure = { rule = "step-to-target", estimator = "lbspr" }', 1000, 20),
}
"""A scenario of catch-methods, marlin-information or length-methods, its replicates, and its decisions."""
FEW = 2


def unpacked(commit):
    """The folder that holds a commit's files."""
    name = subprocess.check_output(["git", "rev-parse", "--verify", f"{commit}^{{commit}}"], cwd=ROOT, text=True)
    folder = Path(tempfile.gettempdir(), f"fishmse-{name.strip()}")
    if not folder.exists():
        content = io.BytesIO(subprocess.check_output(["git", "archive", name.strip()], cwd=ROOT))
        with tarfile.open(fileobj=content) as archive:
            archive.extractall(scratch := tempfile.mkdtemp(), filter="data")
        Path(scratch).rename(folder)
    return folder


class Comparison:
    """Runs commands on both versions. Every pair that it returns is (old, new)."""

    def __init__(self, old, folder, tries):
        self.trees, self.folder, self.tries = (old, ROOT), folder, tries
        self.bytes, self.megabytes = {}, 0
        for tree in self.trees:
            for package in PACKAGES:
                compileall.compile_dir(tree / package, quiet=2)

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def once(self, tree, *arguments):
        out = self.folder / "out"
        usage = run_command(*arguments, "--out", out, cwd=self.folder, env=os.environ | {"PYTHONPATH": str(tree)})
        self.bytes[tree] = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
        self.megabytes = max(self.megabytes, usage.megabytes if tree == ROOT else 0)
        shutil.rmtree(out)
        return usage

    def warm(self, *arguments):
        for tree in self.trees:
            self.once(tree, *arguments)

    def least(self, *arguments, tries=1):
        usages = [[self.once(tree, *arguments) for tree in self.trees] for _ in range(tries * self.tries)]
        return [Usage(*each) for each in np.min(usages, axis=0)]


def ratio(name, old, new, at_most=None):
    report(f"{name}: {new:,.4g} / {old:,.4g}", new / old, at_most=at_most, digits=3)


def times(name, usages, at_most):
    ratio(f"{name}, wall s", *(each.wall for each in usages), at_most)
    ratio("  CPU s of all its processes", *(each.cpu for each in usages))


def short_lived(both):
    study = both.trees[0] / "experiments" / "short-lived.toml"
    both.warm("run", study, "--jobs", 1, "--set", f"replicates={FEW}")
    times("run short-lived --jobs 1", both.least("run", study, "--jobs", 1), 0.48)
    ratio("the folder of short-lived, MB", *(both.bytes[tree] / 1e6 for tree in both.trees), 0.55)


def demo(both):
    both.warm("run", study := both.trees[0] / "experiments" / "demo.toml")
    times("run demo", both.least("run", study, tries=3), 0.6)


def assess(both):
    """A Schaefer stock that is fished down and recovers."""
    random, biomass, lines = np.random.default_rng(1), 1000.0, ["year,catch,index"]
    for year, rate in enumerate(np.interp(range(41), (0, 22, 32, 40), (0.03, 0.33, 0.12, 0.15)), 1980):
        catch, index = np.array([rate, 0.01]) * biomass * random.lognormal(0, 0.1, 2)
        lines.append(f"{year},{catch:.1f},{index:.3f}")
        biomass = (biomass + 0.4 * biomass * (1 - biomass / 1000) - catch) * random.lognormal(0, 0.05)
    both.warm("assess", "spict", file := both.write("series.csv", "\n".join(lines)))
    times("assess spict, 41 years", both.least("assess", "spict", file, tries=3), 0.6)


def fit(name, both):
    """What more replicates add to the whole process, so sampling and the loop count, and start-up does not."""
    text, replicates, decisions = IN_THE_LOOP[name]
    if text is None:
        marlin = (both.trees[0] / "experiments" / "marlin-information.toml").read_text(encoding="utf-8")
        text = marlin.partition("[[grid]]")[0] + 'rule = "msy"'
    command = "run", both.write("fits.toml", text), "--jobs", 1, "--set"
    both.warm(*command, "replicates=66")  # The planner's trials take up to 64.
    few, many = (both.least(*command, f"replicates={count}") for count in (FEW, FEW + replicates))
    each = (1000 * (more.cpu - less.cpu) / (replicates * decisions) for less, more in zip(few, many, strict=True))
    ratio(f"a fit of {name} in the loop, CPU ms", *each, 0.33)


def rfb(both):
    command = "run", both.write("rfb.toml", RFB), "--jobs", 1
    both.warm(*command, "--set", f"replicates={FEW}")
    times("rfb on yearly length samples, 8 scenarios", both.least(*command, tries=2), 0.45)
    both.write("rfb.toml", RFB + "procedure.multiplier = [0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 1]")
    times("the same with 7 multipliers, 56 scenarios", both.least(*command), 0.45)


ROWS = {
    "short-lived": short_lived,
    "demo": demo,
    "assess": assess,
    **{name: partial(fit, name) for name in IN_THE_LOOP},
    "rfb": rfb,
    "workers": lambda both: scaling.scenarios_and_workers(both.folder, partial(both.once, ROOT)),
    "tenfold": lambda both: scaling.replicates_and_years(partial(both.once, ROOT)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of: {', '.join(ROWS)}. Default: all")
    parser.add_argument("--tries", type=int, default=2, help="of each command; three times as many of quick ones")
    options = parser.parse_args()
    if unknown := set(options.rows) - ROWS.keys():
        parser.error(f"there is no row {unknown.pop()}. Use any of: {', '.join(ROWS)}")
    with tempfile.TemporaryDirectory() as folder:
        both = Comparison(unpacked(options.commit), Path(folder), options.tries)
        for row in options.rows or ROWS:
            ROWS[row](both)
        report("MB in the largest process of this checkout", both.megabytes, at_most=1000)


if __name__ == "__main__":
    main()
