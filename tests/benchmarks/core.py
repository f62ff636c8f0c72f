"""The loop's speed beside its NumPy twin, and the command's: python -m tests.benchmarks.core"""

import os
import tempfile

from mse.loop.scores import summarise
from mse.loop.simulation import simulate
from tests.benchmarks.measure import cpu_seconds, report, run_command
from tests.support import ANCHOVY, model, scenario
from tests.twins.short_lived import Twin


def main():
    settings = ANCHOVY | {"replicates": 1000, "management.calendar": "in-year", "procedure.cap": [0.8, 0.8]}
    case, twin = scenario(settings), Twin(model(settings).streams, "in-year")
    seconds = cpu_seconds(lambda: summarise(case, simulate(case)), repeats=200)
    report("1-over-2 anchovy, replicate-years per CPU second", 30_000 / seconds, at_least=3_000_000)
    report("  its NumPy twin", 30_000 / cpu_seconds(lambda: twin.project((0.8, 0.8)).scores()))

    with tempfile.TemporaryDirectory() as folder:
        options = {"env": os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}}
        cold, warm = (run_command("run", "demo", "--out", f"{folder}/{name}", **options) for name in "ab")
        study = run_command("run", "short-lived", "--out", f"{folder}/study", **options)
    report("first-run compilation, wall seconds", cold.wall - warm.wall, at_most=20)
    report("mse run demo, wall seconds", warm.wall)
    report("mse run short-lived, CPU seconds", study.cpu, at_most=30)
    report("mse run short-lived, wall seconds", study.wall, at_most=20)
    report("mse run short-lived, MB in the largest process", study.megabytes, at_most=1000)
    report("mse --help, wall seconds", run_command("--help").wall, at_most=0.5)


if __name__ == "__main__":
    main()
