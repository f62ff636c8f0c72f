"""Finding, among stored results, the procedure that is being applied."""

import json
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from mse.errors import InputError
from mse.experiment.schema import as_toml
from mse.results.results import StoredResults
from mse.results.stored_settings import stored_table
from procedures.assumptions import Assumptions
from procedures.procedure import Procedure

_STATE = {"previous_advice", "previous_effort", "years_since_buffer", "files"}
"""These change from one decision to the next, or from one folder to another, and the procedure stays the same."""
_FOUND_IN_THE_LOOP = {
    *("index_trigger", "trigger_years", "lc", "reference_length", "harvest_rate", "harvest_rate_years"),
    *("index_msy", "harvest_rate_msy", "f_reference", *Assumptions.model_fields),
}
"""A simulation that is not given these works them out, and later advice is told them."""
_MOST_NAMED = 12


def scenario_settings(results: StoredResults, section: str) -> list[dict[str, Any]]:
    """Each scenario's table of that name, defaults included."""
    experiment = json.loads(results.dataset.attrs["experiment"])
    return [experiment["tables"][section][place] for place in experiment["scenarios"][section]]


def tested_scenarios(
    results: StoredResults, procedure: Procedure, rule: Any, estimator: Any, label: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The labels of the procedure's scenarios in the reference set, and notes. `label` chooses it by name."""
    names = {"procedure.rule": rule, "procedure.estimator": estimator}
    applied = json.loads(json.dumps(stored_table(procedure, "procedure", names), default=as_toml))
    labels = results._labels.assign(failed=results.dataset["failure"].values != "")
    labels = labels.assign(settings=scenario_settings(results, "procedure"))[labels["reference"]]
    stored = labels.drop_duplicates("procedure").set_index("procedure")["settings"].to_dict()
    apart = {name: _differences(table, applied) for name, table in stored.items()}
    changed = {
        name: [key for key in keys if key in stored[name] or key not in _FOUND_IN_THE_LOOP]
        for name, keys in apart.items()
    }

    def contrast(name: str) -> str:
        return "; ".join(
            f"{key} is {_shown(stored[name], key)} in the run and {_shown(applied, key)} here"
            for key in (["rule"] if "rule" in changed[name] else changed[name])
        )

    if label is None:
        alike = [name for name in stored if not changed[name]]
        if not alike:
            near = [f'"{name}" ({contrast(name)})' for name in stored if "rule" not in changed[name]]
            raise InputError(
                "The reference set of those results has no procedure with this rule and these settings. Set the same "
                f"keys, or name one with --procedure: {_listed(near or [f'{name!r}' for name in stored])}."
            )
        fewest = min(len(apart[name]) for name in alike)
        label, *others = (name for name in alike if len(apart[name]) == fewest)
        if others:
            raise InputError(
                "Several procedures in those results have this rule and these settings. "
                f"Name one with --procedure: {_listed([repr(name) for name in (label, *others)])}."
            )
    elif label not in stored:
        raise InputError(
            f"procedure {label!r} is not in the reference set of those results. "
            f"Use one of: {_listed([repr(name) for name in stored])}."
        )
    own = labels[labels["procedure"] == label].sort_values("failed", kind="stable").drop_duplicates("model")
    if own["failed"].all():
        raise InputError(f"{label!r} failed in every reference model of those results. See their failures.csv.")
    notes = [f"The procedure that was tested is not the one applied: {contrast(label)}."] if changed[label] else []
    if (ran := int((~own["failed"]).sum())) < (models := labels["model"].nunique()):
        notes.append(f"The procedure failed or was not run in {models - ran} of {models} reference models.")
    return own[~own["failed"]], notes


def _differences(stored: dict[str, Any], applied: dict[str, Any]) -> list[str]:
    def value(table: dict[str, Any], key: str) -> Any:
        found = table.get(key)
        return PureWindowsPath(found).name if key in ("rule", "estimator") and isinstance(found, str) else found

    return [key for key in stored | applied if key not in _STATE and value(stored, key) != value(applied, key)]


def _shown(table: dict[str, Any], key: str) -> str:
    return as_toml(table[key]) if key in table else "not set"


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
