"""SPiCT's speed: `python -m tests.benchmarks.spict`."""

from functools import partial

from procedures.estimators.spict.method import Spict
from tests.benchmarks.measure import cpu_seconds, report
from tests.validation.spict import simulated

if __name__ == "__main__":
    times = [cpu_seconds(partial(Spict().assess, simulated(1, seed=seed)[0]), 3) for seed in range(10)]
    report("SPiCT, 30 years, step 1/16, with residuals and checks: mean CPU s", sum(times) / 10, at_most=0.6)
    report("the slowest of those 10 stocks", max(times), at_most=0.6)
    for years in (30, 60):
        seconds = cpu_seconds(partial(Spict().estimate, simulated(50, years)[0]), 3)
        report(f"SPiCT in a procedure, {years} years: CPU ms a fit", 1000 * seconds / 50, at_most=50)
