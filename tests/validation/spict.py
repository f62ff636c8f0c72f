"""SPiCT on stocks simulated from its own model, and in closed loop. Run with `python -m tests.validation.spict`."""

import time
from dataclasses import replace

import numpy as np

from fishmse_common.settings import Array
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import simulate
from procedures.data import Data, Index, Series
from procedures.estimate import Estimate
from procedures.estimators.spict.method import Spict
from procedures.estimators.spict.priors import Priors
from procedures.rules.fractile import IcesFractile, z_score

STEPS = 16
LOOP = {
    "replicates": 30,
    "keep_trajectories": True,
    "projection_years": 30,
    "fishery": {"history": "ramp", "history_years": 30, "history_ramp_years": 20, "history_f": 1.5},
    "fishery.history_f_cv": 0.15,
    "observation": {"index_cv": 0.2, "index_selectivity": "fishery", "catch_cv": 0.1},
    "management": {"advice_interval": 3},
    "procedure": {"estimator": "spict", "rule": "ices-fractile"},
}
"""The world of the study `catch-methods`."""


def simulated(stocks: int, years: int = 30, seed: int = 1) -> tuple[Data, dict[str, Array]]:
    """Schaefer stocks that are fished down and then allowed to recover, with their true MSY and final status.

    r is 0.3 to 0.8 and K is 1,000. F rises to twice FMSY and falls to 0.6 of it, with a random walk of SD 0.1 on top.
    σB is 0.05, the index of 1 January has an SD of 0.1, and the catch one of 0.05.
    """
    random = np.random.default_rng(seed)
    r, points = random.uniform(0.3, 0.8, stocks), years * STEPS
    plan = np.interp(np.linspace(0, 1, points), [0, 0.45, 0.6, 0.8, 1], [0.2, 2, 2, 0.6, 0.6])
    walk = random.normal(0, 0.1 / STEPS**0.5, (points, stocks)).cumsum(axis=0)
    f, biomass = plan[:, None] * r / 2 * np.exp(walk), np.full((points + 1, stocks), 900.0)
    for k in range(points):
        drift = r * (1 - biomass[k] / 1000) - f[k] - 0.05**2 / 2
        biomass[k + 1] = biomass[k] * np.exp(drift / STEPS + random.normal(0, 0.05 / STEPS**0.5, stocks))
    catch = (f * biomass[:-1]).reshape(years, STEPS, stocks).mean(axis=1).T * random.lognormal(0, 0.05, (stocks, years))
    index = biomass[:-1:STEPS].T / 100 * random.lognormal(0, 0.1, (stocks, years))
    data = Data(
        replicates=stocks,
        year=years + 1,
        advice_year=years + 2,
        catches=Series(values=catch, first_year=1),
        indices=(Index(values=index, first_year=1, timing=0.0),),
    )
    return data, {"msy": 250 * r, "b_bmsy": biomass[-1] / 500, "f_fmsy": f[-STEPS:].mean(axis=0) / (r / 2)}


def _advice(data: Data, estimate: Estimate) -> Array:
    catch = IcesFractile().given(estimate.values).advise(replace(data, estimate=estimate)).catch
    assert catch is not None
    return catch


def _convergence(msy: Array, retried: Array) -> str:
    fitted = np.isfinite(msy)
    first = fitted & (retried == 0)
    return f"{first.mean():.1%} of {fitted.size} fits converge at once, and {fitted.mean():.1%} with the second try"


def on_its_own_model(stocks: int = 200) -> None:
    """Convergence, bias and coverage; and what the loop's coarser step changes."""
    data, truth = simulated(stocks)
    full, quick = (Spict(step=step, interim="none").estimate(data) for step in (1 / STEPS, None))
    for name, estimate in (("1/16", full), ("1/4", quick)):
        print(f"Step {name}: {_convergence(estimate['msy'], estimate['shape_retried'])}")
    told = Spict(interim="none", priors=Priors(sdb=(0.05, 0.05))).estimate(data)
    for name, true in truth.items():
        error = np.log(full[name] / true)
        usual, known = ((np.abs(np.log(e[name] / true)) < z_score(0.975) * e.log_sd[name]).mean() for e in (full, told))
        print(
            f"{name}: median error {np.expm1(np.nanmedian(error)):+.1%}; inside its 95% interval {usual:.1%}, "
            f"or {known:.1%} with a tight prior on the true sdb"
        )
    pairs = {name: (quick[name], full[name]) for name in truth} | {
        "advice": (_advice(data, quick), _advice(data, full))
    }
    for name, (coarse, fine) in pairs.items():
        gaps = np.abs(coarse[fine > 0] / fine[fine > 0] - 1)
        median, most = np.nanquantile(gaps, [0.5, 0.95])
        print(f"{name}, step 1/4 against 1/16: median gap {median:.1%}, 95th percentile {most:.1%}")


def in_the_loop() -> None:
    """Convergence and CPU time with 28 to 55 years of data from age-structured stocks."""
    for preset in ("thornback-ray", "plaice", "herring"):
        scenario, start = read_experiment(LOOP | {"stock.preset": preset}).scenarios[0], time.process_time()
        run = simulate(scenario)
        due = np.isfinite(run.details["advice_failed"])
        msy, retried = run.details["estimated_msy"][due], run.details["factor_shape_retried"][due]
        each = 1000 * (time.process_time() - start) / due.sum()
        print(
            f"{preset}: {_convergence(msy, retried)}; {each:.0f} ms each; "
            f"final median SSB/BMSY {np.median(run.ssb[-1] / run.bmsy):.2f}"
        )


if __name__ == "__main__":
    on_its_own_model()
    in_the_loop()
