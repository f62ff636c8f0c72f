"""Tuning one setting of an index rule over six operating models: python -m tests.benchmarks.tuning"""

import itertools
import statistics
import tempfile
import time
from pathlib import Path

import mse
from tests.benchmarks.measure import report, run_command

EXPERIMENT = """
replicates = 1000
projection_years = 30
management.calendar = "in-year"
procedure = { rule = "1-over-2", cap = [0.8, 0.8] }
tuning = { setting = "procedure.multiplier", range = [0.5, 1.5] }

[[grid]]
stock.preset = ["anchovy-like", "sardine-like"]
fishery.history_f = [0.5, 1, 2]
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        path, seeds, walls, cpus = Path(folder, "tuning.toml"), itertools.count(1), [], []
        path.write_text(EXPERIMENT)
        for _ in range(6):  # A new seed each time, so that no history is reused.
            wall, cpu = time.perf_counter(), time.process_time()
            found = mse.tune(path, jobs=1, settings={"seed": next(seeds)})
            walls.append(time.perf_counter() - wall)
            cpus.append(time.process_time() - cpu)
        command = run_command("run", path, "--out", Path(folder, "out"), "--jobs", 1)
    print(found.summary)
    report("mse.tune, six models, 1,000 replicates, wall seconds", statistics.median(walls[1:]), at_most=5)
    report("  CPU seconds", statistics.median(cpus[1:]))
    report("  the first call of a program, wall seconds", walls[0], at_most=5)
    report("  the first call of a program, CPU seconds", cpus[0])
    report("  candidates tried", len(found.tables["tuning-candidates"]))
    report("mse run, with start-up, figures and report, wall seconds", command.wall)
    report("  CPU seconds", command.cpu)


if __name__ == "__main__":
    main()
