"""`mse.replay`."""

import json
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.analyses.design import REFUSALS, Design
from mse.analyses.study import read_study
from mse.batch.fingerprints import fingerprints
from mse.batch.folder import MANIFEST, read_manifest
from mse.commands.load import load
from mse.conditioning.conditioner import Conditioner
from mse.errors import InputError
from mse.experiment.document import flatten, overlaps, parse_assignment
from mse.experiment.experiment import Experiment
from mse.experiment.schema import as_toml
from mse.experiment.studies import Source, studies
from mse.loop.scenario import Scenario
from mse.loop.scores import summarise
from mse.loop.simulation import simulate
from mse.loop.trajectories import KEPT, Trajectories
from mse.results.stored_settings import settings_text
from mse.results.writer import FILE_NAME
from mse.terminal import print_line
from mse.version import engine_version

FIRST_DEFAULTS: dict[str, Any] = {
    "stock.recruitment_bias_correction": False,
    "stock.blim_bounds": (0, 1),
    "correct_risk3": False,
    "procedure.quick_fit": False,
    "stock.spawning_time": "a50",
    "stock.max_age": "rounded-up",
    "observation.knows_drawn_values": True,
    "procedure.reuse_observations": True,
    "procedure.count_index_zeros": True,
    "procedure.recruitment_bias_correction": False,
    "procedure.depletion_network": "bmsy",
    "procedure.recruitment_from": "physiology",
}
"""The keys that give the numbers of the first release, whose results files have no attribute `engine`."""
_WAY_OUT = "Run it again, or give the experiment file itself to replay it as it now is."


