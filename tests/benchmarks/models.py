"""The speed of larger models, and how it scales: python -m tests.benchmarks.models"""

from mse.loop.scores import summarise
from mse.loop.simulation import simulate
from tests.benchmarks.measure import cpu_seconds, report
from tests.support import COD, scenario

BASE = COD | {"stock.max_age": 20, "replicates": 1000, "projection_years": 30, "procedure.rule": "2-over-3"}


def seconds(settings):
    case = scenario(BASE | settings)
    return cpu_seconds(lambda: summarise(case, simulate(case)))


def main():
    print("Replicate-years per CPU second, projection and scoring")
    report("20 ages with an index", 30_000 / seconds({}), at_least=1_500_000)
    lengths = {"procedure.rule": "rfb", "management.advice_interval": 1}
    report("20 ages with yearly samples of 200 lengths (rfb)", 30_000 / seconds(lengths), at_least=150_000)
    report("the length model with 50 classes", 30_000 / seconds({"stock.model": "length"}), at_least=300_000)
    for key, value in (("replicates", 10_000), ("projection_years", 300)):
        report(f"time at ten times the {key}, as a multiple", seconds({key: value}) / seconds({}), at_most=12)


if __name__ == "__main__":
    main()
