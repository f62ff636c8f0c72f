"""A small assessment and its data, made from the catch equation."""

import atexit
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, FOLDER, ignore_errors=True)
YEARS, AGES = np.arange(1991, 2021), np.arange(1, 9)


def _assessment():
    random, rows = np.random.default_rng(4), []
    n = 1000 * np.exp(-0.3 * (AGES - 1))
    for year in YEARS:
        weight = 3 * (1 - np.exp(-0.3 * AGES)) ** 3 * random.uniform(0.9, 1.1)
        f = (0.15 + 0.015 * (year - 1991)) / (1 + np.exp(random.uniform(2, 3) - AGES))
        columns = {"year": year, "age": AGES, "n": n, "f": f, "m": 0.2, "maturity": np.clip((AGES - 1) / 3, 0, 1)}
        landed = np.clip(AGES / random.uniform(2, 4), 0, 1)
        rows.append(pd.DataFrame(columns | {"stock_weight": weight, "catch_weight": weight, "landed_share": landed}))
        alive, ssb = n * np.exp(-f - 0.2), n @ (weight * columns["maturity"])
        n = np.r_[1200 * ssb / (500 + ssb) * random.lognormal(0, 0.4), alive[:-2], alive[-2:].sum()]
    return pd.concat(rows, ignore_index=True)


TABLE = _assessment()
_caught = TABLE.eval("n * f / (f + m) * (1 - exp(-f - m)) * catch_weight")
TOTALS = (
    pd.DataFrame(
        {
            "catch": _caught * TABLE["landed_share"],
            "whole": _caught,
            "ssb": TABLE.eval("n * maturity * stock_weight"),
            "biomass": TABLE.eval("n * stock_weight"),
        }
    )
    .groupby(TABLE["year"])
    .sum()
)
SERIES = TOTALS[["catch"]].assign(index=0.002 * TOTALS["biomass"] * np.random.default_rng(5).lognormal(0, 0.25, 30))
TABLE.to_csv(FOLDER / "assessment.csv", index=False)
SERIES.to_csv(FOLDER / "series.csv")

ASSESSED = {"stock.assessment": str(FOLDER / "assessment.csv"), "replicates": 6, "projection_years": 10}
OBSERVED = ASSESSED | {"data.files": [str(FOLDER / "series.csv")], "observation.index_timing": 0.0}
