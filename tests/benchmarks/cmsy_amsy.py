"""The speed of CMSY and AMSY: python -m tests.benchmarks.cmsy_amsy"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from procedures.estimators.amsy.method import Amsy
from procedures.estimators.cmsy.method import Cmsy
from procedures.settings import ProcedureError
from tests.benchmarks.measure import cpu_seconds, report
from tests.procedures.support import observed as stock
from tests.support import observed

STOCKS = 20


def simulated(years):
    """The catches and index of plaice, fished up to 1.5 FMSY."""
    world = {"stock.preset": "plaice", "replicates": STOCKS, "projection_years": 1, "fishery.history_years": years}
    world |= {"fishery.history": "ramp", "fishery.history_ramp_years": 20, "fishery.history_f": 1.5}
    return observed(world | {"observation.index_cv": 0.2, "observation.catch_cv": 0.1}, "catch", "index")[1]


def hopeless(years):
    """Catches that end too high for `end_depletion` below, and an index that leaps: every pass is made, in vain."""
    return stock(index=np.where(np.arange(years) < years - 3, 1, 100), catch=np.full(years, 100))


def full_fit(method, data):
    with suppress(ProcedureError):
        method.assess(data)


def main():
    print("CPU milliseconds for a stock")
    impossible = {"cmsy": {"end_depletion": (1.4, 1.5)}, "amsy": {}}
    for name, kind, target in (("cmsy", Cmsy, 300), ("amsy", Amsy, 100)):
        usual, longest = kind(resilience="medium"), kind(resilience="medium", **impossible[name])
        data = simulated(30)
        ones = [replace(stock(*series), seeds=data.seeds) for series in zip(data.index, data.catch, strict=True)]
        times = [1000 * cpu_seconds(partial(full_fit, usual, one), 3) for one in ones]
        report(f"{name}, full fit, 30 years, median of {STOCKS}", np.median(times), at_most=target)
        seconds = cpu_seconds(partial(full_fit, longest, hopeless(30)), 5)
        report(f"{name}, full fit, 30 years, no viable pair", 1000 * seconds, at_most=target)
        for years in (30, 60):
            seconds = cpu_seconds(partial(usual.estimate, simulated(years)), 3) / STOCKS
            report(f"{name} in the loop, {years} years", 1000 * seconds, at_most=50)
        seconds = cpu_seconds(partial(longest.estimate, hopeless(60)), 5)
        report(f"{name} in the loop, 60 years, no viable pair", 1000 * seconds, at_most=50)


if __name__ == "__main__":
    main()
