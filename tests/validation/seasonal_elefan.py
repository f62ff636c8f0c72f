"""Seasonal ELEFAN on known stocks: `python -m tests.validation.seasonal_elefan`."""

from dataclasses import replace

import numpy as np

from procedures.data import Data, DatedSamples, present
from procedures.estimators.elefan.method import Elefan
from tests.validation.classical_lengths import FASTEST_DATE, MONTHS, cohorts
from tests.validation.equilibrium import equilibrium_data

SETS = 16
STOCK = {
    "replicates": SETS,
    "stock.linf": 50,
    "stock.k": 0.5,
    "stock.length_cv": 0.06,
    "stock.natural_mortality": 0.6,
    "stock.l50": 28,
    "stock.l95": 32,
    "stock.recruitment_sd": 0.3,
    "stock.max_age": 12,
    "stock.seasons": 1,
    "fishery.selectivity": {"shape": "logistic", "l50": 15, "l95": 18},
    "fishery.history_years": 30,
    "observation.length_class_width": 1,
}


def from_the_operating_model(fish: int) -> list[Data]:
    """Each replicate's last year of catch, measured at the middle of each month. Growth has no season."""
    months = [equilibrium_data(0.7, STOCK | {"observation.length_timing": float(time % 1)})[0] for time in MONTHS]
    exact = np.stack([present(each.lengths, "lengths").values[:, -1] for each in months], axis=1)
    lengths, cases = present(months[0].lengths, "lengths"), []
    years = np.full(12, lengths.years[-1])
    for seed, numbers in enumerate(exact):
        values = np.random.default_rng(seed).multinomial(fish, numbers / numbers.sum(axis=1, keepdims=True)) * 1.0
        sampled = replace(
            lengths,
            values=values.sum(axis=0)[None, None],
            first_year=int(years[0]),
            sample_size=np.full((1, 1), 12.0 * fish),
            samples=DatedSamples(values=values, times=years + MONTHS % 1, years=years),
        )
        year, seeds = int(years[0]), np.full(1, seed, np.uint64)
        cases.append(Data(replicates=1, year=year + 1, advice_year=year + 2, lengths=sampled, seeds=seeds))
    return cases


def summary(label: str, cases: list[Data], c: float) -> None:
    """Print each quantity's median error and coverage, and how often a season is claimed."""
    fits, cells = [Elefan(seasonal=True).assess(data) for data in cases], []
    for name, truth in ({"linf": 50, "k": 0.5, "c": c} | ({"ts": FASTEST_DATE} if c else {})).items():
        estimate, low, high = np.array([fit[name][2:] for fit in fits]).T
        true = truth + np.round(estimate - truth) * (name == "ts")
        error = (
            f"{np.median(estimate - true):+.2f}" if name in ("c", "ts") else f"{np.median(estimate / true) - 1:+.0%}"
        )
        cells.append(f"{name} {error}, covered {((low <= true) & (true <= high)).mean():.0%}")
    k, rn = (np.array([fit.tables["fits"][name] for fit in fits]) for name in ("k", "rn"))
    claimed = sum(not any("told from noise" in note for note in fit.notes) for fit in fits)
    print(
        f"{label}: {'; '.join(cells)}; K with no season {np.median(k[:, 0]) / 0.5 - 1:+.0%}; of {len(fits)}, "
        f"{(rn[:, 1] >= 1.1 * rn[:, 0]).sum()} gain 10%, {claimed} claim a season, "
        f"{sum(fit.status == 'ok' for fit in fits)} ok",
        flush=True,
    )


if __name__ == "__main__":
    for fish in (400, 5000):
        summary(f"operating model, {fish} fish", from_the_operating_model(fish), 0)
    for c in (0.3, 0.75):
        for fish in (400, 5000):
            summary(f"C {c}, {fish} fish", [cohorts(seed, fish=fish, c=c) for seed in range(SETS)], c)