def replay(
    experiment: Source, *, scenario: int = 1, replicate: int = 1, settings: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Run one replicate of one scenario again, in this process, to see why each decision was made.

    Args:
        experiment: As for `mse.run`; or a results folder, whose replay gives its stored numbers or is refused.
        scenario: Its number, from 1.
        replicate: Its number, from 1.
        settings: As for `mse.run`. A results folder brings its own.

    Returns:
        A row for each year, with columns `true_*`, `observed_*`, `estimated_*`, `factor_*` and `advice_*`. An
        observation stands in its own year, and a decision in the year in which it took effect. With `[stocks]`, a
        stock's columns end in `_NAME`, and `attrs["stocks"]` lists the names.

    Example:
        ```python
        mse.replay("demo", scenario=2, replicate=7)[["true_ssb", "advice_catch"]]
        ```
    """
    if not isinstance(experiment, Mapping) and Path(experiment, FILE_NAME).is_file():
        if settings:
            raise InputError(f"--set cannot change the results in {experiment}. Replay the experiment file with it.")
        chosen, run, column = _from_folder(Path(experiment), scenario, replicate)
    else:
        chosen = _pick(read_study(experiment, settings).experiment.scenarios, scenario, "scenario")
        run, column = _run(chosen, replicate)
    years = pd.RangeIndex(chosen.world.first_year, chosen.world.first_year + len(run.ssb), name="year")
    table = pd.DataFrame({name: values[:, column] for name, values in run.details.items()}, index=years)
    if chosen.stock_names:
        table.attrs["stocks"] = chosen.stock_names
    return table


def _pick(items: Any, number: int, what: str) -> Any:
    if not 1 <= number <= len(items):
        raise InputError(f"--{what} {number} does not exist. Give a number from 1 to {len(items)}.")
    return items[number - 1]


def _run(scenario: Scenario, replicate: int, folder: Path | None = None) -> tuple[Trajectories, int]:
    """The replicate with a neighbour, as NumPy would order a lone one's sums differently; and which column it is."""
    everyone = range(scenario.world.replicates)
    place = _pick(everyone, replicate, "replicate")
    pair = everyone[max(place - 1, 0) :][:2]
    conditioner = Conditioner(folder)
    scenario = scenario.with_worlds(lambda world: conditioner.conditioned(world, pair.stop))
    return simulate(replace(scenario, keeps_details=True, keeps_numbers=False), pair), pair.index(place)


def _from_folder(folder: Path, number: int, replicate: int) -> tuple[Scenario, Trajectories, int]:
    """Whatever has changed since, a replay is shown only if it gives the numbers that are stored."""
    with load(folder) as results:
        stored = results.dataset.sel(scenario=_pick(results.dataset["scenario"].values, number, "scenario"))
        source, experiment = _experiment_of(folder)
        names, fingerprint = fingerprints(experiment.scenarios), stored["fingerprint"].item()
        if fingerprint in names:
            scenario = experiment.scenarios[names.index(fingerprint)]
            run, column = _run(scenario, replicate, folder)
            if not stored["failure"].item() and (gap := _difference(stored, scenario, run, column, replicate)):
                raise InputError(
                    f"Scenario {number} of {folder} does not replay as it ran: {gap}. A file that your code reads may "
                    "have changed; or the code draws random numbers without data.seeds, or mixes replicates. "
                    + _WAY_OUT
                )
            return scenario, run, column

        changed = f"{source} or its files have changed since scenario {number} of {folder} was run"
        if stored.attrs.get("engine") == engine_version():
            raise InputError(f"{changed}. {_WAY_OUT}")
        defaults = {} if "engine" in stored.attrs else FIRST_DEFAULTS
        former, defaults, gap = _as_it_was(experiment, stored, defaults)
        if former is None:
            raise InputError(f"{changed}: {gap}. {_WAY_OUT}")
        if not (gap := stored["failure"].item() and "it failed, so there are no numbers to check a replay against"):
            run, column = _run(former, replicate)
            gap = _difference(stored, former, run, column, replicate)
        if gap:
            raise InputError(
                f"Scenario {number} of {folder} was run by another version of fishmse or its libraries, and cannot be "
                f"replayed by this one: {gap}. A correction (see docs/upgrading.md) or an edit to the experiment's "
                f"files has changed it. {_WAY_OUT}"
            )
    keys = ", ".join(f"{key} = {as_toml(value)}" for key, value in defaults.items())
    note = f"{folder} is from another version of fishmse. This replay gives the numbers that are stored there"
    print_line(f"{note}, with the defaults of that version: {keys}." if keys else f"{note}.", sys.stderr)
    return former, run, column


def _experiment_of(folder: Path) -> tuple[str, Experiment]:
    manifest = read_manifest(folder)
    if not (source := manifest.get("source")):
        fault = "names no experiment file" if manifest else "is missing or damaged"
        raise InputError(f"{folder / MANIFEST} {fault}. Give the experiment itself to replay.")
    if not os.path.isfile(source) and source not in studies():  # noqa: PTH113 - it does not raise on any name
        nearby = (place / Path(manifest["file"]).name for place in folder.absolute().parents[:4])
        if not (moved := next(filter(os.path.isfile, nearby), None)):
            raise InputError(
                f"{source}, from which {folder} was run, is not there. Put it back or beside that folder, or give the "
                "experiment file itself to replay."
            )
        source = str(moved)
    overrides = dict(parse_assignment(f"{key}={value}") for key, value in manifest["overrides"].items())
    return source, read_study(source, overrides).experiment


def _as_it_was(
    experiment: Experiment, stored: xr.Dataset, defaults: Mapping[str, Any]
) -> tuple[Scenario | None, dict[str, Any], str]:
    """The scenario that has the stored one's settings, and the old defaults that it takes; or else what differs."""
    number = int(stored["scenario"])
    if number > len(experiment.scenarios):
        return None, {}, f"it has only {len(experiment.scenarios)} scenarios"
    design, scenario, settings = Design(experiment), experiment.scenarios[number - 1], experiment.settings[number - 1]
    unset = {key: value for key, value in defaults.items() if not any(overlaps(key, other) for other in settings)}
    unset = {key: value for key, value in unset.items() if design.reads(scenario, key)}
    try:
        scenario = design.variant(scenario, unset)
    except REFUSALS as error:
        return None, {}, str(error).rstrip(".")
    then, now = _settings(stored.attrs["experiment"], number), _settings(settings_text(scenario, settings), 1)
    for key in (key for key in then if key in now and then[key] != now[key]):
        return None, {}, f"{key} was {as_toml(then[key])}, and is {as_toml(now[key])}"
    return scenario, unset, ""


def _settings(text: str, number: int) -> dict[str, Any]:
    """One scenario's dotted settings, from the attribute `experiment`."""
    whole = json.loads(text)
    tables = {
        section: versions[whole["scenarios"][section][number - 1]] for section, versions in whole["tables"].items()
    }
    return tables.pop("general") | flatten(tables)


def _difference(stored: xr.Dataset, scenario: Scenario, run: Trajectories, column: int, replicate: int) -> str:
    """The first of a replicate's stored numbers that the replay does not give, in words."""
    summary, pairs = summarise(scenario, run), dict[str, tuple[Any, Any]]()
    if not set(scenario.periods) <= set(stored["period"].values):
        return "its periods have other names"
    own = stored.sel(replicate=replicate, period=list(scenario.periods)).isel(year=slice(len(run.ssb)))
    for name in map(str, stored):
        if name.startswith("replicate_") and name in summary:
            pairs[name.removeprefix("replicate_")] = own[name].values, summary[name][:, column]
        elif name.startswith("trajectory_") and name in summary and replicate in stored["sample"]:
            pairs[name.removeprefix("trajectory_") + " by year"] = (
                own[name][replicate - 1].values,
                summary[name][column],
            )
        elif name.startswith(KEPT) and name in summary and own[KEPT + "true_ssb"].notnull().any():
            pairs[name.removeprefix(KEPT)] = own[name].values, summary[name][:, column]
    for name, (then, now) in pairs.items():
        apart = ~np.isclose(then, now, rtol=1e-5, atol=1e-7, equal_nan=True)  # Scores are stored to seven digits.
        if apart.any():
            return f"replicate {replicate} has {name} of {now[apart][0]:.6g}, where {then[apart][0]:.6g} is stored"
    return ""
