"""Each estimate beside the truth of the year that it refers to."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fishmse_common.formulas import EXACT_Z_95
from fishmse_common.settings import Array
from mse.analyses.evaluation import Evaluation
from mse.analyses.skill.quantities import SCORED

COLUMNS = ["estimator", "quantity", "model", "replicate", "year", "truth", "estimate", "low", "high", "failed"]
_F40_M = 1.5  # SPR = M / (M + F) is 40% at this F/M.


def cases_of(run: Evaluation, baseline: Evaluation | None, quantities: Sequence[str]) -> list[pd.DataFrame]:
    """A table for each quantity. If the run broke down, all its fits have failed, on the stocks of `baseline`."""
    source = baseline if run.failure else run
    if source is None or source.failure:
        return []
    details, tables = source.details(), []
    row = int(np.flatnonzero(~np.isnan(details["advice_failed"][:, 0]))[0])
    estimates = {} if run.failure else _estimates(details, row)
    unknown = np.full(source.scenario.world.replicates, np.nan)
    for name in quantities:
        year = int(details[f"factor_{SCORED[name].year}"][row, 0])
        estimate = estimates.get(name, unknown)
        with np.errstate(all="ignore"):
            factor = np.exp(EXACT_Z_95 * np.minimum(estimates.get(f"{name}_log_sd", unknown), 100))
        columns = {
            "quantity": name,
            "replicate": np.arange(1, len(unknown) + 1),
            "year": year,
            "truth": source.msy()
            if name == "msy"
            else details[f"true_{name}"][year - source.scenario.world.first_year],
            "estimate": estimate,
            "low": estimate / factor,
            "high": estimate * factor,
            "failed": np.isnan(estimate),
        }
        tables.append(pd.DataFrame(columns))
    return tables


def _estimates(details: Mapping[str, Array], row: int) -> dict[str, Array]:
    """With the F/M and SPR that F/FMSY stands for, if FMSY is M and F40%SPR. Only the baseline is scored on those."""
    found = {name.removeprefix("estimated_"): each[row] for name, each in details.items() if "estimated_" in name}
    if "f_fmsy" not in found:
        return found
    return {"f_m": found["f_fmsy"], "spr": 1 / (1 + _F40_M * np.maximum(found["f_fmsy"], 0))} | found
