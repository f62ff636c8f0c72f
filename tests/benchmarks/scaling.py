"""How a run scales with workers, scenarios, replicates and years: python -m tests.benchmarks.scaling"""

import tempfile
from pathlib import Path

from tests.benchmarks.measure import report, run_command
from tests.support import ROOT

ONE_SLOW_SCENARIO = 'replicates = 4000\nstock.preset = "anchovy-like"\nprocedure.rule = "slow.py:rule"\n'
SLOW_RULE = "def rule(data):\n    return [0.2 * index + 0 * sum(range(50_000)) for index in data.index[:, -1]]\n"


def scenarios_and_workers(folder, run):
    study = (ROOT / "experiments" / "short-lived.toml").read_text(encoding="utf-8")
    tenfold = folder / "tenfold.toml"
    tenfold.write_text(study.replace("[[grid]]", f"[[grid]]\nseed = {list(range(1, 11))}"), encoding="utf-8")
    run("run", "short-lived", "--set", "replicates=2")  # It compiles the kernels.
    usual, large = run("run", "short-lived", "--jobs", 2), run("run", tenfold, "--jobs", 2)
    report("14,580 scenarios on two workers, wall seconds", large.wall)
    report("  as a multiple of 1,458 scenarios", large.wall / usual.wall, at_most=11)
    report("  MB in the largest process", large.megabytes, at_most=1000)
    report("  two workers' speed over one's", run("run", tenfold, "--jobs", 1).wall / large.wall, at_least=1.8)
    report("  cores kept busy by two workers", large.cpu / large.wall)


def replicates_and_years(run):
    """From a size at which the loop takes most of the time."""

    def demo(replicates, years):
        return run(
            "run", "demo", "--jobs", 1, "--set", f"replicates={replicates}", "--set", f"projection_years={years}"
        )

    demo(2, 50)
    usual = demo(10_000, 50)
    for name, large in (("replicates", demo(100_000, 50)), ("years", demo(10_000, 500))):
        report(f"ten times the {name}, as a multiple of the wall time", large.wall / usual.wall, at_most=11)
        report("  MB in the largest process", large.megabytes, at_most=1000)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*arguments):
            return run_command(*arguments, "--out", tempfile.mkdtemp(dir=folder), cwd=folder)

        scenarios_and_workers(folder, run)
        replicates_and_years(run)
        (folder / "slow.toml").write_text(ONE_SLOW_SCENARIO)
        (folder / "slow.py").write_text(SLOW_RULE)
        one, two = (run("run", "slow.toml", "--jobs", jobs) for jobs in (1, 2))
        report("one slow scenario on one worker, wall seconds", one.wall)
        report("  two workers' speed over one's", one.wall / two.wall, at_least=1.8)
        report("  cores kept busy by two workers", two.cpu / two.wall)


if __name__ == "__main__":
    main()
