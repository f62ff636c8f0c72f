"""The speed of lbi and mean-length: `python -m tests.benchmarks.lbi_mean_length`."""

from functools import partial

import numpy as np

from procedures.data import Data, LifeHistory, MeanLengths
from procedures.estimators.lbi.method import Lbi
from procedures.estimators.mean_length.method import MeanLength
from tests.benchmarks.measure import cpu_seconds, report
from tests.support import COD, observed
from tests.twins.mean_length import with_changes

REPLICATES = 100


def main():
    random = np.random.default_rng(1)
    means = 126 - 96 * with_changes([0.14, 0.31, 0.55], [15.3, 24.8], 40, 0.108, False) + random.normal(0, 3.5, (1, 40))
    series = MeanLengths(values=means, first_year=1, cutoff=np.array([30.0]))
    life = LifeHistory(linf=np.array([126.0]), k=np.array([0.108]))
    data = Data(replicates=1, year=41, advice_year=42, mean_lengths=series, life_history=life)
    for changes, target in ((2, 200), (3, None)):
        method = MeanLength(length_source="mean_length", max_change_points=changes)
        seconds = cpu_seconds(partial(method.assess, data), 5)
        report(f"mean-length, 40 years of means, 0 to {changes} changes, CPU ms", 1000 * seconds, at_most=target)

    world = COD | {"projection_years": 25, "fishery.history_f": 2}
    one, batch = (observed(world | {"replicates": n}, "lengths", "life_history", "effort")[1] for n in (1, REPLICATES))
    for label, method in (("mean-length with the check of Lc", MeanLength(change_points=2)), ("lbi", Lbi())):
        seconds = cpu_seconds(partial(method.assess, one), 5)
        report(f"{label}, {len(one.lengths.years)} years of frequencies, CPU ms", 1000 * seconds, at_most=200)
    for label, method in (("mean-length", MeanLength()), ("with effort", MeanLength(use_effort=True)), ("lbi", Lbi())):
        seconds = cpu_seconds(partial(method.estimate, batch), 5)
        report(f"{label}, in the loop, CPU µs a replicate", 1e6 * seconds / REPLICATES, at_most=1000)


if __name__ == "__main__":
    main()
