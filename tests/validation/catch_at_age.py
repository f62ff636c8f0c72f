"""`sca` and `catch-length` against the truth: `python -m tests.validation.catch_at_age`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import simulate
from procedures import Advice, needs
from procedures.data import Data, present
from procedures.estimators.catch_at_age.method import CatchLength, Sca

PERFECT = {"observation.index_cv": 0, "observation.age_samples": "exact", "observation.age_first_year": 1}
FULL_WEIGHT = Sca(effective_sample_size=1e4, index_log_sd=0.01)
RUDD_STOCKS = {"short, slow": (30, 0.17), "short, fast": (30, 0.3), "long, slow": (60, 0.09), "long, fast": (60, 0.15)}


def observe(settings: Mapping[str, Any], *sources: str) -> tuple[Data, dict[str, Array]]:
    """The data behind the first advice, and the truth. `ssb`, `last_b_b0` and F are of the last year of catch."""
    seen = []

    @needs("catch", "life_history", "truth", *sources)
    def spy(data: Data) -> Advice:
        seen.append(data)
        return Advice(effort=np.ones(data.replicates))

    run = simulate(read_experiment({**settings, "projection_years": 1, "procedure.rule": spy}).scenarios[0])
    data, last = seen[0], seen[0].catch_years[-1] - 1
    truth = vars(data.truth) | {"ssb": run.ssb[last], "last_b_b0": run.ssb[last] / run.b0, "apical_fmsy": run.fmsy}
    return data, truth | {"f_fmsy": run.f[last] / run.fmsy}


def one(data: Data, replicate: int) -> Data:
    """A replicate as a batch of one, whose newest year is that of its catches."""

    def part(whole: Any) -> Any:
        names = ("values", "sample_size")
        return whole and replace(whole, **{n: getattr(whole, n)[[replicate]] for n in names if hasattr(whole, n)})

    life = data.life_history
    traits: dict[str, Any] = {name: v[[replicate]] for name, v in vars(life).items() if isinstance(v, np.ndarray)}
    life = replace(life, at_age={name: values[[replicate]] for name, values in life.at_age.items()}, **traits)
    series = {name: part(getattr(data, name)) for name in ("catches", "ages", "lengths")}
    return replace(data, replicates=1, indices=tuple(map(part, data.indices)), life_history=life, memory={}, **series)


def recovery(settings: Mapping[str, Any], method: Sca = FULL_WEIGHT) -> Array:
    """Relative errors [replicate, quantity] from perfect data: SSB and F/FMSY in the last year of catch, FMSY, MSY."""
    data, truth = observe({**settings, **PERFECT}, "index", "ages")
    names = {"ssb": "ssb", "f_fmsy": "f_fmsy", "fmsy": "apical_fmsy", "msy": "msy"}
    fits = [method.assess(one(data, replicate)) for replicate in range(data.replicates)]
    estimates = np.array([[fit[name].estimate for name in names] for fit in fits])
    errors: Array = estimates / np.array([truth[name] for name in names.values()]).T - 1
    return errors


def rudd(max_age: int, k: float, recruitment_sd: float, fish: int | str, replicates: int) -> dict[str, Any]:
    """A test bed like that of Rudd et al. (2021). They print no widths of selectivity or maturity, and no weights."""
    path = np.interp(np.arange(1, 102), [1, 25, 55, 60, 80, 100], [0.01, 0.05, 2, 2, 0.6, 0.6])
    stock = {"linf": 55, "k": k, "t0": -1, "l50": 36.3, "l95": 48, "weight_a": 0.01, "max_age": max_age}
    stock |= {"natural_mortality": 5.4 / max_age, "steepness": 0.7, "recruitment_sd": recruitment_sd}
    return {f"stock.{key}": value for key, value in stock.items()} | {
        "stock.spawning_time": 0.0,
        "stock.recruitment_bias_correction": True,
        "fishery.selectivity": {"shape": "logistic", "l50": 31, "l95": 40},
        "fishery.history": "relative-f-series",
        "fishery.history_series": path.tolist(),
        "observation.length_samples": fish,
        "observation.length_first_year": 1,
        "observation.length_class_width": 2,
        "replicates": replicates,
    }


def depletion_errors(data: Data, truth: dict[str, Array], years: int, **keys: Any) -> Array:
    """Relative errors of SSB/B0 in the last year of catch, from the newest lengths. NaN where the fit failed."""
    lengths, last = present(data.lengths, "lengths"), int(data.catch_years[-1])
    newest = {name: getattr(lengths, name)[:, -years:] for name in ("values", "sample_size")}
    lengths = replace(lengths, first_year=last - years + 1, **newest)
    life = data.life_history
    data = replace(
        data, lengths=lengths, advice_year=last + 1, memory={}, life_history=replace(life, spawning_time=1e-9)
    )
    # Spawning just after New Year makes the newest SSB that of the last year of catch.
    return CatchLength(recruitment_bias_correction=True, **keys).estimate(data)["b_b0"] / truth["last_b_b0"] - 1


def _cell(errors: Array) -> str:
    if np.isnan(errors).all():
        return "all failed"
    return f"{np.nanmedian(errors):+.0%}, {np.nanmedian(np.abs(errors)):.0%}, {np.isnan(errors).sum()}"


def main() -> None:
    """Print recovery from perfect data, interval coverage, and errors on the test bed of Rudd et al."""
    print("| Largest error of 10 | SSB | F/FMSY | FMSY | MSY | SSB, default weights | FMSY, default weights |")
    for preset in ("pollack", "plaice", "herring", "thornback-ray"):
        settings = {"stock.preset": preset, "replicates": 10}
        errors = [*np.abs(recovery(settings)).max(axis=0), *np.abs(recovery(settings, Sca())).max(axis=0)[[0, 2]]]
        print(f"| {preset} | " + " | ".join(f"{error:.1%}" for error in errors) + " |", flush=True)

    data, truth = observe({"stock.preset": "pollack", "replicates": 200}, "index", "ages")
    estimate = Sca().estimate(data)
    print("\n| Usual noise, 200 replicates | Median error, median absolute error, failures | 95% intervals hold |")
    for name in ("biomass", "b_bmsy", "f_fmsy", "fmsy", "msy"):
        ratio = estimate[name] / truth[name]
        print(f"| {name} | {_cell(ratio - 1)} | {np.mean(np.abs(np.log(ratio)) < 1.96 * estimate.log_sd[name]):.0%} |")

    print("\n| Stock | Recruitment SD | 200 fish, 20 years | 50, 20 | 200, 1 |")
    for (name, stock), sd in zip(RUDD_STOCKS.items(), (0.4, 0.8, 0.8, 0.4), strict=True):
        many, few = (observe(rudd(*stock, sd, fish, 100), "lengths") for fish in (200, 50))
        cells = [depletion_errors(*case, years) for case, years in ((many, 20), (few, 20), (many, 1))]
        print(f"| {name} | {sd} | " + " | ".join(map(_cell, cells)) + " |", flush=True)
    for key, bias in (("m_bias", 1.1), ("m_bias", 0.9), ("linf_bias", 0.9), ("linf_bias", 1.1)):
        case = observe(rudd(30, 0.17, 0.4, 200, 30) | {f"observation.{key}": bias}, "lengths")
        print(f"{key} = {bias}: {_cell(depletion_errors(*case, 20))}", flush=True)


if __name__ == "__main__":
    main()
