"""The speed of `sca` and `catch-length`: `python -m tests.benchmarks.catch_at_age`."""

from dataclasses import replace
from functools import partial

from mse.experiment.experiment import read_experiment
from mse.loop.simulation import simulate
from procedures.estimators.catch_at_age.method import CatchLength, Sca
from tests.benchmarks.measure import cpu_seconds, report
from tests.validation.catch_at_age import observe, rudd

REPLICATES, RUNS = 8, 180  # 3 rules × (7 × 9 levels + the base), less the four unbiased levels that are the base.


class Spy(Sca):
    """Keeps each decision's data, with the warm starts that it was handed."""

    def estimate(self, data):
        SEEN.append((data, dict(self.memory(data).get("starts", {}))))
        return super().estimate(data)


def again(estimator, data, starts):
    estimator.estimate(replace(data, memory={"estimator": {"starts": dict(starts)} if starts else {}}))


if __name__ == "__main__":
    SEEN = []
    scenario = read_experiment("marlin-information").scenarios[0]
    sca = scenario.procedure.estimator
    simulate(replace(scenario, procedure=replace(scenario.procedure, estimator=Spy(**dict(sca)))), range(REPLICATES))
    for name, decision, target in (("cold, 40", 0, None), ("warm, 64", 6, 10), ("warm, 88", -1, 10)):
        seconds = cpu_seconds(partial(again, sca, *SEEN[decision]))
        report(f"sca in marlin-information, {name} years: CPU ms a fit", 1000 * seconds / REPLICATES, at_most=target)
    seconds = cpu_seconds(partial(simulate, scenario, range(REPLICATES)), 5)
    report(
        "marlin-information, if every run cost as much as its base: CPU minutes",
        seconds * 128 / REPLICATES * RUNS / 60,
        at_most=60,
    )
    data = observe(rudd(30, 0.17, 0.4, 200, 4) | {"observation.length_first_year": 81}, "lengths")[0]
    seconds = cpu_seconds(partial(again, CatchLength(), data, {}), 3)
    report("catch-length, cold, 100 years, 30 ages, 20 years of lengths: CPU ms", 1000 * seconds / 4)
