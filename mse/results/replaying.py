"""`mse.replay`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mse.batch.fingerprints import fingerprints
from mse.batch.folder import MANIFEST, read_manifest
from mse.errors import InputError
from mse.experiment.document import parse_assignment
from mse.experiment.experiment import read_experiment
from mse.experiment.studies import Source
from mse.loop.scenario import Scenario
from mse.loop.simulation import simulate
from mse.results.results import stored_fingerprints
from mse.results.writer import FILE_NAME


def replay(
    experiment: Source, *, scenario: int = 1, replicate: int = 1, settings: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Run one replicate of one scenario again, in this process, to see why each decision was made.

    Args:
        experiment: As for `mse.run`; or a results folder, whose experiment file must not have changed since.
        scenario: Its number, from 1.
        replicate: Its number, from 1.
        settings: As for `mse.run`. A results folder brings its own.

    Returns:
        A row for each year, with columns `true_*`, `observed_*`, `estimated_*`, `factor_*` and `advice_*`. An
        observation stands in its own year, and a decision in the year in which it took effect.
    """
    if not isinstance(experiment, Mapping) and Path(experiment, FILE_NAME).is_file():
        if settings:
            raise InputError(f"--set cannot change the results in {experiment}. Replay the experiment file with it.")
        chosen = _from_folder(Path(experiment), scenario)
    else:
        chosen = _pick(read_experiment(experiment, settings).scenarios, scenario, "scenario")
    everyone = range(chosen.world.replicates)
    place = _pick(everyone, replicate, "replicate")
    pair = everyone[max(place - 1, 0) :][:2]  # NumPy would order the sums of a lone replicate differently.
    details = simulate(replace(chosen, keeps_details=True), pair).details
    years = pd.RangeIndex(1, chosen.world.years + 1, name="year")
    return pd.DataFrame({name: values[:, pair.index(place)] for name, values in details.items()}, index=years)


def _pick(items: Any, number: int, what: str) -> Any:
    if not 1 <= number <= len(items):
        raise InputError(f"--{what} {number} does not exist. Give a number from 1 to {len(items)}.")
    return items[number - 1]


def _from_folder(folder: Path, number: int) -> Scenario:
    manifest, stored = read_manifest(folder), _pick(stored_fingerprints(folder / FILE_NAME), number, "scenario")
    if not (source := manifest.get("source")):
        raise InputError(f"{folder / MANIFEST} names no experiment file. Give the experiment itself to replay.")
    overrides = dict(parse_assignment(f"{key}={value}") for key, value in manifest["overrides"].items())
    scenarios = read_experiment(source, overrides).scenarios
    names = fingerprints(scenarios)
    if stored not in names:
        raise InputError(
            f"{source}, its files or fishmse have changed since scenario {number} of {folder} was run. "
            "Run it again, or give the experiment file itself to replay it as it now is."
        )
    return scenarios[names.index(stored)]
