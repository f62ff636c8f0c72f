"""`lbi` and `mean-length` against the ICES and MLZ programs, and how often the limits of Z cover the truth.

Run `python -m tests.validation.lbi_mean_length FOLDER`, with the folder of the reference files for length methods.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from mse.commands.estimates import Estimates
from procedures.data import Data, LifeHistory, MeanLengths
from procedures.estimators.mean_length.fit import Record
from procedures.estimators.mean_length.method import MeanLength

NEPHROPS = {
    "males": {"linf": 70, "k": 0.2, "m": 0.3, "l50": 28.4, "weight_b": 3.2229},
    "females": {"linf": 65, "k": 0.065, "m": 0.2, "l50": 30, "weight_b": 3.0288},
}


def lbi_gaps(folder: Path) -> pd.DataFrame:
    """Our indicators over the ICES program's, less 1, with a row for each sex and year."""
    theirs = pd.read_csv(folder / "expected_lbi_nephrops.csv").rename(columns=str.lower)
    gaps = {}
    for sex, life in NEPHROPS.items():
        keys = {key: life[key] for key in ("linf", "l50", "weight_b")} | {"lc_class_width": 2, "lc_mode": "first"}
        table = mse.assess("lbi", folder / f"nephrops_{sex}_freq.csv", settings=keys).table
        ours = table.dropna(subset="year").pivot(index="year", columns="quantity", values="estimate")
        ours["lopt"] = table.set_index("quantity")["estimate"]["lopt"]
        expected = theirs[theirs["sex"] == sex[0].upper()].set_index("year").drop(columns=["sex", "lmat", "linf"])
        gaps[sex] = ours[expected.columns] / expected - 1
    return pd.concat(gaps)


def mlz_fit(folder: Path, case: str) -> Estimates:
    """Our fit of a case of `expected_mlz.csv`, such as `goosefish_2` or `nephrops_males_effort_24ages`."""
    keys: dict[str, Any] = {"change_points": int(case[-1])} if "effort" not in case else {}
    if case.startswith("goosefish"):
        means, settings = folder / "mean_lengths.csv", folder / "mean_lengths_pars.csv"
        return mse.assess("mean-length", means, settings=keys, settings_file=settings, stock="goosefish")
    _, sex, model, ages, *fixed = case.split("_")
    files = [folder / f"nephrops_{sex}_freq.csv"]
    keys |= NEPHROPS[sex] | {"lc": 32.5, "recruitment_timing": "continuous" if model == "continuous" else "annual"}
    if model == "effort":
        files.append(folder / "nephrops_effort.csv")
        keys |= {"age_classes": int(ages.removesuffix("ages")), "estimate_m": not fixed}
    return mse.assess("mean-length", files, settings=keys)


def mlz_comparison(folder: Path) -> pd.DataFrame:
    """`expected_mlz.csv`, with our values beside theirs."""
    table = pd.read_csv(folder / "expected_mlz.csv").set_index(["case", "parameter"])[["estimate"]]
    for case in table.index.unique("case"):
        fit = mlz_fit(folder, case)
        last = fit.table.drop_duplicates("quantity", keep="last").set_index("quantity")["estimate"]
        model = fit.tables["models"].query("used == 'yes'").iloc[0]
        ours = {"Z": last["z"], "q": last.get("q"), "sigma": model["sigma"], "nll": model["nll"]}
        ours["M"] = last["z"] - last.get("f", np.nan)
        for number, z in enumerate(fit.tables["periods"]["z"] if "periods" in fit.tables else (), 1):
            ours |= {f"Z[{number}]": z, f"yearZ[{number}]": last.get(f"change_year_{number}")}
        table.loc[case, "ours"] = [ours[name] for name in table.loc[case].index]
    return table


def coverage(method: MeanLength, parameters: list[float], trials: int, years: int = 25) -> float:
    """The share of noisy series from the model itself in which the newest Z's 95% limits hold the truth."""
    ones, random = np.ones(years), np.random.default_rng(1)
    record = Record(years=np.arange(years), means=ones, weights=ones, lc=40, linf=100, k=0.2, m=None, annual=False)
    true, life = record.predicted(np.array(parameters)), LifeHistory(linf=np.array([100.0]), k=np.array([0.2]))
    data, covered = Data(replicates=1, year=years + 1, advice_year=years + 2, life_history=life), 0
    for _ in range(trials):
        data.mean_lengths = MeanLengths(values=random.normal(true, 0.8)[None], first_year=1, cutoff=np.array([40.0]))
        newest = method.for_data(data).assess(data)["z"]
        covered += newest.low <= parameters[len(parameters) // 2] <= newest.high
    return covered / trials


def main(folder: Path) -> None:
    """Print the comparisons."""
    print(f"lbi: largest relative difference in 30 samples\n{lbi_gaps(folder).abs().max().to_string()}\n")
    print(mlz_comparison(folder).assign(ratio=lambda table: table["ours"] / table["estimate"]).to_string(), "\n")
    for truth in ([0.5], [0.4, 0.7, 14.0]):
        for label, method in (("known", MeanLength(change_points=len(truth) // 2)), ("by AIC", MeanLength())):
            print(f"Coverage with {len(truth) // 2} changes, their number {label}: {coverage(method, truth, 500):.1%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
