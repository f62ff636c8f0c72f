"""Trying a procedure at many values of its settings, on the batch runner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from mse.analyses.design import REFUSALS, Design
from mse.analyses.evaluation import Evaluation, Evaluator
from mse.analyses.tuning.parameters import TuningParameter, changes_for
from mse.analyses.tuning.search import MOST_ROUNDS, YIELD_TOLERANCE, Point, evolve, ranked, refinements, scan
from mse.experiment.objectives import Condition, Objectives
from mse.loop.scenario import Scenario

USUAL_CANDIDATES = 20
"""About how many values the search of one setting tries."""


@dataclass(frozen=True)
class Aim:
    """The objectives of a search."""

    objectives: Objectives
    period: str
    """That of the statistic that is maximised."""
    models: str
    margin: float = 0.0
    """The standard errors by which each condition is to be met."""

    @property
    def limit(self) -> float:
        return self.objectives.risk_limit

    @property
    def maximised(self) -> str:
        return self.objectives.maximise

    @cached_property
    def conditions(self) -> list[Condition]:
        return self.objectives.conditions(self.period)

    def strain(self, values: Sequence[Array | float]) -> Array:
        """From each condition's value, a number on the scale of risk that is within the limit only if all hold."""
        pairs = zip(self.conditions, values, strict=True)
        strains = [at if each.is_risk else self.limit * (1 + each.excess(at)) for each, at in pairs]
        return np.asarray(np.array(strains).max(axis=0))


@dataclass(frozen=True)
class Trial:
    """A point, run in each operating model. Its numbers are NaN if it could not be."""

    point: Point
    runs: list[Evaluation]
    failure: str
    risk: float = np.nan
    """In `risk_period`, where it is highest."""
    risk_period: str = ""
    yield_msy: float = np.nan
    objective: float = np.nan
    """The statistic that is maximised."""
    strain: float = np.nan
    """See `Aim.strain`. It includes the margin."""
    unmet: tuple[Condition, ...] = ()

    @property
    def met(self) -> bool:
        return not (self.failure or self.unmet)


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
    others: dict[str, Scenario] = field(default_factory=dict)
    """The procedure's scenarios in the models that have no say."""
    sharper: "Search | None" = None
    """The search that followed this one, with more replicates and a margin."""

    @property
    def worst(self) -> bool:
        return self.aim.models == "worst"

    @property
    def replicates(self) -> int:
        return int(self.changes.get("replicates", next(iter(self.scenarios.values())).world.replicates))

    @property
    def final(self) -> "Search":
        return self.sharper or self

    def variants(self, point: Point, fresh: bool = False) -> list[Scenario]:
        """The point's scenario in each model: on the experiment's own draws, or on fresh ones."""
        return [self.variant(scenario, point, fresh) for scenario in self.scenarios.values()]

    def variant(self, scenario: Scenario, point: Point, fresh: bool = False) -> Scenario:
        changes = {**self.changes, **changes_for(self._changed(scenario), self.parameters, point)}
        changes |= {"seed": fresh_seed(scenario.world.seed)} if fresh else {}
        return self.design.variant(scenario, changes, keeps_years=fresh or self.keeps_years)

    def _changed(self, scenario: Scenario) -> Scenario:
        return self.design.variant(scenario, self.changes) if "procedure.cap" in self.changes else scenario

    def judged(self, point: Point, runs: list[Evaluation], refusal: str = "") -> Trial:
        if failure := refusal or next((run.failure for run in runs if run.failure), ""):
            return Trial(point, runs, failure)
        aim = self.aim

        def each(name: str, period: str) -> Array:
            return np.array([run.score(name, period) for run in runs])

        if not np.isfinite(objective := float(each(aim.maximised, aim.period) @ self.weights)):
            return Trial(point, runs, f"{aim.maximised} is not a number in some replicates")
        values, guarded = {}, []
        for condition in aim.conditions:
            own = each(condition.statistic, condition.period)
            margin = aim.margin * np.nan_to_num(each(f"{condition.statistic}_se", condition.period))
            if condition.is_risk:
                margin = np.minimum(aim.margin * np.sqrt(aim.limit * (1 - aim.limit) / self.replicates), aim.limit / 2)
            values[condition] = float(condition.pooled(own, self.weights, self.worst))
            guarded.append(condition.pooled(own + condition.side * margin, self.weights, self.worst))
        riskiest = max((condition for condition in values if condition.is_risk), key=lambda each: values[each])
        unmet = tuple(condition for condition, value in values.items() if not condition.holds(value))
        yield_msy = float(each("yield_msy", aim.period) @ self.weights)
        return Trial(
            point, runs, "", values[riskiest], riskiest.period, yield_msy, objective, float(aim.strain(guarded)), unmet
        )

    def in_order(self) -> list[Trial]:
        """The trials so far, by their values."""
        return [self.trials[point] for point in sorted(self.trials)]

    def best(self) -> Trial:
        """The highest objective within the limit; or else the one that comes closest."""
        trials = self.final.in_order()
        return trials[ranked(*scores(trials), self.aim.limit)[0]]

    def succeeded(self) -> bool:
        return self.best().met


def scores(trials: Sequence[Trial]) -> tuple[Array, Array]:
    """Strains, which the search treats as risks, and the statistic that is maximised."""
    return np.array([trial.strain for trial in trials]), np.array([trial.objective for trial in trials])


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
