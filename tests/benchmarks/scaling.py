"""How a run scales with workers and with scenarios: python -m tests.benchmarks.scaling"""

import tempfile
from pathlib import Path

from tests.benchmarks.measure import report, run_command
from tests.support import ROOT

ONE_SLOW_SCENARIO = 'replicates = 4000\nstock.preset = "anchovy-like"\nprocedure.rule = "slow.py:rule"\n'
SLOW_RULE = "def rule(data):\n    return [0.2 * index + 0 * sum(range(50_000)) for index in data.index[:, -1]]\n"


def main():
    study = (ROOT / "experiments" / "short-lived.toml").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tenfold = study.replace("[[grid]]", f"[[grid]]\nseed = {list(range(1, 11))}")
        (folder / "tenfold.toml").write_text(tenfold, encoding="utf-8")
        (folder / "slow.toml").write_text(ONE_SLOW_SCENARIO)
        (folder / "slow.py").write_text(SLOW_RULE)

        def run(source, jobs):
            return run_command("run", source, "--jobs", jobs, "--out", f"{source}-{jobs}", cwd=folder)

        usual, large = run("short-lived", 2), run("tenfold.toml", 2)
        report("14,580 scenarios, wall seconds", large.wall)
        report("  as a multiple of 1,458 scenarios", large.wall / usual.wall, at_most=11)
        report("  MB in the largest process", large.megabytes, at_most=1000)
        report("  two workers' speed over one's", run("tenfold.toml", 1).wall / large.wall, at_least=1.8)
        report("  cores kept busy by two workers", large.cpu / large.wall)
        one, two = run("slow.toml", 1), run("slow.toml", 2)
        report("one slow scenario on one worker, wall seconds", one.wall)
        report("  two workers' speed over one's", one.wall / two.wall, at_least=1.8)
        report("  cores kept busy by two workers", two.cpu / two.wall)


if __name__ == "__main__":
    main()
