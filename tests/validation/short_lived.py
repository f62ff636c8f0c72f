"""The short-lived study against its authors' results: `python -m tests.validation.short_lived PUBLISHED.csv`."""

import argparse
import sys
from pathlib import Path

import pandas as pd

import mse
from mse.experiment.schema import as_toml

TARGETS = {"risk3": (0.015, 0.06), "yield_msy": (0.025, 0.08)}
"""The most that the median and the 95th percentile of the absolute differences may be."""
COMPARED = ("risk3", "yield_msy", "risk1", "risk2", "collapse_risk3", "ssb_b0", "iav")
_OUR_COLUMNS = {
    "stock": "stock.preset",
    "steepness": "stock.steepness",
    "recruitment_sd": "stock.recruitment_sd",
    "history_f": "fishery.history_f",
    "index_cv": "observation.index_cv",
    "index_lag": "observation.index_lag",
    "calendar": "management.calendar",
    "rule": "procedure.rule",
    "cap": "procedure.cap",
    "safeguard": "procedure.safeguard",
    "period": "period",
}


def differences(scores: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our scores less the published ones, for every published row."""
    caps = zip(published["cap_down"].tolist(), published["cap_up"].tolist(), strict=True)
    published = published.assign(cap=["none" if pd.isna(cap[0]) else as_toml(cap) for cap in caps])
    ours = scores.set_index(list(_OUR_COLUMNS.values())).rename_axis(list(_OUR_COLUMNS))
    theirs = published.set_index(list(_OUR_COLUMNS))
    return ours.loc[theirs.index, list(COMPARED)] - theirs[list(COMPARED)]


def main() -> int:
    """Print the comparison, and exit with 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("published", type=Path, nargs="?", default="../shared/reference/short-lived/published.csv")
    parser.add_argument("--replicates", type=int, default=4000)
    arguments = parser.parse_args()
    if not arguments.published.is_file():
        parser.error(f"{arguments.published} does not exist. Give the path of published.csv.")
    scores = mse.run("short-lived", settings={"replicates": arguments.replicates}, progress=True).scores
    gaps = differences(scores, pd.read_csv(arguments.published)).abs()
    print(f"Absolute differences over {len(gaps)} published rows, at {arguments.replicates} replicates")
    print(f"{'':16}{'median':>8}{'95th':>8}{'largest':>9}  target")
    missed = False
    for name in COMPARED:
        median, tail, largest = gaps[name].quantile([0.5, 0.95, 1])
        verdict = ""
        if name in TARGETS:
            met = median <= TARGETS[name][0] and tail <= TARGETS[name][1]
            verdict = "  ≤ {}, ≤ {}: {}".format(*TARGETS[name], "met" if met else "MISSED")
            missed |= not met
        print(f"{name:16}{median:8.4f}{tail:8.4f}{largest:9.4f}{verdict}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
