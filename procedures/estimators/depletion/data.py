"""The steps that the depletion methods fit, and what they all report of them."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method
from procedures.data import Data, Steps, present
from procedures.settings import ProcedureError

_RUNS_OF_RESIDUALS = 2.58


class OnSteps(Method):
    """The keys and the outputs that depletion methods share."""

    figure: ClassVar[str] = "depletion"
    usual_reading: ClassVar[dict[str, Any]] = {"layout": "steps"}

    first_step: int | None = Field(None, description="The first step that is used, as the table `steps` numbers them.")
    last_step: int | None = Field(None, description="The last step that is used.")

    def chosen(self, data: Data) -> Steps:
        """The steps from `first_step` to `last_step`."""
        steps = present(data.steps, "steps")
        first, last = steps.first_step, steps.first_step + steps.numbers.shape[1] - 1
        start = first if self.first_step is None else max(self.first_step, first)
        end = last if self.last_step is None else min(self.last_step, last)
        if start > end:
            raise ProcedureError(f"first_step and last_step leave none of steps {first} to {last}. Correct them")
        return steps.part(slice(start - first, end - first + 1))


def filled_weights(steps: Steps, replicate: int) -> Array:
    """Mean weights, with straight lines across the steps that have none; 1 if there are none at all."""
    if steps.weights is None or not (known := np.flatnonzero(steps.weights[replicate] > 0)).size:
        return np.ones(steps.numbers.shape[1])
    return np.interp(np.arange(steps.numbers.shape[1]), known, steps.weights[replicate, known])


def report_steps(assessment: Assessment, steps: Steps, columns: dict[str, Array]) -> None:
    """Add the table `steps`, biomass if there are weights, and the check of `columns["residual"]`."""
    table: dict[str, Any] = {"step": steps.labels} | ({"date": steps.dates} if steps.dates else {})
    table |= {"effort": steps.effort[0], "catch": steps.numbers[0], **columns}
    if steps.weights is not None:
        weights = filled_weights(steps, 0)
        table["biomass"] = columns["abundance"] * weights
        for when, weight in (("initial", weights[0]), ("final", weights[-1])):
            assessment.add(f"{when}_biomass", *np.array(assessment[f"{when}_abundance"][2:]) * weight)
    assessment.tables["steps"] = table
    gaps = columns["residual"][np.isfinite(columns["residual"])]
    correlation = (gaps[1:] * gaps[:-1]).sum() / ((gaps**2).sum() + 1e-300)
    if correlation * np.sqrt(len(gaps)) > _RUNS_OF_RESIDUALS:
        assessment.doubt(
            f"The residuals come in runs (autocorrelation {correlation:.2f}), so the limits are too narrow. "
            "Fish may come or go, or catchability may change."
        )
    assessment.notes += steps.notes
