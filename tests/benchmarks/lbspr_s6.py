"""The speed of LB-SPR and S6: `python -m tests.benchmarks.lbspr_s6`."""

from dataclasses import replace
from functools import partial

import numpy as np

from procedures.estimators.lbspr.method import Lbspr
from procedures.estimators.s6.method import S6
from tests.benchmarks.measure import cpu_seconds, report
from tests.validation.equilibrium import equilibrium_data
from tests.validation.lbspr_s6 import sampled


def milliseconds(estimator, data):
    return 1000 * cpu_seconds(partial(estimator.estimate, data), 5) / data.replicates


if __name__ == "__main__":
    for width in (5, 2, 1):
        data = sampled(
            equilibrium_data(1, {"stock.length_cv": 0.1, "observation.length_class_width": width})[0], 200, 100
        )
        report(f"LB-SPR, classes of Linf/{100 // width}: CPU ms a fit", milliseconds(Lbspr(), data), at_most=2)
        if width == 2:
            drawn = replace(data, life_history=replace(data.life_history, linf=np.linspace(98, 102, 100)))
            report("  with its own life history in each replicate", milliseconds(Lbspr(), drawn), at_most=2)
            report("  package convention", milliseconds(Lbspr(convention="package"), data), at_most=2)
            report("  age-structured", milliseconds(Lbspr(form="age-structured"), data), at_most=2)
            report("S6, classes of Linf/50, with log SDs: CPU ms a fit", milliseconds(S6(), data), at_most=5)
            report("  Winf estimated", milliseconds(S6(winf="estimate"), data), at_most=5)
            report("  one year with intervals, CPU s", cpu_seconds(partial(S6().assess, sampled(data, 200, 1)), 3))
