"""BSM and CMSY++ against the authors' results: `python -m mse.validation.bsm FOLDER CHECK`.

FOLDER holds the authors' catch and ID files, with `expected.csv`, the results of their programs.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse

QUANTITIES = ["r", "k", "msy", "b_bmsy", "f_fmsy"]
PROGRAMS = {
    "BSM2017": ("bsm", {"version": 2017}, (0.05, 0.05, 0.05, 0.05, 0.10)),
    "BSM2023": ("bsm", {}, (0.10, 0.15, 0.10, 0.15, 0.15)),
    "CMSY++": ("cmsy++", {}, (0.10, 0.10, 0.05, 0.15, 0.25)),
}
"""Each one's method and keys, and the tolerances of `QUANTITIES`."""
LIMIT_TOLERANCE = 0.25


def last_rows(estimates: Any) -> pd.DataFrame:
    """Constants and each series' last year, by stock and quantity."""
    return estimates.table.groupby(["stock", "quantity"]).last()


def windows_of(case: Any, prefixes: tuple[str, ...] = ("start", "int", "end")) -> dict[str, Any]:
    """The keys for the windows that the authors' networks chose."""
    names = {"start": "start", "int": "intermediate", "end": "end"}
    return {f"{names[each]}_depletion": [case[f"{each}_lo"], case[f"{each}_hi"]] for each in prefixes}


def compare_case(folder: Path, case: Any, seed: int = 1, their_windows: bool = True) -> dict[str, Any]:
    """Our relative differences from a row of `expected.csv`, and the worst of them as a share of its tolerance."""
    method, keys, usual = PROGRAMS[case["method"]]
    tolerances = np.array(usual)
    if case["method"] != "BSM2017" and their_windows:
        keys = windows_of(case)
    if case["method"] != "BSM2017" and case["b_bmsy"] < 0.5:
        tolerances[3:] = 0.25, 0.4
    start = time.process_time()
    estimates = mse.assess(
        method,
        folder / case["catch_file"],
        settings_file=folder / case["id_file"],
        stock=case["stock"],
        settings={**keys, "seed": seed},
    )
    seconds, ours = time.process_time() - start, last_rows(estimates).loc[case["stock"]]
    gaps = np.array([ours["estimate"][name] / case[name] - 1 for name in QUANTITIES])
    ends = [ours[end][name] / case[name + theirs] - 1 for name in QUANTITIES for end, theirs in _ENDS]
    row = {"program": case["method"], "stock": case["stock"], "run": case["run"]}
    row |= dict(zip(QUANTITIES, gaps, strict=True))
    row |= {"q": ours["estimate"].get("q", np.nan) / case["q"] - 1, "limit": max(ends, key=abs)}
    row |= {"of_tolerance": (np.abs(gaps) / tolerances).max(), "status": estimates.status["status"][0]}
    return row | {"r_hat": ours["estimate"]["r_hat"], "ess": ours["estimate"]["ess"], "seconds": seconds}


_ENDS = (("low", "_lo"), ("high", "_hi"))


def cases(folder: Path, seed: int = 1, their_windows: bool = True) -> None:
    """Every case of `expected.csv`."""
    expected = pd.read_csv(folder / "expected.csv")
    rows = [case for _, case in expected.iterrows() if case["method"] in PROGRAMS]
    table = pd.DataFrame([compare_case(folder, case, seed, their_windows) for case in rows])
    print(table.round(3).to_string(index=False))
    print(table.groupby("program")[[*QUANTITIES, "q", "limit"]].agg(lambda gaps: gaps.abs().max()).round(3))
    points, limits = (table["of_tolerance"] <= 1).sum(), (table["limit"].abs() <= LIMIT_TOLERANCE).sum()
    print(f"Of {len(table)} cases, {points} have every estimate within tolerance, and {limits} every limit")
