"""Risk 3's correction, and tuning's promise, over many seeds: python -m tests.validation.decisions [risk] [tuning]"""

import sys

import numpy as np
import pandas as pd

import mse

STEADY = {"stock.preset": "anchovy-like", "fishery.history_f": 1, "procedure": {"rule": "perfect-fmsy"}}
CASES = {
    "flat": STEADY | {"procedure.multiplier": 0.7, "periods.long": [-10, -1]},
    "one worst year": STEADY | {"fishery.history_f": 0.7, "procedure.multiplier": 0.3, "periods.long": [1, 10]},
}
TUNED = {
    "anchovy, harvest rate": (
        {"stock.preset": "anchovy-like", "procedure": {"rule": "constant-harvest-rate", "harvest_rate": 0.3}},
        "procedure.harvest_rate",
        [0.02, 0.8],
    ),
    "anchovy, 1-over-2": (
        {"stock.preset": "anchovy-like", "management.calendar": "in-year"}
        | {"procedure": {"rule": "1-over-2", "cap": [0.8, 0.8]}},
        "procedure.multiplier",
        [0.5, 1.5],
    ),
    "sardine, 2-over-3": (
        {"stock.preset": "sardine-like", "procedure.rule": "2-over-3", "fishery.history_f": 0.5},
        "procedure.multiplier",
        [0.5, 1.5],
    ),
    "pollack, rfb": ({"stock.preset": "pollack", "procedure.rule": "rfb"}, "procedure.multiplier", [0.5, 1.2]),
}


def scores(experiment: dict, replicates: int, **axes: list) -> pd.DataFrame:
    run = mse.run(experiment | {"replicates": replicates, "grid": [axes]}, jobs=1)
    return run.scores.query("period == 'long'")


def risk() -> bool:
    passed, flat_bias = True, {}
    for name, case in CASES.items():
        many = mse.run(case | {"replicates": 100_000, "seed": 0}, jobs=1).dataset.isel(scenario=0, period=0)
        years = slice(*(int(many["history_years"] + many[f"period_{end}_year"]) for end in ("first", "last")))
        yearly = many["yearly_risk"].sel(year=years).values
        truth = yearly.mean() if name == "flat" else yearly.max()
        print(f"{name}: the yearly risks are {np.round(100 * yearly, 1)}%")
        for replicates in (100, 1000):
            table = scores(case, replicates, seed=list(range(1, 201)))
            raw, left = (table[each].mean() - truth for each in ("risk3", "risk3_corrected"))
            covered = table.eval(f"risk3_low <= {truth} <= risk3_high").mean()
            print(
                f"  {replicates} replicates: bias {raw:+.2%}, corrected {left:+.2%}; covered {covered:.1%}; "
                f"stated error over SD {table['risk3_se'].mean() / table['risk3'].std():.2f}, "
                f"corrected {table['risk3_corrected_se'].mean() / table['risk3_corrected'].std():.2f}",
                flush=True,
            )
            passed &= abs(left) <= flat_bias.setdefault(replicates, raw) / 2 and 0.9 <= covered <= 0.98
    return passed


def tuning(seeds: int = 8) -> bool:
    """The yield given up is against the same rule tuned to the limit itself at 20,000 replicates."""
    held, losses = [], []
    for name, (case, key, span) in TUNED.items():
        found = pd.concat(
            mse.tune(case | {"seed": seed}, setting=key, range=span, jobs=1).table for seed in range(seeds)
        )
        called = found.loc[found["limit_met"], key].tolist()
        case = case | {"seed": 1000}
        again = scores(case, 20_000, **{key: called})
        near = [min(called), min(1.15 * max(called), span[1])]
        best = mse.tune(case | {"replicates": 20_000}, setting=key, range=near, confirm=False, jobs=1).table
        loss = 1 - again["yield_msy"] / best["search_yield_msy"][0]
        held, losses = [*held, *(again["risk3"] <= 0.05)], [*losses, loss.mean()]
        print(
            f"{name}: {len(called)} of {seeds} called within the limit; at 20,000 their risks are "
            f"{again['risk3'].min():.1%} to {again['risk3'].max():.1%}; yield given up {loss.mean():.1%}, "
            f"at most {loss.max():.1%}",
            flush=True,
        )
    print(f"{sum(held)} of {len(held)} hold")
    return np.mean(held) >= 0.9 and max(losses) <= 0.05


if __name__ == "__main__":
    parts = {"risk": risk, "tuning": tuning}
    missed = [name for name in sys.argv[1:] or parts if not parts[name]()]
    sys.exit(f"MISSED: {', '.join(missed)}" if missed else 0)
