"""Fitting western Channel plaice, and running it again: python -m tests.benchmarks.conditioning"""

import tempfile
import time
from pathlib import Path

from mse.conditioning.conditioner import Conditioner
from mse.experiment.experiment import read_experiment
from tests.benchmarks.measure import report
from tests.validation.conditioning import PLAICE_RANGES, fitted, plaice


def main():
    settings = plaice() | PLAICE_RANGES
    fitted(settings | {"replicates": 2})
    world = read_experiment(settings | {"replicates": 1000}).scenarios[0].world
    with tempfile.TemporaryDirectory() as folder:
        for name, limit in (("CPU seconds to fit 1,000 replicates", 30), ("the same, on a rerun", 0.5)):
            start = time.process_time()
            Conditioner(Path(folder), stores=True).conditioned(world)
            report(name, time.process_time() - start, at_most=limit)


if __name__ == "__main__":
    main()
