"""The speed of catch-curve, powell-wetherall and elefan: `python -m tests.benchmarks.classical_lengths`."""

from dataclasses import replace

import numpy as np

from procedures.estimators.catch_curve import CatchCurve
from procedures.estimators.elefan.method import Elefan
from procedures.estimators.powell_wetherall import PowellWetherall
from tests.benchmarks.measure import cpu_seconds, report
from tests.validation.classical_lengths import cohorts, sampled
from tests.validation.equilibrium import equilibrium_data


def main():
    exact, _ = equilibrium_data()
    data = sampled(exact, 1000, 1)
    for name, method in (("catch-curve", CatchCurve()), ("powell-wetherall", PowellWetherall())):
        report(f"{name}, one year with intervals, CPU ms", 1000 * cpu_seconds(lambda m=method: m.assess(data)))
    values = np.concatenate([sampled(exact, 1000, seed).lengths.values for seed in range(1000)])
    lengths = replace(data.lengths, values=values, sample_size=values.sum(axis=2))
    batch = replace(data, replicates=1000, lengths=lengths)
    report("catch-curve in the loop, CPU µs a replicate", 1000 * cpu_seconds(lambda: CatchCurve().estimate(batch)))
    for months in (12, 36, 120):
        data = cohorts(1, times=2010 + (np.arange(months) + 0.5) / 12)
        seconds = cpu_seconds(lambda data=data: Elefan().assess(data), 3)
        report(f"elefan, {months} samples, 200 resamples, CPU s", seconds, at_most=2)
        seconds = cpu_seconds(lambda data=data: Elefan(seasonal=True, resamples=0).assess(data), 3)
        report(f"seasonal elefan, {months} samples, the search, CPU s", seconds, at_most=3)
        seconds = cpu_seconds(lambda data=data: Elefan(seasonal=True).assess(data), 3)
        report(f"seasonal elefan, {months} samples, 200 resamples, CPU s", seconds)


if __name__ == "__main__":
    main()
