"""The speed of BSM and CMSY++, and the loop's fit against the full one: python -m tests.benchmarks.bsm"""

import time
from dataclasses import replace

import numpy as np

from fishmse_common.lanes import LANES
from procedures.estimators.bsm.method import Bsm, CmsyPlusPlus
from tests.benchmarks.measure import cpu_seconds, report
from tests.support import observed

METHODS = {"bsm": Bsm(), "bsm, version 2017": Bsm(version=2017), "cmsy++": CmsyPlusPlus()}
STOCKS = 12


def simulated(preset, years):
    """Data like those of the study catch-methods, for a third of the stocks."""
    settings = {"stock.preset": preset, "replicates": STOCKS // 3, "projection_years": years - 28}
    settings |= {"fishery.history": "ramp", "fishery.history_years": 30, "fishery.history_ramp_years": 20}
    settings |= {"fishery.history_f": 1.5, "fishery.history_f_cv": 0.15, "observation.catch_cv": 0.1}
    data = observed(settings | {"observation.index_cv": 0.2}, "catch", "index", "life_history")[1]
    return [one_of(data, slice(replicate, replicate + 1)) for replicate in range(data.replicates)]


def one_of(data, rows):
    catches, index = (replace(each, values=each.values[rows]) for each in (data.catches, data.first_index))
    life = replace(data.life_history, k=data.life_history.k[rows])
    return replace(data, replicates=1, catches=catches, indices=(index,), life_history=life, seeds=data.seeds[rows])


def copies(data):
    """A batch that fills the vector lanes, each with a seed of its own."""
    return replace(one_of(data, np.zeros(LANES, int)), replicates=LANES, seeds=np.arange(LANES))


def main():
    for years in (30, 60):
        stocks = [data for preset in ("thornback-ray", "plaice", "herring") for data in simulated(preset, years)]
        for name, method in METHODS.items():
            print(f"{name}: {len(stocks)} stocks with {stocks[0].catch.shape[1]} years")
            method.assess(stocks[0])
            fits, seconds = [], []
            for data in stocks:
                start = time.process_time()
                fits.append(method.assess(data))
                seconds.append(time.process_time() - start)
            target = 1.5 if years == 30 else None
            report("  full fit, median CPU seconds", np.median(seconds), at_most=target)
            report("  full fit, most CPU seconds", max(seconds), at_most=target)
            report("  greatest R-hat", max(fit["r_hat"].estimate for fit in fits), at_most=1.05)
            report("  least effective sample size", min(fit["ess"].estimate for fit in fits), at_least=300)
            taken = cpu_seconds(lambda method=method, stocks=stocks: [*map(method.estimate, map(copies, stocks))], 1)
            report("  in the loop, CPU milliseconds a fit", 1000 * taken / len(stocks) / LANES, at_most=50)
            quick = [method.estimate(data) for data in stocks]
            for quantity in ("b_bmsy", "msy"):
                pairs = list(zip(quick, fits, strict=True))
                gaps = [100 * abs(short[quantity][0] / full[quantity].estimate - 1) for short, full in pairs]
                spreads = [short.log_sd[quantity][0] / np.log(full.draws[quantity]).std() for short, full in pairs]
                print(
                    f"  {quantity}, loop against full: median {np.median(gaps):.1f}%, most {max(gaps):.1f}%; "
                    f"ratio of log SDs {np.median(spreads):.2f} ({min(spreads):.2f}–{max(spreads):.2f})"
                )


if __name__ == "__main__":
    main()
