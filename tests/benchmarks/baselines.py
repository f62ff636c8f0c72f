"""The speed of prior-only and dcac on 30 years of catch: `python -m tests.benchmarks.baselines`."""

from dataclasses import replace

import numpy as np

from procedures.data import Data, LifeHistory, Series
from procedures.estimators.dcac import Dcac
from procedures.estimators.prior_only import PriorOnly
from tests.benchmarks.measure import cpu_seconds, report


def main():
    catches = Series(values=np.interp(np.arange(30), [0, 12, 29], [10, 100, 30])[None], first_year=1)
    life, seeds = LifeHistory(m=np.array([0.15])), np.ones(1, np.uint64)
    data = Data(replicates=1, year=31, advice_year=32, catches=catches, life_history=life, seeds=seeds)
    for name, method in (("prior-only", PriorOnly()), ("dcac", Dcac())):
        for label, fit in (("full fit", method.assess), ("first fit in the loop", method.estimate)):
            seconds = cpu_seconds(lambda fit=fit: fit(replace(data, memory={})))
            report(f"{name}, {label}, CPU ms", 1000 * seconds, at_most=50)


if __name__ == "__main__":
    main()
