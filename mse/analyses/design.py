"""An experiment as procedures by operating models, and the variants that analyses make of its scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fishmse_common.settings import Array
from mse.errors import InputError
from mse.experiment.document import flatten, frozen, overlaps, overlay
from mse.experiment.experiment import Experiment, scenario_table
from mse.experiment.feasibility import Feasibility
from mse.experiment.labels import is_chosen, labels_of, model_labels, text_of
from mse.experiment.problems import SettingError, shown
from mse.experiment.scenarios import ScenarioBuilder, check_key
from mse.experiment.schema import NAMING_KEYS, own_key
from mse.loop.scenario import Scenario
from operating_models.settings import ModelError
from procedures.settings import ProcedureError

REFUSALS = (InputError, ModelError, ProcedureError)
"""What `Design.variant` raises for settings that cannot be run."""
_OBSERVED = {
    ("index_", "indices."): ("index",),
    ("catch_",): ("catch", "steps"),
    ("effort_",): ("effort", "steps"),
    ("length_",): ("lengths", "mean_length"),
    ("mean_length_",): ("mean_length",),
    ("age_",): ("ages",),
    ("m_bias", "k_bias", "linf_bias", "maturity_bias"): ("life_history",),
}
"""How keys of `observation` start, and the data that they act on."""


class Design:
    """Procedures and operating models are told apart and named as in the report."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self._table = experiment, scenario_table(experiment)
        labels = labels_of(self._table)
        procedures, models, reference = labels["procedure"], labels["model"], labels[labels["reference"]]
        self.procedures: list[str] = list(dict.fromkeys(procedures))
        self._weights = dict(zip(reference["model"], reference["weight"], strict=True))
        self.models: list[str] = list(self._weights)
        """Those of the reference set."""
        self.cells: dict[tuple[str, str], Scenario] = {}
        """The scenario of each procedure and model that the grids pair, in the order of the scenarios."""
        for procedure, model, scenario in zip(procedures, models, experiment.scenarios, strict=True):
            self.cells.setdefault((procedure, model), scenario)
        self._builder = ScenarioBuilder(experiment.document.folder)
        self._feasibility = Feasibility()

    @cached_property
    def factors(self) -> pd.DataFrame:
        """A row for each model, and for each key that varies among them a column of its values as text."""
        table = self._table.set_axis(model_labels(self._table))
        table = table[~table.index.duplicated()].loc[self.models]
        keys = [key for key in table if not is_chosen(key) and table[key].nunique(dropna=False) > 1]
        return table[[key for key in keys if key not in NAMING_KEYS]].astype(object).map(text_of)

    def row(self, procedure: str, asker: str) -> list[Scenario]:
        """A procedure's scenario in every model. `asker` is the key that an error starts with."""
        if lacking := [model for model in self.models if (procedure, model) not in self.cells]:
            raise SettingError(
                f'{asker} needs every procedure in every operating model, and "{procedure}" is not run in '
                f'"{lacking[0]}". Cross them in one [[grid]]'
            )
        return [self.cells[procedure, model] for model in self.models]

    def period(self, name: str | None, key: str) -> str:
        """The period that `key` names, or else the objectives' own, of those that every scenario has."""
        scenarios = self.experiment.scenarios
        shared = {
            name: span for name, span in scenarios[0].periods.items() if all(name in s.periods for s in scenarios)
        }
        if not shared:
            raise SettingError(f"{key} cannot be chosen: the scenarios share no period. Set [periods] above the grids")
        if name is not None and name not in shared:
            raise SettingError(f"{shown(key, name)} is not scored in every scenario. Use one of: {', '.join(shared)}")
        return name or self.experiment.objectives.period(shared)

    def weights(self, given: Sequence[float] | Mapping[str, Sequence[float]] | None, key: str) -> Array:
        """Each model's weight, from the setting `key` or else its own. They sum to 1."""
        weights = np.ones(len(self.models)) if given is not None else np.array([*self._weights.values()])
        if isinstance(given, Mapping):
            for name, values in given.items():
                if name not in self.factors:
                    varied = ", ".join(self.factors) or "none"
                    raise SettingError(f"{key}.{name} does not vary among the operating models. Keys that do: {varied}")
                places, levels = pd.factorize(self.factors[name])
                weights *= _checked(values, list(levels), f"{key}.{name}")[places]
        elif given is not None:
            weights = _checked(given, self.models, key)
        if not weights.any():
            raise SettingError(f"{key} leaves every operating model with a weight of zero. Give one a positive weight")
        return weights / weights.sum()

    def reads(self, scenario: Scenario, key: str) -> bool:
        """Whether a key can act on a scenario of the experiment: it may belong to another rule, or to unused data."""
        section, _, rest = own_key(key).partition(".")
        if section == "observation" and rest != "index_timing":  # That also sets the calendar.
            sources = next((each for start, each in _OBSERVED.items() if rest.startswith(start)), None)
            return sources is None or any(source in scenario.procedure.needs for source in sources)
        if section != "procedure":
            return True
        builder = ScenarioBuilder(self.experiment.document.folder)
        builder.build(scenario.number, self.experiment.written[scenario.number - 1])
        return rest.partition(".")[0] in builder.procedure_keys_used

    def variant(
        self, scenario: Scenario, changes: Mapping[str, Any], *, without: Sequence[str] = (), keeps_years: bool = False
    ) -> Scenario:
        """One of the experiment's scenarios with other settings, checked as any other is.

        `without` names keys or tables to remove first. `keeps_years` asks for `Evaluation.catches` and `.below_blim`.
        Trajectories are kept only if `changes` ask for them. Raises one of `REFUSALS`.
        """
        changes = {"keep_trajectories": False} | frozen(flatten(changes))
        for key, value in changes.items():
            check_key(key, value)
        written = self.experiment.written[scenario.number - 1]
        kept = {key: value for key, value in written.items() if not any(overlaps(key, other) for other in without)}
        variant = self._builder.build(scenario.number, overlay(kept, changes))[0]
        self._feasibility.check(variant)
        return replace(variant, keeps_years=keeps_years, keeps_numbers=False)


def _checked(values: Sequence[float], levels: Sequence[str], key: str) -> Array:
    if len(values) != len(levels):
        order = "; ".join(levels[:8]) + ("; ..." if len(levels) > 8 else "")
        raise SettingError(f"{shown(key, values)} has {len(values)} weights. Give {len(levels)}, for: {order}")
    if min(values) < 0 or not any(values):
        raise SettingError(f"{shown(key, values)} is not allowed. Give weights of 0 or more, at least one above 0")
    return np.array(values) / max(values)
