"""Trying a procedure at many values of its settings, on the batch runner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from mse.analyses.design import REFUSALS, Design
from mse.analyses.evaluation import Evaluation, Evaluator
from mse.analyses.tuning.parameters import TuningParameter, changes_for
from mse.analyses.tuning.scoring import combined_risk
from mse.analyses.tuning.search import MOST_ROUNDS, YIELD_TOLERANCE, Point, evolve, ranked, refinements, scan, within
from mse.loop.scenario import Scenario

USUAL_CANDIDATES = 20
"""About how many values the search of one setting tries."""


@dataclass(frozen=True)
class Aim:
    """The risk that is limited, and the statistic that is maximised."""

    risk: str
    limit: float
    period: str
    models: str
    maximised: str = "yield_msy"


@dataclass(frozen=True)
class Trial:
    """A point, run in each operating model. Risk and yield are NaN if it could not be."""

    point: Point
    runs: list[Evaluation]
    risk: float
    yield_msy: float
    objective: float
    """The statistic that is maximised."""
    failure: str


@dataclass
class Search:
    """One procedure being tuned over one set of operating models."""

    design: Design
    aim: Aim
    procedure: str
    scenarios: dict[str, Scenario]
    weights: Array
    parameters: list[TuningParameter]
    changes: Mapping[str, Any] = field(default_factory=dict)
    """Settings laid over every scenario."""
    keeps_years: bool = False
    trials: dict[Point, Trial] = field(default_factory=dict)

    @property
    def worst(self) -> bool:
        return self.aim.models == "worst"

    @property
    def replicates(self) -> int:
        return next(iter(self.scenarios.values())).world.replicates

    def variants(self, point: Point, fresh: bool = False) -> list[Scenario]:
        """The point's scenario in each model: on the experiment's own draws, or on fresh ones."""
        variants = []
        for scenario in self.scenarios.values():
            changes = {**self.changes, **changes_for(self._changed(scenario), self.parameters, point)}
            changes |= {"seed": fresh_seed(scenario.world.seed)} if fresh else {}
            variants.append(self.design.variant(scenario, changes, keeps_years=fresh or self.keeps_years))
        return variants

    def _changed(self, scenario: Scenario) -> Scenario:
        return self.design.variant(scenario, self.changes) if "procedure.cap" in self.changes else scenario

    def judged(self, point: Point, runs: list[Evaluation], refusal: str = "") -> Trial:
        if failure := refusal or next((run.failure for run in runs if run.failure), ""):
            return Trial(point, runs, np.nan, np.nan, np.nan, failure)
        risks, yields, objectives = (
            np.array([run.score(name, self.aim.period) for run in runs])
            for name in (self.aim.risk, "yield_msy", self.aim.maximised)
        )
        if not np.isfinite(objective := objectives @ self.weights):
            return Trial(
                point, runs, np.nan, np.nan, np.nan, f"{self.aim.maximised} is not a number in some replicates"
            )
        risk = float(combined_risk(risks, self.weights, self.worst))
        return Trial(point, runs, risk, yields @ self.weights, objective, "")

    def in_order(self) -> list[Trial]:
        """The trials so far, by their values."""
        return [self.trials[point] for point in sorted(self.trials)]

    def best(self) -> Trial:
        """The highest objective within the limit; or else the lowest risk."""
        trials = self.in_order()
        return trials[ranked(*scores(trials), self.aim.limit)[0]]

    def succeeded(self) -> bool:
        return bool(within(self.best().risk, self.aim.limit))


def scores(trials: Sequence[Trial]) -> tuple[Array, Array]:
    """Risks, and the statistic that is maximised."""
    return np.array([trial.risk for trial in trials]), np.array([trial.objective for trial in trials])


def fresh_seed(seed: int) -> int:
    """The seed of the draws on which a tuned procedure is scored again."""
    return int(np.random.SeedSequence(seed, spawn_key=tuple(b"fresh draws")).generate_state(1)[0])


def run_points(evaluator: Evaluator, wanted: Sequence[tuple[Search, Point]], fresh: bool = False) -> list[Trial]:
    """Run points side by side. Settings that cannot go together make a failed trial, not an error."""
    planned: list[tuple[list[Scenario], str]] = []
    for search, point in wanted:
        try:
            planned.append((search.variants(point, fresh), ""))
        except REFUSALS as error:
            planned.append(([], str(error)))
    runs = iter(evaluator.evaluate([variant for variants, _ in planned for variant in variants], quietly=True))
    return [
        search.judged(point, list(islice(runs, len(variants))), refusal)
        for (search, point), (variants, refusal) in zip(wanted, planned, strict=True)
    ]


def add_trials(evaluator: Evaluator, wanted: Sequence[tuple[Search, Point]]) -> None:
    """Give each search the trials that it lacks."""
    new = [(search, point) for search, point in wanted if point not in search.trials]
    for (search, point), trial in zip(new, run_points(evaluator, new), strict=True):
        search.trials[point] = trial


def tune_one_setting(evaluator: Evaluator, searches: Sequence[Search], tolerance: float = YIELD_TOLERANCE) -> None:
    """Scan and refine, all searches in step."""
    wanted: list[tuple[Search, Point]] = [
        (search, (value,)) for search in searches for value in scan(search.parameters[0])
    ]
    for done in range(MOST_ROUNDS + 1):
        if not wanted:
            break
        evaluator.say(
            f"  {'Refining' if done else 'Scanning'}: {sum(len(search.scenarios) for search, _ in wanted)} runs"
        )
        add_trials(evaluator, wanted)
        wanted = [(search, (value,)) for search in searches for value in _next_values(search, tolerance)]


def _next_values(search: Search, tolerance: float) -> list[float]:
    trials = search.in_order()
    return refinements(
        search.parameters[0], [trial.point[0] for trial in trials], *scores(trials), search.aim.limit, tolerance
    )


def tune_several_settings(evaluator: Evaluator, search: Search, budget: int) -> None:
    """Search with the optimiser, seeded by the experiment."""

    def score(points: list[Point]) -> tuple[Array, Array]:
        add_trials(evaluator, [(search, point) for point in dict.fromkeys(points)])
        evaluator.say(f"  {search.procedure}: {len(search.trials)} of at most {budget} candidates")
        return scores([search.trials[point] for point in points])

    evolve(search.parameters, score, search.aim.limit, budget, next(iter(search.scenarios.values())).world.seed)
