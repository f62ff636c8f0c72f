"""The keys that say what to tune and to what risk, and the searches that they ask for."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, WithJsonSchema

from mse.analyses.base import Analysis, Period, Weights
from mse.analyses.design import REFUSALS, Design
from mse.analyses.tuning.parameters import CAP, FALL, RISE, check_name, tuning_parameter
from mse.analyses.tuning.trials import Aim, Search
from mse.experiment.experiment import scenario_table
from mse.experiment.labels import procedure_labels
from mse.experiment.objectives import Risk
from mse.experiment.problems import SettingError, shown
from mse.loop.scenario import Scenario

Span = tuple[Annotated[int | float, WithJsonSchema({"type": "number"})], ...]
MOST_SETTINGS = 6
MOST_RUNS = 200_000


class Goal(Analysis):
    """What `[tuning]` and `[monitoring]` share."""

    table_name: ClassVar[str]

    setting: str | tuple[str, ...]
    range: Span | tuple[Span, ...]
    risk: Risk | None = Field(None, description="The score that is limited. Default: as in [objectives].")
    risk_limit: float | None = Field(
        None, gt=0, le=1, description="The most risk that is accepted: 0.05 is 5%. Default: as in [objectives]."
    )
    period: Period = None
    models: Literal["worst", "weighted", "each"] | None = Field(
        None,
        description="The risk that must meet the limit: that in the worst operating model, the weighted mean of the "
        "models' risks, or that in each model, tuned on its own. Default: weighted if this table "
        "has weights, else as in [objectives].",
    )
    weights: Weights = None

    def _ranges(self) -> dict[str, Span]:
        """Each setting's range, checked as far as it can be without a procedure."""
        name = self.table_name
        keys = (self.setting,) if isinstance(self.setting, str) else self.setting
        spans: Any = self.range if self.range and isinstance(self.range[0], tuple) else (self.range,)
        if not 1 <= len(set(keys)) == len(keys) <= MOST_SETTINGS or (CAP in keys and {FALL, RISE} & set(keys)):
            raise SettingError(
                f"{shown(f'{name}.setting', keys)} is not allowed. Name 1 to {MOST_SETTINGS} settings, each once"
            )
        for key in keys:
            check_name(key, f"{name}.setting")
        given = shown(f"{name}.range", self.range)
        if len(spans) != len(keys):
            raise SettingError(f"{given} does not match {name}.setting. Give one [lowest, highest] for each setting")
        for span in spans:
            if len(span) != 2 or not -1e15 <= span[0] < span[1] <= 1e15:
                raise SettingError(f"{given} is not a range to search. Give [lowest, highest], the first the smaller")
        return dict(zip(keys, spans, strict=True))

    def _aim(self, design: Design) -> Aim:
        stated = design.experiment.objectives
        own = {"risk": self.risk, "risk_limit": self.risk_limit, "periods": self.period, "maximise": self._maximised()}
        objectives = stated.model_copy(update={key: value for key, value in own.items() if value is not None})
        models = self.models or (stated.models if self.weights is None else "weighted")
        return Aim(objectives, design.period(self.period, f"{self.table_name}.period"), models)

    def _maximised(self) -> str | None:
        return "yield_msy"

    def _searches(self, design: Design) -> list[Search]:
        """One for each procedure that reads a setting; or for each of those and each operating model."""
        name, ranges, aim = self.table_name, self._ranges(), self._aim(design)
        weights = dict(zip(design.models, design.weights(self.weights, f"{name}.weights").tolist(), strict=True))
        weights = {model: weight for model, weight in weights.items() if weight > 0}
        searches, read = [], set[str]()
        for procedure, cells in _procedures(design, ranges).items():
            first = next(iter(cells.values()))
            parameters = [
                parameter
                for key, span in ranges.items()
                if (parameter := tuning_parameter(design, first, key, span, name))
            ]
            read |= {parameter.key for parameter in parameters}
            if not parameters:
                continue
            if aim.models == "each":
                sets = [{model: 1.0} for model in weights if model in cells]
            elif lacking := [model for model in weights if model not in cells]:
                raise SettingError(
                    f'{name}.models = "{aim.models}" needs every procedure in every operating model, and "{procedure}" '
                    f'is not run in "{lacking[0]}". Cross them in one [[grid]], or use "each"'
                )
            else:
                sets = [weights]
            for shares in sets:
                scenarios = {model: cells[model] for model in shares}
                others = {model: each for model, each in cells.items() if model not in shares and len(sets) == 1}
                searches.append(
                    Search(design, aim, procedure, scenarios, np.array([*shares.values()]), parameters, others=others)
                )
        if unread := [key for key in ranges if key not in read]:
            raise SettingError(
                f"{shown(f'{name}.setting', unread[0])} is read by no procedure of this experiment. "
                "Name a key of one of its rules, or an argument of your own rule"
            )
        if not searches:
            raise SettingError(f"{name}.weights leaves no operating model in which to tune. Give one a positive weight")
        return searches

    def _check_search(self, search: Search) -> None:
        """Each end of each range must be possible, with the other settings somewhere in theirs."""
        counts = sorted({scenario.world.replicates for scenario in search.scenarios.values()})
        if len(counts) > 1 or counts[0] < 2:
            raise SettingError(
                f"replicates = {' and '.join(map(str, counts))} does not suit [{self.table_name}]. Give every "
                "operating model the same number, 2 or more"
            )
        for tested, end in product(search.parameters, (0, 1)):
            faults = []
            for positions in product(
                *([end] if parameter is tested else [0.5, 0, 1] for parameter in search.parameters)
            ):
                try:
                    search.variants(
                        tuple(parameter.value(at) for parameter, at in zip(search.parameters, positions, strict=True))
                    )
                    break
                except REFUSALS as error:
                    faults.append(str(error))
            else:
                raise SettingError(
                    f"{shown(f'{self.table_name}.range', self.range)} reaches {shown(tested.key, tested.value(end))}, "
                    f'which "{search.procedure}" cannot take: {faults[0].removesuffix(".")}'
                )

    def _check_size(self, runs: int) -> None:
        if runs > MOST_RUNS:
            raise SettingError(
                f"{self.table_name} would take about {runs:,} runs, and the limit is {MOST_RUNS:,}. "
                "Use fewer procedures or operating models, or ask for less"
            )


def _procedures(design: Design, tuned: Mapping[str, Span]) -> dict[str, dict[str, Scenario]]:
    """Scenarios by procedure and model. Those that differ only in what is tuned are one, and are not named by it."""
    experiment = design.experiment
    replaced = [*tuned, *([CAP] if FALL in tuned and RISE in tuned else [])]
    labels = procedure_labels(scenario_table(experiment).drop(columns=replaced, errors="ignore")).tolist()
    procedures: dict[str, dict[str, Scenario]] = {}
    for (_, model), scenario in design.cells.items():
        label = labels[scenario.number - 1]
        if label == "the procedure":
            rule = experiment.settings[scenario.number - 1].get("procedure.rule", label)
            label = rule if isinstance(rule, str) else getattr(rule, "__name__", label)
        procedures.setdefault(label, {}).setdefault(model, scenario)
    return procedures
