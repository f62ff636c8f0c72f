"""EqSim's long-term results for three stocks, through the ordinary loop: python -m tests.validation.eqsim"""

import math
import sys

import numpy as np
import pandas as pd

from mse.conditioning.conditioner import Conditioner
from mse.experiment.experiment import read_experiment
from mse.loop.simulation import SharedWork, simulate
from tests.support import conditioned, reference

FILES = {"ple4": "ple4.RData", "saiNS": "icesStocks.rda", "her.27.3a47d": "her.27.3a47d.rds"}


def published(name):
    return pd.read_csv(reference(f"assessed/eqsim/{name}.csv"))


def assessed(stock):
    """The stock and its curve, as the reference runs had them."""
    given = published("settings").set_index("stock").loc[stock]
    return {
        "stock.assessment": str(reference(f"assessed/flstock/{FILES[stock]}")),
        **({"stock.assessment_stock": stock} if stock == "saiNS" else {}),
        "stock.last_year": int(given["last_year"]),
        "stock.recruitment": given["model"].replace("segmented", "hockey-stick"),
        "stock.recruitment_a": given["a"],
        "stock.recruitment_b": given["b"],
        "stock.recruitment_sd": given["sigma"],
        "stock.recruitment_autocorrelation": given["rho"],
        "stock.recruitment_bias_correction": False,
        "stock.recruitment_lag": int(given["lag"]),
        "stock.biology_years": [int(given["bio_first"]), int(given["bio_last"])],
        "fishery.selectivity_years": [int(given["sel_first"]), int(given["sel_last"])],
        "stock.blim_ssb": float(given["blim"]),
    }


def curves(stock, rule, fs, replicates=500, seed=1):
    """Median landings and SSB, and the risk, over the last 50 of 200 years at each F."""
    given = published("settings").set_index("stock").loc[stock]
    settings = assessed(stock) | {
        "seed": seed,
        "replicates": replicates,
        "projection_years": 200,
        "stock.resample_biology": not given["bio_mean"],
        "fishery.resample_selectivity": not given["sel_mean"],
        "implementation.effort_cv": math.sqrt(math.expm1(given["f_cv"] ** 2 / (1 - given["f_phi"] ** 2))),
        "implementation.effort_autocorrelation": given["f_phi"],
        "procedure.rule": "trigger-f" if rule else "constant-f",
        "grid": [{"procedure.f": list(fs)}],
    }
    if rule:
        error = {"error_cv": math.sqrt(math.expm1(given["ssb_cv"] ** 2)), "error_autocorrelation": 0}
        own = {"estimator": "shortcut", "btrigger": float(given["btrigger"]), "advises": "f"} | error
        settings |= {f"procedure.{key}": value for key, value in own.items()}
    rows, shared, conditioner = [], SharedWork(), Conditioner()
    for scenario in read_experiment(settings).scenarios:
        run = simulate(conditioned(scenario, conditioner), shared=shared)
        rows.append((np.median(run.catch[-50:]), np.median(run.ssb[-50:]), np.mean(run.ssb[-50:] <= given["blim"])))
    return pd.DataFrame(rows, index=list(fs), columns=["landings_median", "ssb_median", "p_below_blim"])


def points(table):
    """EqSim's reference points from such curves."""
    grid = np.linspace(table.index.min(), table.index.max(), 200)
    landings, risk = np.interp(grid, table.index, table["landings_median"]), table["p_below_blim"]
    near = grid[landings >= 0.95 * landings.max()]
    found = {"fmsy": grid[landings.argmax()], "fmsy_lower": near[0], "fmsy_upper": near[-1]}
    for name, level in (("fp05", 0.05), ("f50", 0.5)):
        pair = risk.iloc[np.flatnonzero(risk < level)[-1] :][:2]
        found[name] = np.interp(level, pair, pair.index) if len(pair) == 2 else np.nan
    return pd.Series(found)


def main():
    missed = False
    for (stock, rule), theirs in published("expected_curves").groupby(["stock", "rule"]):
        theirs = theirs.set_index("f")
        ours, safe = curves(stock, rule, theirs.index), theirs["p_below_blim"] <= 0.1
        wanted = published("expected_points").groupby(["stock", "rule"]).mean().loc[stock, rule]
        found, risks = points(ours), (ours["p_below_blim"] - theirs["p_below_blim"]).abs()
        gaps = {name: ((ours[name] / theirs[name] - 1)[safe].abs().max(), 0.03) for name in ours.columns[:2]}
        gaps |= {"risk where low": (risks[safe].max(), 0.015), "risk": (risks.max(), 0.05)}
        allowed = dict.fromkeys(("fp05", "f50"), 0.03 if rule and stock.startswith("her") else 0.02)
        allowed |= {} if rule else {"fmsy": 0.025, "fmsy_lower": 0.015, "fmsy_upper": 0.015}
        gaps |= {name: (abs(found[name] - wanted[name]), limit) for name, limit in allowed.items()}
        print(f"{stock}, {'with' if rule else 'no'} rule")
        for name, (gap, limit) in gaps.items():
            values = f"{found[name]:.3f} against {wanted[name]:.3f}" if name in found else ""
            print(f"  {name:<18}gap {gap:.4f}, allowed {limit:<7}{values}{'  MISSED' * bool(gap > limit)}", flush=True)
            missed |= gap > limit
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
