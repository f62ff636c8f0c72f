"""The estimators to be scored, and the scenario in which each meets each operating model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse.analyses.design import REFUSALS, Design
from mse.analyses.skill.quantities import BASELINE
from mse.experiment.document import flatten, nest
from mse.experiment.experiment import scenario_table
from mse.experiment.labels import is_chosen, model_labels, procedure_labels, text_of
from mse.experiment.own_parts import blamed_on, data_files
from mse.experiment.problems import SettingError, shown, unknown_key, validate
from mse.experiment.scenarios import fields_of
from mse.experiment.schema import as_toml
from mse.loop.scenario import Scenario
from procedures.assumptions import Assumptions
from procedures.estimators.base import Estimator
from procedures.estimators.registry import ESTIMATORS

RULE = {"procedure.rule": "estimate-only"}
_ONE_FIT = RULE | {"projection_years": 1, "keep_trajectories": True, "stock.collapse_is_final": False}
_UNUSED = ("procedure", "periods", "scores", "management.advice_interval")


@dataclass(frozen=True)
class Candidate:
    """An estimator with its keys. Two are equal if they would give the same estimates."""

    estimator: Estimator
    assumptions: Assumptions
    table: dict[str, Any] = field(compare=False)

    @property
    def label(self) -> str:
        """Its name, and the keys that it was given."""
        keys = (f"{key} {_text(value)}" for key, value in flatten(self.table).items() if key != "estimator")
        name = self.table["estimator"]
        return ", ".join((name if isinstance(name, str) else as_toml(name), *keys))


def _text(value: Any) -> str:
    return shown("", value)[3:] if isinstance(value, tuple) else text_of(value)


def candidate_estimator(given: Any, key: str, folder: Path) -> Candidate:
    """The estimator that a name, a function or a table describes. `key` is the setting that it came from."""
    table = dict(given) if isinstance(given, Mapping) else {"estimator": given}
    if "estimator" not in table:
        raise SettingError(f'{shown(key, table)} names no estimator. Add one, as in {{estimator = "cmsy"}}')
    with blamed_on(key, name := table["estimator"]):
        kind, from_name = ESTIMATORS.find(name, folder, data_files(table, name, (), folder))
    known = ["estimator", *kind.model_fields, *Assumptions.model_fields]
    if unknown := [name for name in table if name not in known]:
        raise unknown_key(f"{key}.{unknown[0]}", [f"{key}.{name}" for name in known])
    own, assumed = fields_of(kind, table), fields_of(Assumptions, table)
    try:
        found = Candidate(validate(kind, key, own | from_name), validate(Assumptions, key, assumed), table)
    except SettingError as error:
        raise error if str(error).startswith(key) else SettingError(f"{shown(key, table)}: {error}") from None
    if assumed and "life_history" not in found.estimator.needs():
        raise SettingError(f"{key}.{next(iter(assumed))} is not read by {found.label}. Remove it")
    return found


def of_procedures(design: Design) -> list[dict[str, Any]]:
    """The table of each estimator that the experiment's procedures use."""
    tables = []
    for scenario, written in zip(design.experiment.scenarios, design.experiment.written, strict=True):
        if (estimator := scenario.procedure.estimator) is not None:
            read = {"estimator", *type(estimator).model_fields}
            read |= set(Assumptions.model_fields if "life_history" in estimator.needs() else ())
            if (table := {k: v for k, v in nest(written)["procedure"].items() if k in read}) not in tables:
                tables.append(table)
    return tables


def by_label(baseline: Candidate, others: Sequence[Candidate]) -> dict[str, Candidate]:
    """The baseline, and then each other estimator once."""
    candidates = {BASELINE: baseline}
    for each in others:
        if each not in candidates.values():
            candidates[f"{BASELINE}, default keys" if each.label == BASELINE else each.label] = each
    return candidates


def operating_models(design: Design) -> dict[str, Scenario]:
    """A scenario of each. The calendar and lags count as part of the model here, as they decide what data there are."""
    table = scenario_table(design.experiment)
    labels = model_labels(table)
    timing = [key for key in table if is_chosen(key) and not key.startswith(_UNUSED)]
    if timing := [key for key in timing if table[key].nunique(dropna=False) > 1]:
        timings = procedure_labels(table[timing])
        labels = labels + ", " + timings if len(design.models) > 1 else timings
    models: dict[str, Scenario] = {}
    for label, scenario in zip(labels, design.experiment.scenarios, strict=True):
        models.setdefault(label, scenario)
    return models


def trial(design: Design, each: Candidate, model: Scenario) -> Scenario | str:
    """The scenario that fits the estimator once, at the end of the model's history; or why there can be none."""
    try:
        return design.variant(model, _ONE_FIT | flatten(each.table, "procedure."), without=_UNUSED, keeps_years=True)
    except REFUSALS as error:
        text = str(error).replace("procedure.rule needs", "it needs").replace("use a rule", "use an estimator")
        return text.replace("the procedure needs", "it needs").replace("its first advice would", "would")
