"""`[sensitivity]`, after Xia et al. (2021)."""

import math
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from mse.analyses.base import Analysis, Dotted, Period, Tables
from mse.analyses.design import REFUSALS, Design
from mse.analyses.evaluation import Evaluation, Evaluator
from mse.analyses.sensitivity.intervals import paired_ratio, risk_interval
from mse.analyses.sensitivity.sweeps import Sweeps, clean_settings, read_sweeps, usual_sweeps
from mse.experiment.problems import SettingError, shown
from mse.loop.scenario import Scenario

MAX_RUNS = 20_000
NO_YIELD = 1e-6  # Of MSY. A collapsed stock stays finite, so its yield is never quite zero.
_NEED_ERROR = ("autocorrelation", "overdispersion")


class Sensitivity(Analysis):
    """Vary each observation error, bias and sample size in turn, and see how yield and risk respond."""

    sweeps: Annotated[dict[str, Any], Dotted] = Field(
        default_factory=dict,
        description="For any numeric key, a list of levels or a range: low, high, levels (9), scale (linear or log). "
        "Default: the errors, biases and sample sizes of the data that each procedure uses.",
    )
    base: Literal["clean", "experiment"] = Field(
        "clean", description="clean: observations with no error or bias. experiment: the experiment's own."
    )
    period: Period = None
    risk: Literal["risk1", "risk2", "risk3"] = Field("risk3", description="The score that stands for risk.")

    def check(self, design: Design) -> None:
        design.period(self.period, "sensitivity.period")
        plan, tried = self._plan(design), set[str]()
        if (runs := sum(1 + sum(map(len, sweeps.values())) for sweeps in plan.values())) > MAX_RUNS:
            raise SettingError(
                f"sensitivity.sweeps makes {runs:,} runs, over the limit of {MAX_RUNS:,}. Use fewer levels or scenarios"
            )
        for cell, sweeps in plan.items():
            for key, levels in sweeps.items():
                if self.base == "clean" and key.startswith("observation.") and key.endswith(_NEED_ERROR):
                    raise SettingError(
                        f"sensitivity.sweeps.{key} cannot act on a clean base, which has no error to shape. "
                        'Set sensitivity.base = "experiment"'
                    )
                for level in (levels[0], levels[-1]) if key in tried else levels:
                    self._swept(design, design.cells[cell], key, level)
                tried.add(key)

    def _plan(self, design: Design) -> dict[tuple[str, str], Sweeps]:
        """The sweeps of each procedure and model that has any."""
        given = read_sweeps(self.sweeps)
        plan = {
            cell: {key: given[key] for key in given if design.reads(scenario, key)} if given else usual_sweeps(scenario)
            for cell, scenario in design.cells.items()
        }
        for key in given:
            if not any(key in sweeps for sweeps in plan.values()):
                raise SettingError(f"sensitivity.sweeps.{key} is read by no rule of this experiment. Remove it")
        if not any(plan.values()):
            raise SettingError(
                "sensitivity.sweeps is missing, and no procedure uses observed data. Name the keys to sweep, "
                "or add a procedure that does"
            )
        return {cell: sweeps for cell, sweeps in plan.items() if sweeps}

    def _variant(self, design: Design, scenario: Scenario, changes: dict[str, Any]) -> Scenario:
        clean = clean_settings(scenario) if self.base == "clean" else {}
        kept = {key: value for key, value in clean.items() if not any(each.startswith(f"{key}.") for each in changes)}
        return design.variant(scenario, kept | changes, keeps_years=True)

    def _swept(self, design: Design, scenario: Scenario, key: str, level: float) -> Scenario:
        try:
            return self._variant(design, scenario, {key: level})
        except REFUSALS as error:
            raise SettingError(
                f"sensitivity.sweeps.{shown(key, level)} cannot be run in scenario {scenario.number}: {error}"
            ) from None

    def run(self, evaluator: Evaluator) -> Tables:
        period, plan = evaluator.period(self.period, "sensitivity.period"), self._plan(evaluator)
        points = [(cell, key, level) for cell in plan for key, levels in plan[cell].items() for level in levels]
        done = evaluator.evaluate(
            [self._variant(evaluator, evaluator.cells[cell], {}) for cell in plan]
            + [self._swept(evaluator, evaluator.cells[cell], key, level) for cell, key, level in points]
        )
        bases = dict(zip(plan, done, strict=False))
        rows = [
            _names(cell)
            | {"key": key, "level": float(level)}
            | _relative_yield(each, bases[cell], period)
            | self._scores(each, period)
            for (cell, key, level), each in zip(points, done[len(plan) :], strict=True)
        ]
        about = {"base": self.base, "period": period, "risk_score": self.risk}
        base_rows = [_names(cell) | about | self._scores(each, period) for cell, each in bases.items()]
        table = pd.DataFrame(rows)
        table["note"] = table.pop("note")
        return {"sensitivity": table, "sensitivity-base": pd.DataFrame(base_rows)}

    def _scores(self, run: Evaluation, period: str) -> dict[str, float]:
        risk = run.score(self.risk, period)
        low, high = risk_interval(risk, run.score(f"{self.risk}_se", period), run.scenario.world.replicates)
        others = {name: run.score(name, period) for name in ("yield_msy", "failed_share")}
        return {"risk": risk, "risk_low": low, "risk_high": high} | others


def _names(cell: tuple[str, str]) -> dict[str, Any]:
    return {"procedure": cell[0], "operating_model": cell[1]}


def _relative_yield(run: Evaluation, base: Evaluation, period: str) -> dict[str, Any]:
    """Both catches are taken over the base's MSY, since a sweep of the stock moves MSY too."""
    numbers, note = (math.nan,) * 3, ""
    if base.failure or run.failure:
        note = f"undefined: the {'base' if base.failure else 'run'} failed"
    elif not base.score("yield_msy", period) >= NO_YIELD:
        note = "undefined: the base yield is zero"
    else:
        catches = run.replicates("yield_msy", period) * (run.msy() / base.msy())
        numbers = paired_ratio(catches, base.replicates("yield_msy", period))
        if math.isnan(numbers[1]):
            note = "no interval: too few replicates to tell the base yield from zero"
    return dict(zip(("relative_yield", "low", "high"), numbers, strict=True)) | {"note": note}
