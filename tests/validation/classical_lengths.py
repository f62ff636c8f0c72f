"""Catch curves, Powell–Wetherall and ELEFAN on known stocks: `python -m tests.validation.classical_lengths`."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, ndtr

from fishmse_common.settings import Array
from procedures.assessment import Method
from procedures.data import Composition, Data, DatedSamples, present
from procedures.estimators.catch_curve import CatchCurve
from procedures.estimators.elefan.method import Elefan
from procedures.estimators.powell_wetherall import PowellWetherall
from procedures.settings import ProcedureError
from tests.validation.equilibrium import equilibrium_data

BIRTH_DATE, FASTEST_DATE = 0.3, 0.55
MONTHS, QUARTERS = (2019 + (np.arange(count) + 0.5) / count for count in (12, 4))


def cohorts(
    seed: int,
    linf: float = 50,
    k: float = 0.5,
    times: Array = MONTHS,
    fish: int = 400,
    cv: float = 0.06,
    width: float = 1,
    spawning_sd: float = 0.04,
    c: float = 0,
) -> Data:
    """Dated samples of yearly cohorts with Z = 2K, recruitment of log SD 0.3, and selection from a fifth of Linf."""
    random, edges = np.random.default_rng(seed), np.arange(0, 1.4 * linf, width)
    born = np.arange(times[0] // 1 - np.ceil(5 / k), times[-1] + 1)
    strength = np.repeat(random.lognormal(0, 0.3, len(born)), 9)
    births = (born[:, None] + BIRTH_DATE + spawning_sd * np.sqrt(12) * np.arange(-4, 5) / 9).ravel()
    values = np.zeros((len(times), len(edges) - 1))
    for row, time in zip(values, times, strict=True):
        ages, numbers = time - births[births < time], strength[births < time]
        season = np.sin(2 * np.pi * (time - FASTEST_DATE)) - np.sin(2 * np.pi * (time - ages - FASTEST_DATE))
        means = np.maximum(linf * -np.expm1(-k * (ages + c * season / (2 * np.pi))), 1e-9)
        shares = np.diff(ndtr((edges[:, None] / means - 1) / cv), axis=0) @ (numbers * np.exp(-2 * k * ages))
        shares *= expit(((edges[:-1] + width / 2) / linf - 0.2) / 0.02)
        row[:] = random.multinomial(fish, shares / shares.sum())
    years = times.astype(np.int64)
    yearly = np.array([[values[years == year].sum(axis=0) for year in range(years[0], years[-1] + 1)]])
    lengths = Composition(
        values=yearly,
        first_year=int(years[0]),
        edges=edges,
        labels=edges[:-1],
        sample_size=yearly.sum(axis=2),
        samples=DatedSamples(values=values, times=times, years=years),
    )
    last = int(years[-1])
    return Data(replicates=1, year=last + 1, advice_year=last + 2, lengths=lengths, seeds=np.full(1, seed, np.uint64))


def sampled(data: Data, fish: int, seed: int) -> Data:
    """A random sample of the newest exact lengths."""
    lengths = present(data.lengths, "lengths")
    shares = lengths.values[0, -1] / lengths.values[0, -1].sum()
    values = np.random.default_rng(seed).multinomial(fish, shares)[None, None].astype(float)
    return replace(data, lengths=replace(lengths, values=values, sample_size=np.full((1, 1), float(fish))))


def summary(label: str, method: Method, cases: list[Data], truth: dict[str, float]) -> None:
    """Print each quantity's median error, its median absolute error and how often its interval holds the truth."""
    fits = []
    for data in cases:
        try:
            fits.append(method.assess(data))
        except ProcedureError:
            continue
    cells = []
    for name, value in truth.items():
        estimate, low, high = np.array([fit[name][2:] for fit in fits]).T
        errors, covered = estimate / value - 1, ((low <= value) & (value <= high)).mean()
        spread = f", {np.median(abs(errors)):.1%}, covered {covered:.0%}" * (len(cases) > 1)
        cells.append(f"{name} {np.median(errors):+.1%}{spread}")
    doubtful = sum(fit.status != "ok" for fit in fits)
    missed = sum(fit.status == "ok" and any(abs(fit[n].estimate / truth[n] - 1) > 0.25 for n in truth) for fit in fits)
    cells.append(f"{missed} ok but over 25% out")
    print(f"{label:<56}{'; '.join(cells)}; {doubtful} doubtful, {len(cases) - len(fits)} failed of {len(cases)}")


def equilibria() -> None:
    """Exact data from the operating model, and samples of them."""
    dome = {"shape": "domed", "l50": 40, "l95": 46, "l50_falling": 75}
    for label, f_m, settings in (
        ("F/M 0.3", 0.3, {}),
        ("F/M 1", 1, {}),
        ("F/M 3", 3, {}),
        ("length CV 0.1", 1, {"stock.length_cv": 0.1}),
        ("slow selection", 1, {"fishery.selectivity": {"shape": "logistic", "l50": 30, "l95": 50}}),
        ("domed selection", 1, {"fishery.selectivity": dome}),
    ):
        data, truth = equilibrium_data(f_m, settings)
        for fish in (0, 200, 2000) if label == "F/M 1" else (0,):
            cases = [sampled(data, fish, seed) for seed in range(100)] if fish else [data]
            name, z = f"{label}, {fish or 'all'} fish", truth["z"]
            summary(f"catch-curve, {name}", CatchCurve(), cases, {"z": z})
            summary(f"catch-curve, least squares, {name}", CatchCurve(regression="least-squares"), cases, {"z": z})
            summary(f"powell-wetherall, {name}", PowellWetherall(), cases, {"linf": 100, "z_k": z / 0.2})


GROWTH: dict[str, dict[str, Any]] = {
    "12 months of 400 fish": {},
    "5,000 fish": {"fish": 5000},
    "4 quarters": {"times": QUARTERS},
    "100 fish": {"fish": 100},
    "length CV 0.1": {"cv": 0.1},
    "narrow classes": {"width": 0.2},
    "Linf 20, K 1.2": {"linf": 20, "k": 1.2, "width": 0.5},
    "Linf 100, K 0.2": {"linf": 100, "k": 0.2, "width": 2},
    "spawning all year": {"spawning_sd": 12**-0.5},
}


def growth(count: int = 12) -> None:
    """Simulated cohorts, of Linf 50 and K 0.5 unless the label says otherwise."""
    for label, keys in GROWTH.items():
        truth = {"linf": keys.get("linf", 50), "k": keys.get("k", 0.5)}
        summary(f"elefan, {label}", Elefan(), [cohorts(seed, **keys) for seed in range(count)], truth)


if __name__ == "__main__":
    equilibria()
    growth()
