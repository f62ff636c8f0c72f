"""Tuning and the value of monitoring over many seeds: `python -m tests.validation.tuning risk|coverage`."""

import sys
from typing import Any

import numpy as np
import pandas as pd

import mse

SEEDS = range(1, 61)
_STOCK: dict[str, Any] = {"stock.preset": "anchovy-like", "procedure.rule": "constant-harvest-rate"}
_RATE: dict[str, Any] = {"setting": "procedure.harvest_rate", "range": [0.1, 0.8]}
_SIX: dict[str, Any] = {
    "management.calendar": "in-year",
    "procedure": {"rule": "1-over-2", "cap": [0.8, 0.8]},
    "grid": [{"stock.preset": ["anchovy-like", "sardine-like"], "fishery.history_f": [0.5, 1, 2]}],
}
_DESIGNS = [
    {"name": "base"},
    {"name": "the same again"},
    {"name": "CV 0.1", "settings": {"observation.index_cv": 0.1}},
    {"name": "in-year", "settings": {"management.calendar": "in-year"}},
]


def fresh_risk() -> None:
    """Print what rules tuned to 5% at 1,000 replicates score on fresh draws."""
    trend = {"setting": "procedure.multiplier", "range": [0.8, 1.3]}
    cases = [(f"harvest rate, {risk}", _STOCK, _RATE | {"risk": risk}, SEEDS) for risk in ("risk1", "risk2", "risk3")]
    cases.append(("1-over-2, worst of six models, risk3", _SIX, trend, SEEDS[:30]))
    print("| Case | Seeds | Mean fresh risk | SD over seeds | Mean stated SE | Within 1.96·√2 SE of 5% |")
    print("|---" * 6 + "|")
    for name, experiment, keys, seeds in cases:
        table = pd.concat(mse.tune(experiment, settings={"seed": seed}, jobs=1, **keys).table for seed in seeds)
        risk, error = table["risk"], table["risk_se"]
        near = (abs(risk - 0.05) <= 1.96 * np.sqrt(2) * error).sum()
        cells = f"{risk.mean():.2%} ± {risk.sem():.2%}", f"{risk.std():.2%}", f"{error.mean():.2%}", str(near)
        print(f"| {name} | {len(seeds)} | {' | '.join(cells)} |", flush=True)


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


def main() -> None:
    """`risk` checks tuning, and `coverage [RISK [SEEDS]]` the intervals of gains. With neither, both are run."""
    part, *rest = sys.argv[1:] or ["both"]
    if part != "coverage":
        fresh_risk()
    if part != "risk":
        coverage(rest[0] if rest else "risk3", int(rest[1]) if rest[1:] else 80)


if __name__ == "__main__":
    main()
