"""The depletion networks on the 400 stocks of Froese et al. (2023): `python -m tests.validation.depletion_network DIR`.

DIR holds the authors' Train_Catch_9e.csv, with Out_Train_ID_9e_subset.csv and cmsypp_default_priors.csv. The labels are
model-labelled: whether the authors' BSM put B/k above 0.5. No weight of ours was fitted to these stocks.
"""

import argparse
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from procedures.estimators.production import defaults_2017, defaults_2023
from procedures.estimators.production.network import MOMENTS, Divide, shipped_networks
from tests.training.fitting import accuracies

LABELS = "rel_start_B_BSM", "rel_int_B_BSM", "rel_B_BSM"
FILES = "Train_Catch_9e.csv", "Out_Train_ID_9e_subset.csv", "cmsypp_default_priors.csv"


def answers(folder: Path, divide: Divide = "half-b0") -> pd.DataFrame:
    """For each stock and moment: BSM's B/k, whether the network decides the window, and each rule's answer."""
    catches, fits, released = (pd.read_csv(folder / name, encoding="latin-1", index_col="Stock") for name in FILES)
    rows = []
    for stock, fit in fits.iterrows():
        first = int(fit["start.yr"])
        catch = catches.loc[stock].set_index("yr")["ct"].loc[first : fit["end.yr"]].to_numpy(float)[None]
        position = np.array([int(fit["int.yr"]) - first])
        seen = defaults_2023.evidence(catch, position)
        ours = defaults_2023.default_windows(catch, position, divide)
        older = defaults_2017.default_windows(catch, first)
        for place, (moment, prefix) in enumerate(zip(MOMENTS, ("start", "int", "end"), strict=True)):
            depletion, theirs = fit[LABELS[place]], released.loc[stock, [f"{prefix}_lo", f"{prefix}_hi"]].to_numpy()
            windows = {"our windows": ours[place][0], "2017 rules": older[place][0], "authors' windows": theirs}
            row = {"moment": moment, "b_b0": depletion, "asked": seen[moment].ratio[0] < defaults_2023.FAR_ABOVE_MSY}
            row["our network"] = shipped_networks(divide)[moment].log_odds(seen[moment].inputs)[0] > 0
            row["2017 rules"] = older[place][0].mean() > 0.5
            row["same window"] = np.allclose(ours[place][0], theirs, atol=1e-6)
            row["authors' network"] = np.allclose(
                defaults_2023.window(seen[moment], np.ones(1, bool))[0], theirs, atol=1e-6
            )
            rows.append(row | {f"in {name}": low <= depletion <= high for name, (low, high) in windows.items()})
    return pd.DataFrame(rows)


def skill(table: pd.DataFrame) -> pd.DataFrame:
    """Accuracy / balanced accuracy in per cent. The constant answer is the commoner label of these same stocks."""
    rows = {}
    for moment in MOMENTS:
        part = table[table["moment"] == moment]
        above = part["b_b0"].to_numpy() >= 0.5
        guesses = {name: part[name].to_numpy(bool) for name in ("our network", "2017 rules")}
        guesses["constant"] = np.full(len(above), above.mean() > 0.5)
        rows[moment] = {"stocks": len(above), "above": above.sum(), "we say above": guesses["our network"].sum()} | {
            name: " / ".join(f"{100 * share:.1f}" for share in accuracies(guess, above))
            for name, guess in guesses.items()
        }
    return pd.DataFrame(rows).T


def agreement(table: pd.DataFrame) -> pd.DataFrame:
    """The per cent of stocks that get the authors' window, from our networks and from their commoner answer.

    Balanced accuracy is over the stocks whose window a network decides. That of a constant answer is 50.
    """
    rows = {}
    for moment in MOMENTS:
        part = table[table["moment"] == moment]
        ours, theirs = (part.loc[part["asked"], name].to_numpy(bool) for name in ("our network", "authors' network"))
        rows[moment] = {
            "same window": 100 * part["same window"].mean(),
            "constant": 100 - 100 * min(theirs.sum(), (~theirs).sum()) / len(part),
            "balanced": 100 * accuracies(ours, theirs)[1],
        }
    return pd.DataFrame(rows).T


def main() -> None:
    """Print the skill of each rule, and how often its window holds BSM's estimate."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--network", choices=get_args(Divide), default="half-b0", help="as depletion_network")
    options = parser.parse_args()
    folder = options.folder
    if missing := [name for name in FILES if not (folder / name).is_file()]:
        parser.error(f"{folder} lacks {', '.join(missing)}. Name the folder of the reference data")
    table = answers(folder, options.network)
    print(f"Accuracy / balanced accuracy, %, on all stocks\n{skill(table)}")
    print(f"\nOn those whose window the network decides\n{skill(table[table['asked']])}")
    held = table.filter(like="in ").groupby(table["moment"], sort=False).mean()
    print(f"\nShare of BSM's estimates that lie in each rule's window, %\n{(100 * held).round(1)}")
    print(f"\nAgreement with the authors' windows, %\n{agreement(table).round(1)}")


if __name__ == "__main__":
    main()
