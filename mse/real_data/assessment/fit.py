"""One stock's fit, with the methods that feed it, its retrospective runs and its forecast."""

from dataclasses import dataclass, replace

import numpy as np

from mse.real_data.assessment.chaining import fed
from mse.real_data.assessment.forecast import Forecast, add_forecast
from mse.real_data.assessment.keys import Extras, Plan
from mse.real_data.assessment.retrospective import add_retrospective
from mse.real_data.sufficiency import check_sufficient
from procedures.assessment import Assessment, Method
from procedures.data import Data
from procedures.length_screening import screen_lengths, unit_of_linf
from procedures.merging.index import merge_cautions, with_merged_index
from procedures.settings import ProcedureError
from procedures.tables.stock_files import Reading


@dataclass(frozen=True)
class Fit:
    """An assessment with the data behind it; or why there is none."""

    stock: str
    method: str
    assessment: Assessment | None = None
    data: Data | None = None
    failure: str = ""
    settings: Method | None = None
    """The method with its keys, if it ran."""
    forecast: Forecast | None = None


def fit_stock(plan: Plan, reading: Reading) -> Fit:
    """Whatever goes wrong costs only this stock. Its draws do not depend on which other stocks are run."""
    try:
        assessment, data, notes = _assess(plan, _with_usual_timing(plan, reading.data))
        forecast = add_forecast(assessment, plan.extras) if plan.extras.forecast_years else None
    except ProcedureError as error:
        return Fit(reading.stock, plan.name, failure=str(error))
    except (ArithmeticError, ValueError, LookupError) as error:
        return Fit(reading.stock, plan.name, failure=f"the fit broke down ({type(error).__name__}: {error})")
    assessment.notes = list(dict.fromkeys([*assessment.notes, *notes, *reading.notes]))
    return Fit(reading.stock, plan.name, assessment, data, settings=plan.method, forecast=forecast)


def _with_usual_timing(plan: Plan, data: Data) -> Data:
    """The method's own default, for the indices that neither the files nor the user have timed."""
    if (usual := plan.method.usual_reading.get("index_timing")) is None or plan.options.index_timing is not None:
        return data
    indices = (replace(index, timing=usual) if index.timings is None else index for index in data.indices)
    return replace(data, indices=tuple(indices))


def _assess(plan: Plan, observed: Data) -> tuple[Assessment, Data, list[str]]:
    """The fit, the data as the method saw them, and the notes on those data."""
    surveys, merging = observed.indices, plan.extras.merge_surveys if observed.indices else False
    notes, doubts = list[str](), list[str]()
    if merging:
        observed = with_merged_index(observed, merging, {})
        notes, doubts = merge_cautions(observed)
        observed = replace(observed, indices=observed.indices[:1])
    plan = replace(plan, method=plan.method.for_data(observed))
    notes += check_sufficient(observed, needs := plan.method.needs(), plan.name)
    for key, (name, method) in plan.sources.items():
        try:
            source, *_ = _assess(
                Plan(name, method, plan.assumptions, Extras(seed=plan.extras.seed), plan.options), observed
            )
        except ProcedureError as error:
            raise ProcedureError(f"{key} = {name} failed: {error}") from None
        plan, note = fed(plan, key, source, observed)
        notes.append(note)
        if source.status != "ok":
            doubts.append(f"The {name} fit that feeds this one is {source.status}: run it alone to see why.")

    seeds = np.random.SeedSequence(plan.extras.seed).generate_state(1, np.uint64).astype(np.uint64)
    plan.assumptions.check_beside(observed.life_history)
    life = plan.assumptions.laid_over(observed.life_history, 1)
    unit = plan.options.convert_lengths_to or plan.options.length_unit or (observed.lengths and observed.lengths.unit)
    data = replace(observed, seeds=seeds, life_history=life, memory={}, length_unit=unit or None)
    if "lengths" in needs or "mean_length" in needs:
        screening = screen_lengths(data)
        data, notes, doubts = screening.data, notes + screening.notes, doubts + screening.doubts
    elif life.linf is not None and data.lengths is not None and data.length_unit:
        data = replace(data, length_unit=unit_of_linf(data))
    assessment = plan.method.assess(data)
    for doubt in doubts:
        assessment.doubt(doubt)
    if plan.extras.retrospective:
        add_retrospective(assessment, plan.method, replace(data, indices=surveys), plan.extras.retrospective, merging)
        plan.method.judge_retrospective(assessment)
    return assessment, data, notes
