"""One stock's fit, with its retrospective runs and forecast."""

from dataclasses import dataclass, replace

import numpy as np

from mse.advice.sufficiency import check_sufficient
from mse.assess.forecast import add_forecast
from mse.assess.keys import Plan
from mse.assess.retrospective import add_retrospective
from procedures.assessment import Assessment
from procedures.data import Data
from procedures.length_screening import screen_lengths
from procedures.settings import ProcedureError
from procedures.tables.reading import Reading


@dataclass(frozen=True)
class Fit:
    """An assessment with the data behind it; or why there is none."""

    stock: str
    method: str
    assessment: Assessment | None = None
    data: Data | None = None
    failure: str = ""


def fit_stock(name: str, plan: Plan, reading: Reading) -> Fit:
    """Whatever goes wrong costs only this stock. Its draws do not depend on which other stocks are run."""
    seeds = np.random.SeedSequence(plan.extras.seed).generate_state(1, np.uint64).astype(np.uint64)
    data = replace(
        reading.data, seeds=seeds, life_history=plan.assumptions.laid_over(reading.data.life_history, 1), memory={}
    )
    try:
        plan = replace(plan, method=plan.method.for_data(data))
        notes, doubts = check_sufficient(data, needs := plan.method.needs(), name), []
        if "lengths" in needs or "mean_length" in needs:
            screening = screen_lengths(data)
            data, notes, doubts = screening.data, notes + screening.notes, screening.doubts
        assessment = plan.method.assess(data)
        for doubt in doubts:
            assessment.doubt(doubt)
        if plan.extras.retrospective:
            add_retrospective(assessment, plan.method, data, plan.extras.retrospective)
            plan.method.judge_retrospective(assessment)
        if (extras := plan.extras).forecast_years:
            add_forecast(assessment, extras.forecast_years, extras.forecast_targets, extras.forecast_from_current_f)
    except ProcedureError as error:
        return Fit(reading.stock, name, failure=str(error))
    except (ArithmeticError, ValueError, LookupError) as error:
        return Fit(reading.stock, name, failure=f"the fit broke down ({type(error).__name__}: {error})")
    assessment.notes = [*assessment.notes, *notes, *reading.notes]
    return Fit(reading.stock, name, assessment, data)
