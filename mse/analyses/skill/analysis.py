"""The `skill` table."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, WithJsonSchema

from fishmse_common.settings import Positive
from mse.analyses.base import Analysis, Tables
from mse.analyses.design import Design
from mse.analyses.skill.cases import COLUMNS, cases_of
from mse.analyses.skill.estimators import (
    RULE,
    Candidate,
    by_label,
    candidate_estimator,
    of_procedures,
    operating_models,
    trial,
)
from mse.analyses.skill.quantities import BASELINE, SCORED
from mse.analyses.skill.scoring import score
from mse.analyses.skill.statistics import resample_counts
from mse.experiment.problems import SettingError, shown, unknown_key
from mse.loop.scenario import Scenario, World

if TYPE_CHECKING:
    from mse.analyses.evaluation import Evaluator

MOST_FITS, MOST_STOCK_YEARS, MOST_PAIRS = 200_000, 20_000_000, 5000

_Listed = BeforeValidator(lambda value: (value,) if isinstance(value, str | dict) else value)
_Quantity = Literal["b_bmsy", "f_fmsy", "f_m", "spr", "b_b0", "msy"]


_Function = Annotated[Callable[..., Any], WithJsonSchema({"allowed": "a Python function"})]


class Skill(Analysis):
    """How well estimators tell the status of simulated stocks, beside a baseline that fits no model."""

    usual_settings: ClassVar[dict[str, Any]] = RULE

    estimators: Annotated[tuple[str | dict[str, Any] | _Function, ...] | None, _Listed] = Field(
        None,
        description='Names, or tables such as {estimator = "cmsy", resilience = "low"}. Default: those of the '
        "experiment's procedures.",
    )
    baseline: dict[str, Any] = Field(
        default_factory=dict, description="Keys of the prior-only baseline, such as version or end_depletion."
    )
    quantities: Annotated[tuple[_Quantity, ...] | None, _Listed] = Field(
        None, description="What is scored. Default: all of these that the estimators give."
    )
    references: dict[str, Positive] = Field(
        default_factory=dict,
        description="The border of a healthy stock, by quantity. Default: 1 for b_bmsy, f_fmsy and f_m; 0.4 for spr "
        "and b_b0.",
    )

    def check(self, design: Design) -> None:
        candidates, models = self._candidates(design), operating_models(design)
        self._check_references(self._quantities(candidates)[BASELINE])
        worlds, count = [model.world for model in models.values()], len(candidates)
        for size, most, what in (
            (count * len(worlds), MOST_PAIRS, "pairs of estimator and operating model"),
            (count * sum(world.replicates for world in worlds), MOST_FITS, "fits"),
            (count * sum(w.replicates * w.fishery.history_years for w in worlds), MOST_STOCK_YEARS, "years of history"),
        ):
            if size > most:
                raise SettingError(
                    f"skill.estimators and the baseline come to {size:,} {what}, and the limit is {most:,}. "
                    "Use fewer estimators, operating models or replicates"
                )
        for label, each in candidates.items():
            if not any(isinstance(trial(design, each, model), Scenario) for model in models.values()):
                key = "skill.baseline" if label == BASELINE else "skill.estimators"
                reason = trial(design, each, next(iter(models.values())))
                raise SettingError(f"{shown(key, label)} can run in no operating model: {reason}")

    def _check_references(self, scored: list[str]) -> None:
        for name, value in self.references.items():
            key = f"skill.references.{name}"
            if name not in SCORED or SCORED[name].reference is None:
                raise unknown_key(key, [f"skill.references.{each}" for each in SCORED if SCORED[each].reference])
            if name not in scored:
                raise SettingError(f"{key} is not read, as only {', '.join(scored)} are scored. Remove it")
            if name in ("spr", "b_b0") and value >= 1:
                raise SettingError(f"{shown(key, value)} is not allowed. Give a share below 1, such as 0.4")

    def _candidates(self, design: Design) -> dict[str, Candidate]:
        given = of_procedures(design) if self.estimators is None else self.estimators
        if not given:
            fault = "is missing, and no procedure has an estimator" if self.estimators is None else "= [] is empty"
            raise SettingError(f'skill.estimators {fault}. Name some, such as ["cmsy", "spict"]: see `mse list`')
        if "estimator" in self.baseline:
            raise SettingError(f'skill.baseline.estimator cannot be set: it is always "{BASELINE}". Remove it')
        folder = design.experiment.document.folder
        baseline = candidate_estimator({"estimator": BASELINE} | self.baseline, "skill.baseline", folder)
        return by_label(baseline, [candidate_estimator(each, "skill.estimators", folder) for each in given])

    def _quantities(self, candidates: dict[str, Candidate]) -> dict[str, list[str]]:
        """What each estimator is scored on. The baseline is scored on all that the others are."""
        if self.quantities == ():
            raise SettingError(f"skill.quantities = [] is empty. Name some of: {', '.join(SCORED)}")
        wanted = [name for name in SCORED if name in (self.quantities or SCORED)]
        others = {label: each for label, each in candidates.items() if label != BASELINE} or candidates
        own = {label: [name for name in wanted if name in each.estimator.provides()] for label, each in others.items()}
        if idle := [label for label, names in own.items() if not names]:
            raise SettingError(
                f"{shown('skill.quantities', wanted)} has nothing that {idle[0]} gives. Add one of its quantities, "
                "or take it out of skill.estimators"
            )
        given = [name for name in wanted if any(name in names for names in own.values())]
        if lacking := [name for name in self.quantities or () if name not in given]:
            raise SettingError(f"{shown('skill.quantities', lacking[0])} is given by no estimator. Remove it")
        return {BASELINE: given} | own

    def run(self, evaluator: "Evaluator") -> Tables:
        candidates, models = self._candidates(evaluator), operating_models(evaluator)
        quantities = self._quantities(candidates)
        trials = {
            (label, name): trial(evaluator, candidates[label], models[name]) for label in candidates for name in models
        }
        possible = {pair: each for pair, each in trials.items() if isinstance(each, Scenario)}
        runs = dict(zip(possible, evaluator.evaluate(list(possible.values())), strict=True))
        parts = [
            part.assign(estimator=label, model=model)[COLUMNS]
            for (label, model), run in runs.items()
            for part in cases_of(run, runs.get((BASELINE, model)), quantities[label])
        ]
        cases = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)

        references = {name: self.references.get(name, each.reference) for name, each in SCORED.items()}
        worlds = [model.world for model in models.values()]
        scores, curves = score(cases, references, resample_counts((w.replicates for w in worlds), worlds[0].seed))
        scores["index_delay"] = scores["estimator"].map(_index_delays(candidates, worlds))
        tables = {"skill": scores, "skill-roc": curves, "skill-cases": cases}
        if left_out := [(*pair, reason) for pair, reason in trials.items() if isinstance(reason, str)]:
            tables["skill-not-run"] = pd.DataFrame(left_out, columns=["estimator", "model", "reason"])
        return tables


def _index_delays(candidates: dict[str, Candidate], worlds: list[World]) -> dict[str, float]:
    """For estimators that fit both: the years of catch before the index starts, in the model that has the fewest."""
    delay = min(max(each.observation.index_first_year - each.observation.catch_first_year, 0) for each in worlds)
    return {label: delay for label, each in candidates.items() if {"catch", "index"} <= each.estimator.needs().keys()}
