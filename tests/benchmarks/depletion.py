"""The depletion methods' speed: `python -m tests.benchmarks.depletion`."""

from functools import partial

from procedures.estimators.depletion.method import Depletion
from procedures.estimators.depletion.regressions import Leslie
from tests.benchmarks.measure import cpu_seconds, report
from tests.support import observed
from tests.validation.depletion import OCTOPUS, of_file

if __name__ == "__main__":
    squid, monthly = of_file("squid_daily"), of_file("monthly_a")
    for name, method, data in (
        ("Leslie, 47 days", Leslie(first_step=40, last_step=86), squid),
        ("squid, two given pulses, with profiles", Depletion(step_m=0.011, pulses=(37, 104)), squid),
        ("squid, pulses chosen", Depletion(step_m=0.011), squid),
        ("monthly, pulses chosen", Depletion(step_m=0.027), monthly),
        ("monthly, pulses chosen, all free", Depletion(step_m=0.027, estimate_m=True, beta="estimated"), monthly),
    ):
        report(f"{name}: CPU ms", 1000 * cpu_seconds(partial(method.assess, data)), at_most=50)
    data = observed(OCTOPUS | {"replicates": 100}, "steps", "life_history")[1]
    report("in a procedure, 60 months: CPU ms a fit", 10 * cpu_seconds(partial(Depletion().estimate, data)), at_most=50)
