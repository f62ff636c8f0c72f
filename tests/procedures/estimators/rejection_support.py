"""What the tests of CMSY and AMSY share."""

import numpy as np
import pandas as pd

from tests.procedures.support import observed
from tests.support import reference
from tests.validation.cmsy_amsy import TOLERANCES, differences, fit_case

R, K = 0.5, 1000.0


def _schaefer():
    biomass, harvest = [0.8 * K], np.minimum(np.linspace(0.05, 0.5, 30), 0.3)
    for rate in harvest[:-1]:
        biomass.append(biomass[-1] * (1 + R * (1 - biomass[-1] / K) - rate))
    return np.array(biomass), harvest * biomass


BIOMASS, CATCH = _schaefer()


def stock(index=BIOMASS, catch=CATCH, seeds=(1,)):
    return observed(index, catch, seeds=np.array(seeds, np.uint64))


def check_reference_case(method, name):
    """One fit from the authors' files, against each of their runs."""
    folder = reference("production")
    cases = list(pd.read_csv(folder / "expected.csv").query("method == @method and stock == @name").itertuples())
    estimates = fit_case(folder, cases[0])
    for case in cases:
        gaps = differences(estimates, case).abs()
        assert (gaps["estimate"] <= np.array(TOLERANCES[method])).all(), gaps
        assert (gaps[["low", "high"]] <= 25).all(axis=None), gaps
    return estimates.tables["priors"].set_index("prior"), cases[0]


def check_batch(method, index, catch):
    """The first of three replicates is hopeless; the others come out as they do alone."""
    together = method.checked_estimate(stock(index, catch, (1, 2, 3)))
    assert together.failed.tolist() == [True, False, False]
    for replicate in (1, 2):
        alone = method.estimate(stock(index[replicate], catch[replicate], (replicate + 1,))).as_factors()
        assert set(alone) == set(method.provides())
        assert all(values[0] == together.as_factors()[name][replicate] > 0 for name, values in alone.items())
