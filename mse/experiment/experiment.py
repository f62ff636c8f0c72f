"""An experiment: its scenarios, checked whole before anything runs."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mse.errors import InputError
from mse.experiment.decision import check_names, check_sets, read_objectives
from mse.experiment.document import Document, flatten, frozen, overlaps, overlay
from mse.experiment.feasibility import Feasibility
from mse.experiment.grid import cells, list_hint, read_blocks
from mse.experiment.labels import labels_of
from mse.experiment.notes import scenario_notes
from mse.experiment.objectives import Objectives
from mse.experiment.problems import SettingError, shown
from mse.experiment.scenarios import ScenarioBuilder, check_key, values_of
from mse.experiment.schema import NAMING_KEYS, is_analysis_key, own_key
from mse.experiment.studies import Source, open_document
from mse.loop.memory import MOST_NUMBERS_KEPT, numbers_fit
from mse.loop.scenario import Scenario
from operating_models.settings import ModelError
from procedures.settings import ProcedureError

_DRAWS = ((100, 200), (400, 50), (2000, 5), (math.inf, 2))
"""Up to so many scenarios, so many replicates of each are kept whole."""
TO_SUPPLY = "?"
"""What `mse new --from` writes where only the user knows the value."""
_TOO_MANY_NUMBERS = (
    f"keep_trajectories leaves out numbers by class where replicates × years × classes pass {MOST_NUMBERS_KEPT:,}."
)


@dataclass(frozen=True)
class Experiment:
    """Scenarios, numbered from 1, and what tells them apart."""

    name: str
    document: Document
    overrides: dict[str, Any]
    scenarios: list[Scenario]
    varied: dict[str, list[float | str | None]]
    """For each key that a grid sets, its value in each scenario."""
    settings: list[dict[str, Any]]
    """Each scenario's dotted settings, with its preset's."""
    written: list[dict[str, Any]]
    """The same as the user gave them."""
    notes: list[str]
    """Settings that are valid, but may not do what was meant."""
    objectives: Objectives


def read_experiment(
    source: Source, overrides: Mapping[str, Any] | None = None, usual: Mapping[str, Any] | None = None
) -> Experiment:
    """Read and check an experiment, all but its analyses' tables.

    An override holds in every scenario, and removes a grid axis of the same key. A `usual` setting holds where the
    experiment has none of its own.
    """
    document, fixed = open_document(source), frozen(flatten(overrides or {}))
    base, blocks = {**(usual or {}), **settings_above_grids(document, fixed)}, read_blocks(document, fixed)
    locator = Locator(document, fixed)

    with locator.blame(None):
        name = base.pop("name", "experiment" if isinstance(source, Mapping) else Path(source).stem)
        if not isinstance(name, str):
            raise SettingError(f"{shown('name', name)} is not allowed. Allowed: text in quotes")
        unknown = [key for key, value in base.items() if isinstance(value, str) and value == TO_SUPPLY]
        if asked := ", ".join(key for key in unknown if key.startswith(("stock.", "fishery."))):
            raise SettingError(f'{asked}: a value must be supplied in place of "?". Edit the file, or use --set')
        for key, value in base.items():
            check_key(key, value)
    aims = {key: base.pop(key) for key in list(base) if key.startswith("objectives.")}
    varied: dict[str, int] = {}
    for block, axes in enumerate(blocks):
        for axis in axes:
            with locator.blame(block, axis.name):
                for key, value in {key: value for level in axis.levels for key, value in level.items()}.items():
                    if key == "name":
                        raise SettingError("name is the title of the whole experiment. Move it above the grids")
                    if is_analysis_key(key) or key == "scores" or key.startswith("objectives."):
                        raise SettingError(f"{key} belongs to the whole experiment. Move it out of the grid")
                    check_key(key, value)
                    varied.setdefault(key, block)

    count = sum(math.prod(len(axis.levels) for axis in axes) for axes in blocks)
    draws = next(draws for most, draws in _DRAWS if count <= most)
    builder = ScenarioBuilder(document.folder, draws)
    scenarios: list[Scenario] = []
    settings, written, origins, notes = [], [], [], dict[str, None]()
    for block, axes in enumerate(blocks):
        for cell in cells(axes):
            with locator.blame(block), list_hint(axes):
                check_names(own := overlay(base, cell))
                scenario, resolved = builder.build(len(scenarios) + 1, own)
                scenarios.append(scenario)
                settings.append(resolved.get("", {}) | own)
                written.append(own)
                origins.append(block)
                notes |= dict.fromkeys(scenario_notes(own, scenario, resolved))
                if scenarios[-1].keeps_numbers and not numbers_fit(scenario.world, len(scenario.members)):
                    notes[_TOO_MANY_NUMBERS] = None
    for key in (*base, *varied):
        if (own_name := own_key(key)).startswith("procedure.") and own_name.split(".")[
            1
        ] not in builder.procedure_keys_used:
            with locator.blame(varied.get(key)):
                raise SettingError(f"{key} is read by no rule of this experiment. Remove it, or change procedure.rule")
    with locator.blame(None):
        objectives = read_objectives(aims, scenarios)
        if len({bool(each.stock_names) for each in scenarios}) > 1:
            raise SettingError("stocks are named in some scenarios and not in others. Name them above the grids")
    feasibility = Feasibility()
    for scenario, block in zip(scenarios, origins, strict=True):
        with locator.blame(block, scenario=scenario.number if len(scenarios) > 1 else None):
            feasibility.check(scenario)

    values = {
        key: values_of(key, settings, scenarios) for key in (*varied, *(key for key in NAMING_KEYS if key in base))
    }
    experiment = Experiment(name, document, fixed, scenarios, values, settings, written, list(notes), objectives)
    if values.keys() & NAMING_KEYS:
        with locator.blame(None):
            check_sets(labels_of(scenario_table(experiment)))
    return experiment


def scenario_table(experiment: Experiment) -> pd.DataFrame:
    """A row for each scenario, by number, and a column for each varied key."""
    return pd.DataFrame(experiment.varied, index=pd.RangeIndex(1, len(experiment.scenarios) + 1, name="scenario"))


def settings_above_grids(document: Document, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The dotted settings that hold in every scenario."""
    written = frozen(flatten({key: value for key, value in document.tables.items() if key != "grid"}))
    return {key: value for key, value in overlay(written, overrides).items() if not is_analysis_key(key)}


@dataclass(frozen=True)
class Locator:
    """Adds the file and the line to a message that starts with a key."""

    document: Document
    overrides: Mapping[str, Any]

    @contextmanager
    def blame(self, block: int | None, axis: str = "", scenario: int | None = None) -> Iterator[None]:
        try:
            yield
        except (InputError, ModelError, ProcedureError) as error:
            key = re.split(r"[ :,]", str(error))[0]
            line = self.document.line_of(axis or key, block) or self.document.line_of(key, None)
            line = line or self.document.line_of(own_key(key), block) or self.document.line_of(own_key(key), None)
            overridden = any(overlaps(key, other) for other in self.overrides)
            place = [self.document.label, "--set" if overridden else line and f"line {line}"]
            place.append(scenario and f"scenario {scenario}")
            raise InputError(f"{', '.join(str(part) for part in place if part)}: {error}.") from None
