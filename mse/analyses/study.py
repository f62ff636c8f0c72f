"""A study: an experiment with the analyses that its file asks for, checked together and run in turn."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd

from mse.analyses.base import Analysis
from mse.analyses.design import REFUSALS, Design
from mse.analyses.evaluation import Evaluation, Evaluator
from mse.analyses.registry import ANALYSES, analysis_kind
from mse.batch.execution import Executor
from mse.batch.store import Store
from mse.errors import InputError
from mse.experiment.document import flatten, frozen, nest, overlay
from mse.experiment.experiment import Experiment, Locator, read_experiment
from mse.experiment.problems import SettingError, shown, validate
from mse.experiment.scenarios import value_of
from mse.experiment.schema import SECTIONS
from mse.experiment.studies import Source, open_document
from mse.results.analysis_tables import encode


@dataclass(frozen=True)
class Study:
    """An experiment, and its analyses by the name of their table."""

    experiment: Experiment
    analyses: dict[str, Analysis]


def read_study(source: Source, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read an experiment, and have each analysis check its own table against it."""
    document, fixed = open_document(source), frozen(flatten(overrides or {}))
    locator = Locator(document, fixed)
    with locator.blame(None):
        analyses = _read_analyses(document.tables, fixed)
    usual = {key: value for analysis in analyses.values() for key, value in analysis.usual_settings.items()}
    experiment = read_experiment(source, fixed, usual)
    if analyses:
        with locator.blame(None):
            design = Design(experiment)
            for name, analysis in analyses.items():
                if not analysis.serves_several_stocks and any(each.stock_names for each in experiment.scenarios):
                    raise SettingError(f"{name} cannot serve an experiment with [stocks]. Run it on each stock alone")
                analysis.check(design)
    return Study(experiment, analyses)


def _read_analyses(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Analysis]:
    """The analyses that are asked for. `NAME = true` asks for one with no keys, and `NAME = false` leaves it out."""
    for name, table in tables.items():
        if isinstance(table, Mapping) and name not in (*SECTIONS, *ANALYSES, "grid"):
            near = get_close_matches(str(name).lower(), [*SECTIONS, *ANALYSES], 1)
            if not table or (near and near[0] in ANALYSES):  # Any other is refused by its first key.
                hint = "".join(f" Did you mean {each}?" for each in near)
                raise SettingError(f"{name} is not a known table.{hint} Allowed: {', '.join([*SECTIONS, *ANALYSES])}")
    analyses = {}
    for name in ANALYSES:
        written = frozen(flatten({name: tables[name]})) if name in tables else {}
        changes = {key: value for key, value in overrides.items() if key.startswith(f"{name}.")}
        asked = written.pop(name, name in tables)
        wanted = overrides.get(name, True if changes else asked)
        if not isinstance(wanted, bool):
            raise SettingError(f"{shown(name, wanted)} must be one table. Write [{name}], with its keys below it")
        if wanted:
            analyses[name] = validate(analysis_kind(name), name, nest(overlay(written, changes)).get(name, {}))
    return analyses


class Outcome(NamedTuple):
    """Of a study's analyses."""

    tables: dict[str, str]
    """Each one's, as they are stored."""
    used: set[str]
    """The fingerprints of the scenarios behind them."""
    tuned: tuple[Experiment, list[str], list[str]] | None
    """See `write_results`."""


def run_analyses(study: Study, executor: Executor, store: Store, failures: dict[str, str]) -> Outcome:
    """Run each in turn. `failures` gains those of the tuned procedures."""
    experiment, stored, used, tuned = study.experiment, {}, set[str](), []
    for name, analysis in study.analyses.items():
        evaluator = Evaluator(experiment, executor, store, failures)
        evaluator.say(f"Running [{name}]")
        try:
            tables = analysis.run(evaluator)
        except REFUSALS as error:
            raise InputError(f"{experiment.document.label}, [{name}]: {error}.") from None
        if causes := Counter((each.scenario.number, each.failure) for each in evaluator.failed.values()):
            rows = [(*cause, count) for cause, count in causes.items()]
            tables[f"{name}-failures"] = pd.DataFrame(rows, columns=["scenario", "failure", "variants"])
        stored[name] = encode(tables)
        used |= evaluator.used
        tuned += evaluator.tuned
    failures |= {run._fingerprint: run.failure for _, run, _ in tuned if run.failure}
    return Outcome(stored, used, _as_experiment(experiment, tuned) if tuned else None)


def _as_experiment(
    experiment: Experiment, tuned: list[tuple[str, Evaluation, dict[str, Any]]]
) -> tuple[Experiment, list[str], list[str]]:
    names, runs, changes = zip(*tuned, strict=True)
    rows = [run.scenario.number - 1 for run in runs]
    scenarios = [replace(run.scenario, number=number) for number, run in enumerate(runs, 1)]
    settings = [experiment.settings[row] | changed for row, changed in zip(rows, changes, strict=True)]
    varied = {
        key: [
            value_of(key, own, each) if key in changed else values[row]
            for row, changed, own, each in zip(rows, changes, settings, scenarios, strict=True)
        ]
        for key, values in experiment.varied.items()
    }
    whole = replace(experiment, scenarios=scenarios, settings=settings, varied=varied)
    return whole, [run._fingerprint for run in runs], list(names)
