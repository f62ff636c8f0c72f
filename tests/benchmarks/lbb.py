"""The speed of LBB on ten years of 1,000 simulated fish: `python -m tests.benchmarks.lbb`."""

from dataclasses import replace

from procedures.estimators.lbb.method import Lbb
from tests.benchmarks.measure import cpu_seconds, report
from tests.validation.equilibrium import equilibrium_data

REPLICATES, YEARS = 20, 10


def main():
    for width in (2, 0.7):
        settings = {"observation.length_samples": 1000, "observation.length_class_width": width}
        batch, _ = equilibrium_data(1, settings | {"replicates": REPLICATES})
        lengths = replace(batch.lengths, values=batch.lengths.values[:1, -YEARS:])
        one = replace(batch, replicates=1, lengths=lengths)
        for label, keys in (("default", {}), ("pile-up estimated", {"pile_up": "estimated"})):
            method, name = Lbb(**keys), f"lbb, {100 / width:.0f} classes, {label}"
            seconds = cpu_seconds(lambda method=method, batch=batch: method.estimate(batch), 5) / REPLICATES
            report(f"{name}: mode, CPU ms", 1000 * seconds, at_most=5)
            seconds = cpu_seconds(lambda method=method, one=one: method.assess(one), 3) / YEARS
            report(f"{name}: posterior, CPU ms a year", 1000 * seconds, at_most=200)


if __name__ == "__main__":
    main()
