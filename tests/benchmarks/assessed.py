"""An assessed stock against a made-up one with as many ages: python -m tests.benchmarks.assessed"""

from mse.loop.scores import summarise
from mse.loop.simulation import SharedWork, simulate
from tests.benchmarks.measure import cpu_seconds, report
from tests.mse.conditioning.made_up import ASSESSED
from tests.support import COD, scenario

SIZE = {"replicates": 1000, "projection_years": 50, "procedure.rule": "2-over-3"}


def seconds(settings):
    case, shared = scenario(settings | SIZE), SharedWork()
    return cpu_seconds(lambda: summarise(case, simulate(case, shared=shared)), 41)


def main():
    made_up = seconds(COD | {"stock.max_age": 8, "stock.recruitment_age": 1, "fishery.history_years": 30})
    report("an assessed stock's speed, as a share of a made-up one's", made_up / seconds(ASSESSED), at_least=0.7)
    resampled = ASSESSED | {"stock.resample_biology": True, "fishery.resample_selectivity": True}
    report("the same, with resampled biology and selectivity", made_up / seconds(resampled), at_least=0.7)


if __name__ == "__main__":
    main()
