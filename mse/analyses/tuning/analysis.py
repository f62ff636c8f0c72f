"""The `[tuning]` table."""

from collections import Counter
from dataclasses import replace
from itertools import islice
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse_common.formulas import pareto_front
from mse.analyses.base import Tables
from mse.analyses.design import Design
from mse.analyses.evaluation import Evaluator
from mse.analyses.tuning.goal import Goal, Span
from mse.analyses.tuning.outcome import Row, edges, estimates, limit_binds, names, notes, terms, values
from mse.analyses.tuning.parameters import changes_for
from mse.analyses.tuning.sharpening import sharpen
from mse.analyses.tuning.trials import (
    USUAL_CANDIDATES,
    Aim,
    Search,
    Trial,
    fresh_seed,
    run_points,
    scores,
    tune_one_setting,
    tune_several_settings,
)
from mse.experiment.problems import SettingError, shown
from mse.loop.scenario import Scenario
from mse.loop.scores import HIGHER_IS_BETTER


class Tuning(Goal):
    """Find the settings of each procedure that yield most within a risk limit, and score them on fresh draws."""

    table_name: ClassVar[str] = "tuning"
    serves_several_stocks: ClassVar[bool] = True

    setting: str | tuple[str, ...] = Field(
        description="The dotted key of a number under procedure or management, or a list of up to 6. procedure.cap "
        "sets both sides of the cap, and procedure.cap.fall and procedure.cap.rise one each."
    )
    range: Span | tuple[Span, ...] = Field(description="[lowest, highest] value to try, or one such for each setting.")
    candidates: int | None = Field(
        None,
        ge=50,
        le=20_000,
        description="With several settings, the most combinations to try for a procedure. Default: 150 a setting.",
    )
    maximise: str | None = Field(
        None, description="yield_msy, ssb_b0 or a statistic of your own. Default: as in [objectives]."
    )
    confirm: bool = Field(
        True,
        description="Finish the search with up to eight times the replicates and a margin, and let fresh draws say "
        "whether the limit is met. false: tune to the limit itself, and take the search's word.",
    )

    def _maximised(self) -> str | None:
        return self.maximise

    def _aim(self, design: Design) -> Aim:
        known = [*HIGHER_IS_BETTER, *(each.name for each in design.experiment.scenarios[0].statistics)]
        if self.maximise not in (None, *known):
            raise SettingError(
                f"{shown('tuning.maximise', self.maximise)} is not allowed. Use one of {', '.join(known)}, or list "
                "your own statistic in scores"
            )
        return super()._aim(design)

    def _budget(self, search: Search) -> int:
        return USUAL_CANDIDATES if len(search.parameters) == 1 else self.candidates or 150 * len(search.parameters)

    def check(self, design: Design) -> None:
        searches = self._searches(design)
        if self.candidates and len(self._ranges()) == 1:
            raise SettingError(f"tuning.candidates = {self.candidates} acts only with several settings. Remove it")
        self._check_size(sum(self._budget(search) * len(search.scenarios) for search in searches))
        for search in searches:
            self._check_search(search)

    def run(self, evaluator: Evaluator) -> Tables:
        searches, keys = self._searches(evaluator), list(self._ranges())
        tune_one_setting(evaluator, [search for search in searches if len(search.parameters) == 1])
        fronts: list[tuple[Search, Trial]] = []
        for search in searches:
            if len(search.parameters) > 1:
                tune_several_settings(evaluator, search, self._budget(search))
                trials = search.in_order()
                fronts += [(search, trials[place]) for place in pareto_front(*scores(trials))]

        if self.confirm:
            sharpen(evaluator, searches)
        evaluator.say("  Scoring on fresh draws")
        alone = Counter(search.procedure for search in searches)
        answers = list(
            zip(searches, _score(evaluator, searches, [name for name in alone if alone[name] == 1]), strict=True)
        )
        fresh = run_points(evaluator, [(search, trial.point) for search, trial in fronts], fresh=True)
        rows = {
            "tuning": [_answer(search, trial, keys) for search, trial in answers],
            "tuning-models": [row for search, trial in answers for row in _by_model(search, trial)],
            "tuning-candidates": [row for search in searches for row in _candidates(search, keys)],
            "tuning-front": [
                names(search) | values(search, trial, keys) | estimates(search, again) | _in_search(search, trial)
                for (search, trial), again in zip(fronts, fresh, strict=True)
            ],
        }
        return {name: pd.DataFrame(table) for name, table in rows.items() if table}


def _score(evaluator: Evaluator, searches: list[Search], candidates: list[str]) -> list[Trial]:
    """Run each search's best on fresh draws. Those of the `candidates` go to the answer, in all their models."""
    planned: list[list[Scenario]] = []
    for search in searches:
        best, cells = search.best(), (search.scenarios | search.others).values()
        own = (
            []
            if best.failure
            else [replace(search.final.variant(each, best.point, True), draws=each.draws) for each in cells]
        )
        planned.append(own)
    done, trials = iter(evaluator.evaluate([each for own in planned for each in own], quietly=True)), []
    for search, own in zip(searches, planned, strict=True):
        best, runs = search.best(), list(islice(done, len(own)))
        trials.append(search.judged(best.point, runs[: len(search.scenarios)], best.failure))
        if search.procedure in candidates:
            chosen = zip(search.parameters, best.point, strict=True)
            name = f"{search.procedure}, tuned: " + ", ".join(
                f"{each.key.partition('.')[2]} {at:.12g}" for each, at in chosen
            )
            evaluator.tuned += [(name, run, changes_for(run.scenario, search.parameters, best.point)) for run in runs]
    return trials


def _in_search(search: Search, trial: Trial) -> Row:
    cells = {"search_risk": trial.risk, "search_yield_msy": trial.yield_msy}
    return cells if search.aim.maximised == "yield_msy" else cells | {"search_objective": trial.objective}


def _answer(search: Search, fresh: Trial, keys: list[str]) -> Row:
    best, scored = search.best(), estimates(search, fresh)
    settings = dict.fromkeys(keys, np.nan) if best.failure else values(search, best, keys)
    verdicts = {
        "limit_met": fresh.met if search.sharper else search.succeeded(),
        "limit_binds": search.succeeded() and limit_binds(search),
        "on_edge": not best.failure and bool(edges(search)),
    }
    # As text, like the seed in results.nc.
    seeds = dict.fromkeys(str(fresh_seed(scenario.world.seed)) for scenario in search.scenarios.values())
    rest: Row = {"fresh_seed": " ".join(seeds), "note": " ".join(notes(search, fresh))}
    rest |= {"search_limit_met": search.succeeded(), "unmet": "; ".join(map(str, fresh.unmet))}
    return names(search) | settings | verdicts | scored | _in_search(search, best) | terms(search) | rest


def _by_model(search: Search, fresh: Trial) -> list[Row]:
    return [
        {"procedure": search.procedure, "model": model, "weight": weight} | estimates(search, fresh, alone)
        for model, weight, alone in zip(search.scenarios, search.weights, np.eye(len(search.weights)), strict=True)
    ]


def _candidates(search: Search, keys: list[str]) -> list[Row]:
    return [
        names(search)
        | values(search, trial, keys)
        | _in_search(search, trial)
        | {"limit_met": trial.met, "failure": trial.failure}
        for trial in search.in_order()
    ]
