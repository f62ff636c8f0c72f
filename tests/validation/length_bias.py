"""The length methods on exact data, with one assumption broken at a time: `python -m tests.validation.length_bias`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from procedures.data import Data
from procedures.estimators.registry import ESTIMATORS, METHODS
from procedures.settings import ProcedureError
from procedures.tables.years import cut
from tests.validation.equilibrium import equilibrium_data

F_M = 1.5
CASES: dict[str, dict[str, Any]] = {
    "none": {},
    "length CV 0.1, known": {"stock.length_cv": 0.1},
    "length model": {"stock.model": "length", "stock.length_cv": 0.1, "stock.seasons": 4, "stock.length_classes": 100},
    "domed selectivity": {"fishery.selectivity": {"shape": "domed", "l50": 40, "l95": 46, "l50_falling": 75}},
    "M falls with size": {"stock.natural_mortality": "gislason"},
    "Linf 10% low": {"observation.linf_bias": 0.9},
    "Linf 10% high": {"observation.linf_bias": 1.1},
    "M 20% low": {"observation.m_bias": 0.8},
}
COLUMNS = (
    ("lbi", "f_m"),
    ("mean-length", "f_m"),
    ("catch-curve", "f_m"),
    ("lbspr", "f_m"),
    ("lbspr", "spr"),
    ("lbb", "f_m"),
    ("cohort", "f_m"),
    ("s6", "f_fmsy"),
)


def _last_years(data: Data, count: int = 3) -> Data:
    assert data.lengths is not None
    recent = cut(data.lengths, int(data.lengths.years[-count]), int(data.lengths.years[-1]))
    return replace(data, lengths=recent, efforts=None, catches=None)


def errors(settings: Mapping[str, Any]) -> dict[str, float]:
    """Each column's error in per cent, with the methods' default keys. NaN where a method refuses the data."""
    data, truth = equilibrium_data(F_M, settings)
    data, found = _last_years(data), {}
    for name, quantity in COLUMNS:
        try:
            estimate = METHODS[name]().for_data(data).assess(replace(data, memory={}))[quantity].estimate
        except (ProcedureError, KeyError):
            estimate = np.nan
        found[f"{name} {quantity}"] = 100 * (estimate / truth[quantity] - 1)
    return found


def with_variable_recruitment(replicates: int = 200) -> pd.DataFrame:
    """Percentiles of the error in per cent, as the estimators run in the loop, at a recruitment SD of 0.6."""
    data, truth = equilibrium_data(F_M, {"stock.recruitment_sd": 0.6, "replicates": replicates})
    found = {
        f"{name} {quantity}": kind().checked_estimate(replace(data, memory={}))[quantity] / truth[quantity] - 1
        for name, quantity in COLUMNS
        if (kind := ESTIMATORS.get(name))
    }
    return 100 * pd.DataFrame(found).quantile([0.05, 0.5, 0.95])


if __name__ == "__main__":
    print(f"Error in per cent, at F/M = {F_M}")
    print(pd.DataFrame({name: errors(settings) for name, settings in CASES.items()}).T.round(0).to_string())
    print("\nRecruitment SD 0.6")
    print(with_variable_recruitment().round(0).to_string())
