"""Tuning and the value of monitoring over many seeds: python -m tests.validation.tuning risk | coverage RISK SEEDS"""

import sys
from typing import Any

import pandas as pd

import mse
from tests.validation.decisions import tuning

_STOCK: dict[str, Any] = {"stock.preset": "anchovy-like", "procedure.rule": "constant-harvest-rate"}
_RATE: dict[str, Any] = {"setting": "procedure.harvest_rate", "range": [0.1, 0.8]}
_DESIGNS = [
    {"name": "base"},
    {"name": "the same again"},
    {"name": "CV 0.1", "settings": {"observation.index_cv": 0.1}},
    {"name": "in-year", "settings": {"management.calendar": "in-year"}},
]


def coverage(risk: str, seeds: int) -> None:
    """Print how often intervals from 1,000 replicates hold the gain found with 500 for each seed."""

    def gains(seed: int, replicates: int) -> pd.DataFrame:
        keys = _RATE | {"designs": _DESIGNS, "risk": risk, "settings": {"seed": seed, "replicates": replicates}}
        return mse.value_of_monitoring(_STOCK, jobs=1, **keys).table.set_index("design")

    many = 500 * seeds
    truth = gains(0, many)
    runs = pd.concat(gains(seed, 1000) for seed in range(1, seeds + 1))
    print(f"| Design, {risk} | Gain at {many:,} | Mean gain | SD over seeds | Mean stated SE | Held |")
    print("|---" * 6 + "|")
    for name in truth.index[1:]:
        rows, true = runs.loc[[name]], truth["gain"][name]
        held = ((rows["gain_low"] <= true) & (true <= rows["gain_high"])).sum()
        stated = (rows["gain_high"] - rows["gain"]).mean() / 1.96
        cells = (f"{each:,.0f}" for each in (true, rows["gain"].mean(), rows["gain"].std(), stated))
        print(f"| {name} | {' | '.join(cells)} | {held} of {len(rows)} |", flush=True)


if __name__ == "__main__":
    part, *rest = sys.argv[1:] or ["both"]
    if part != "coverage":
        tuning()
    if part != "risk":
        coverage(rest[0] if rest else "risk3", int(rest[1]) if rest[1:] else 80)
