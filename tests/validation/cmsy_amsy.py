"""CMSY and AMSY against their authors' results: `python -m tests.validation.cmsy_amsy [REFERENCE_FOLDER]`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from mse.commands.estimates import Estimates

QUANTITIES = ("r", "k", "msy", "b_bmsy", "f_fmsy")
TOLERANCES = {"CMSY": (10, 10, 5, 15, 30), "AMSY": (8, 5, 8, 5, 10)}
"""Per cent, in the order of `QUANTITIES`."""
_BSM_COLUMNS = {"r": "r.BSM", "b_bmsy": "B_Bmsy", "f_fmsy": "F_Fmsy"}
_PUBLISHED = {"r": (128, 0.92), "b_bmsy": (122, 0.99), "f_fmsy": (123, 1.16)}


def newest(estimates: Estimates) -> pd.DataFrame:
    """Constants and last years, by quantity and stock. AMSY's k_q and msy_q go as k and msy."""
    table = estimates.table.replace({"quantity": {"k_q": "k", "msy_q": "msy"}})
    return table.groupby(["quantity", "stock"]).last()


def fit_case(folder: Path, case: Any, **settings: Any) -> Estimates:
    """Fit a row of `expected.csv` from the authors' own files."""
    files = {"files": folder / case.catch_file, "settings_file": folder / case.id_file}
    return mse.assess(case.method.lower(), stock=case.stock, settings=settings, jobs=1, **files)


def differences(estimates: Estimates, case: Any) -> pd.DataFrame:
    """Per cent differences from a row of `expected.csv`: a row for each quantity; estimate, low and high."""
    ours = newest(estimates).xs(case.stock, level="stock").loc[list(QUANTITIES), ["estimate", "low", "high"]]
    theirs = [[getattr(case, name + end) for end in ("", "_lo", "_hi")] for name in QUANTITIES]
    return 100 * (ours / np.array(theirs) - 1)


def against_programs(folder: Path, method: str, seeds: int) -> None:
    """Print the largest difference over the seeds, for every run of the authors' program."""
    print(f"\n{method}: largest % difference in {seeds} seeds; limits {TOLERANCES[method]}, and 25 for intervals")
    rows = {}
    for case in pd.read_csv(folder / "expected.csv").query("method == @method").itertuples():
        gaps = np.abs([differences(fit_case(folder, case, seed=seed), case) for seed in range(1, seeds + 1)])
        within = (gaps[:, :, 0] <= TOLERANCES[method]).all(axis=1) & (gaps[:, :, 1:] <= 25).all(axis=(1, 2))
        rows[case.stock, case.run] = [*gaps[:, :, 0].max(axis=0), gaps[:, :, 1:].max(), within.sum()]
    print(pd.DataFrame(rows, index=[*QUANTITIES, "intervals", "seeds within"]).T.round(1).to_string())


def against_bsm(folder: Path) -> None:
    """Print the paper's check: how often AMSY's limits hold the authors' BSM estimate, and the median ratio."""
    settings = folder / "EU_Stocks_ID_8.csv"
    estimates = mse.assess("amsy", folder / "EU_Stocks_CPUE_1.csv", settings_file=settings, jobs=1)
    print(f"\nAMSY against BSM: {estimates.status['status'].value_counts().to_dict()}")
    bsm = pd.read_csv(settings, encoding="latin-1", index_col="Stock")
    for name, column in _BSM_COLUMNS.items():
        ours = newest(estimates).loc[name].reindex(bsm.index)
        held, ratio = bsm[column].between(ours["low"], ours["high"]).sum(), (ours["estimate"] / bsm[column]).median()
        print(f"{name:<8}held in {held} of {len(bsm)}, median ratio {ratio:.2f}; published: {_PUBLISHED[name]}")


def cheap_against_full(folder: Path) -> None:
    """Print how far the settings of the loop move the estimates, beside how far another seed does."""
    for method, data, settings, cheap in (
        ("cmsy", "Train_Catch_9e.csv", "Train_ID_9e.csv", {"pairs": 2000}),
        ("amsy", "EU_Stocks_CPUE_1.csv", "EU_Stocks_ID_8.csv", {"viable_trials": 1000}),
    ):
        full, *others = (
            mse.assess(method, folder / data, settings_file=folder / settings, settings=keys, jobs=1)
            for keys in ({}, cheap | {"seed": 2}, {"seed": 2})
        )
        print(f"\n{method}, full fit: {full.status['status'].value_counts().to_dict()}")
        for label, other in zip(("settings of the loop", "another seed"), others, strict=True):
            gaps = 100 * (newest(other)["estimate"] / newest(full)["estimate"] - 1).abs()
            print(f"% difference with {label}: {other.status['status'].value_counts().to_dict()}")
            print(gaps.unstack("quantity")[list(QUANTITIES)].quantile([0.5, 0.95]).round(1).to_string())


def main() -> None:
    """Print all the checks."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("../shared/reference/production"))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    if not (arguments.folder / "expected.csv").exists():
        parser.error(f"{arguments.folder} holds no expected.csv. Name the folder of the reference data")
    for method in TOLERANCES:
        against_programs(arguments.folder, method, arguments.seeds)
    against_bsm(arguments.folder)
    cheap_against_full(arguments.folder)


if __name__ == "__main__":
    main()
