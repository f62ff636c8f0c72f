"""The depletion methods against other programs and our operating models: `python -m tests.validation.depletion`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from procedures.data import Data, Steps
from procedures.estimators.depletion.method import Depletion
from procedures.estimators.depletion.regressions import DeLury, Leslie
from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import read_data
from tests.support import observed, reference, trajectories

OCTOPUS = {
    **{"stock.linf": 20, "stock.k": 1.5, "stock.weight_a": 0.01, "stock.maturity": [1], "stock.b0": 10_000},
    **{"stock.natural_mortality": 0.6, "stock.recruitment_age": 1, "stock.max_age": 4, "stock.seasons": 12},
    **{"stock.spawning_time": 0.95, "stock.recruitment_sd": 0.4, "stock.steepness": 0.9, "fishery.selectivity": [1]},
    **{"fishery.history": "f-series", "fishery.history_series": [1.0] * 8, "projection_years": 1},
    "fishery.season_f_shares": [0.06, 0.12, 0.08, 0.04, 0.1, 0.14, 0.06, 0.08, 0.12, 0.04, 0.1, 0.06],
    "observation.catch_cv": 0.1,
}
ESCAPING = {"procedure.rule": "escapement", "procedure.estimator": "depletion", "procedure.escapement": 2000}
IN_SEASON = {"management.calendar": "in-year", "observation.index_timing": 0.5}


def of_file(name, unit=1.0):
    """A reference file's steps, with numbers in this unit."""
    data = read_data(reference(f"remaining/{name}.csv"), ReadOptions(layout="steps")).data
    return replace(data, steps=replace(data.steps, numbers=data.steps.numbers / unit))


def optima():
    """For each of CatDyn's: the gap in the objective, and the largest relative gap in a parameter."""
    for case in pd.read_csv(reference("remaining/expected_depletion_fits.csv")).fillna("").itertuples():
        pulses = tuple(map(int, case.pulse_steps.split()))
        method = Depletion(
            step_m=case.m if case.fixed else 0.027,
            estimate_m=not case.fixed,
            beta=1.0 if "beta" in case.fixed else "estimated",
            catch_errors=case.errors,
            pulses=pulses,
        )
        fit = method.assess(of_file(case.data, 1e9 if case.data == "squid_daily" else 1))
        theirs = {"initial_abundance": case.n0, "q": case.k, "alpha": case.alpha, "beta": case.beta, "step_m": case.m}
        theirs |= {f"pulse_{step}": float(size) for step, size in zip(pulses, case.pulses.split(), strict=True)}
        gap = max(abs(fit[name].estimate / value - 1) for name, value in theirs.items())
        yield abs(fit["objective"].estimate - case.objective), gap


def stocks(changes, years, replicates):
    """Each replicate's newest years as a user would have them, with the true numbers at their start and end."""
    run, data = observed(OCTOPUS | {"replicates": replicates, "keep_trajectories": True} | changes, "steps")
    steps, numbers = data.steps.part(slice(-12 * years, None)), run.details["numbers"]
    for at in range(replicates):
        own = Steps(numbers=steps.numbers[at : at + 1], effort=steps.effort[at : at + 1], length=1 / 12)
        ends = numbers[-1 - years, :, at].sum(), numbers[-1, 1:, at].sum()
        yield Data(replicates=1, year=1, advice_year=2, steps=own), *ends


def scored(method, changes, years, replicates=300):
    rows, final = [], isinstance(method, Depletion)
    for data, first, last in stocks(changes, years, replicates):
        try:
            fit = method.assess(data)
        except ProcedureError:
            continue
        row, truth = (fit["final_abundance"], last) if final else (fit["initial_abundance"], first)
        right = list(fit.curves.get("pulses", ())) == list(range(13, 12 * years, 12))
        rows.append((row.estimate / truth, row.low <= truth <= row.high, fit.status == "ok", right))
    ratio, covered, ok, right = np.array(rows).T
    found = dict(zip(("10%", "median", "90%"), np.quantile(ratio, [0.1, 0.5, 0.9]), strict=True))
    return found | {"covered": covered.mean(), "ok": ok.sum() / replicates, "pulses right": right.mean()}


def escapements(changes, replicates=200):
    """The biomass left on each 31 December under the rule, over its target, in the years that had a quota."""
    keys = OCTOPUS | ESCAPING | {"replicates": replicates, "projection_years": 10, "keep_trajectories": True} | changes
    run = trajectories(keys)
    ages = np.arange(2, 5) - 1 / 24
    weights = 0.01 * (20 * (1 - np.exp(-1.5 * ages))) ** 3
    left = (run.details["numbers"][-9:, 1:] * weights[:, None]).sum(axis=1) / keys["procedure.escapement"]
    return left[run.quota[1:] > 0] if "management.calendar" in changes else left[run.quota[:-1] > 0], run


if __name__ == "__main__":
    print("CatDyn's six optima: the largest gaps in the objective and a parameter", np.max(list(optima()), axis=0))
    known = Depletion(step_m=0.05, pulses=(13, 25, 37, 49))
    cases = {
        **{
            f"{kind.__name__}, M {m}": (kind(), {"stock.natural_mortality": m}, 1)
            for kind in (Leslie, DeLury)
            for m in (0.01, 0.6)
        },
        "one year": (Depletion(step_m=0.05, pulses=()), {}, 1),
        "one year, pulses chosen": (Depletion(step_m=0.05), {}, 1),
        "five years": (known, {}, 5),
        "pulses chosen": (Depletion(step_m=0.05), {}, 5),
        "catch CV 0.3": (known, {"observation.catch_cv": 0.3}, 5),
        "effort CV 0.2": (known, {"observation.effort_cv": 0.2}, 5),
        "saturation 0.56": (known, {"fishery.effort_exponent": 0.56}, 5),
        "F 0.2": (known, {"fishery.history_series": [0.2] * 8}, 5),
        "M a third too low": (known, {"stock.natural_mortality": 0.9}, 5),
        "beta estimated": (known.model_copy(update={"beta": "estimated"}), {}, 5),
    }
    print(pd.DataFrame({name: scored(*case) for name, case in cases.items()}).T.round(2).to_string())
    for name, changes in (("in-year", IN_SEASON), ("interim", {})):
        left, run = escapements(changes)
        print(name, "escapement over its target:", np.quantile(left, [0.1, 0.5, 0.9]).round(2), end=" ")
        print(f"failed {np.nanmean(run.failed):.1%}, closed {(run.quota == 0).mean():.1%}")
