"""BSM and CMSY++ against the authors' results: `python -m tests.validation.bsm FOLDER CHECK`.

FOLDER holds the authors' catch and ID files, with `expected.csv`, the results of their programs.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from procedures.estimators.production.contrast import FEWEST_VALUES, lack_of_contrast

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


def _fit_all(method: str, folder: Path, files: tuple[str, str], **keys: Any) -> pd.DataFrame:
    estimates = mse.assess(method, folder / files[0], settings_file=folder / files[1], settings=keys, jobs=1)
    print(f"{method}: {estimates.status['status'].value_counts().to_dict()}", flush=True)
    return estimates.table


def _covers(rows: pd.DataFrame, values: pd.Series) -> str:
    values = values.reindex(rows.index).dropna()
    rows = rows.loc[values.index]
    ratios = (rows["estimate"] / values).quantile([0.5, 0.05, 0.95])
    inside = ((rows["low"] <= values) & (values <= rows["high"])).sum()
    return "{} of {} inside the limits; ratio {:.2f} ({:.2f}–{:.2f})".format(inside, len(values), *ratios)


def _last(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    return table[table["quantity"] == quantity].groupby("stock").last()


def simulated(folder: Path) -> None:
    """The 24 simulated stocks with default windows, against the truth."""
    files = "SimCatchCPUE_4.csv", "SimSpecCPUE_4_NA.csv"
    known = pd.read_csv(folder / files[1], index_col="Stock")
    truth = {"r": known["true.r"], "k": known["true.k"], "msy": known["true.MSY"]}
    truth["b_b0"] = known["last.TB"] / known["true.k"]
    for method in ("cmsy++", "bsm"):
        table = _fit_all(method, folder, files)
        for name, values in truth.items():
            print(f"  true {name}: {_covers(_last(table, name), values)}")


def real(folder: Path) -> None:
    """The 400 stocks: CMSY++ against BSM, and each against the authors' own results. Chains are a third as long."""
    files = "Train_Catch_9e.csv", "Train_ID_9e.csv"
    theirs = pd.read_csv(folder / "Out_Train_ID_9e_subset.csv", index_col="Stock", encoding="latin-1")
    given = pd.read_csv(folder / files[1], index_col="Stock", encoding="latin-1")["endb.low"].notna()
    tables = {
        suffix: _fit_all(method, folder, files, chain_draws=250)
        for method, suffix in (("cmsy++", "CMSY"), ("bsm", "BSM"))
    }
    last = _last(tables["CMSY"], "b_b0")
    for whose, values in (("our", _last(tables["BSM"], "b_b0")["estimate"]), ("their", theirs["rel_B_BSM"])):
        for group, chosen in (("all", given | True), ("user's end window", given), ("default end window", ~given)):
            print(
                f"CMSY++ holds {whose} BSM's last B/k, {group}: {_covers(last, values[chosen.reindex(values.index)])}"
            )
    for suffix, table in tables.items():
        for name, column, unit in (("r", "r", 1), ("k", "k", 1000), ("msy", "MSY", 1000), ("b_b0", "rel_B", 1)):
            print(
                f"Ours and their {column}_{suffix}: {_covers(_last(table, name), theirs[f'{column}_{suffix}'] * unit)}"
            )


def contrast(folder: Path) -> None:
    """How often the test of contrast passes noise about one level, and how often it stops a real series."""
    random = np.random.default_rng(1)
    for sd in (0.1, 0.2, 0.3, 0.5):
        noise = (np.exp(sd * random.standard_normal((2000, years))) for years in (10, 20, 50))
        shares = [f"{np.mean([not lack_of_contrast(row, '') for row in rows]):.1%}" for rows in noise]
        print(f"Noise of log SD {sd} passes, in 10, 20 and 50 years: {', '.join(shares)}")
    for data, settings, year, column in (
        ("Train_Catch_9e.csv", "Train_ID_9e.csv", "yr", "ct"),
        ("Train_Catch_9e.csv", "Train_ID_9e.csv", "yr", "bt"),
        ("EU_Stocks_CPUE_1.csv", "EU_Stocks_ID_8.csv", "Year", "CPUE"),
        ("O_Stocks_Catch_15_Med.csv", "O_Stocks_ID_18_Med.csv", "yr", "bt"),
    ):
        rows, spans = (pd.read_csv(folder / name, encoding="latin-1") for name in (data, settings))
        rows = rows.merge(spans[["Stock", "StartYear", "EndYear"]], on="Stock")
        used = rows[rows[year].between(rows["StartYear"], rows["EndYear"])].dropna(subset=column)
        series = [each.to_numpy(float) for _, each in used.groupby("Stock")[column] if len(each) >= FEWEST_VALUES]
        print(f"{data}, {column}: {sum(not lack_of_contrast(each, '') for each in series)} of {len(series)} pass")


def main() -> None:
    """Print one of the comparisons."""
    checks: dict[str, Callable[[Path], None]] = {
        "cases": cases,
        "cases-own-windows": partial(cases, their_windows=False),
    }
    checks |= {"simulated": simulated, "real": real, "contrast": contrast}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("check", choices=checks)
    arguments = parser.parse_args()
    if not (arguments.folder / "expected.csv").exists():
        parser.error(f"{arguments.folder} holds no expected.csv. Name the folder of the authors' files")
    checks[arguments.check](arguments.folder)


if __name__ == "__main__":
    main()
