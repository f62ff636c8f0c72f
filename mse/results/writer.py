"""Writing `results.nc` as scenarios finish, so that no process ever holds them all."""

import json
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

import mse
from mse.experiment.document import flatten
from mse.experiment.experiment import Experiment
from mse.experiment.schema import WORLD_SECTIONS, as_toml
from mse.loop.scenario import Scenario
from mse.loop.scores import QUANTILES, REFERENCE_POINTS, REPLICATE_SCORES, SAMPLE_TRAJECTORIES, SCORES, SERIES, Summary

FORMAT = 1
FILE_NAME = "results.nc"


def _variables() -> Iterator[tuple[str, tuple[str, ...], str, str]]:
    """The name, the axes after `scenario`, the type and the meaning of each variable of a `Summary`."""
    for name, meaning in SCORES.items():
        yield name, ("period",), "f8", meaning
        yield f"{name}_se", ("period",), "f8", f"The Monte Carlo standard error of {name}."
    for name in REPLICATE_SCORES:
        yield f"replicate_{name}", ("period", "replicate"), "f4", f"Each replicate's {name}."
    for name in SERIES:
        yield f"quantile_{name}", ("quantile", "year"), "f4", f"Quantiles over replicates of each year's {name}."
        yield f"trajectory_{name}", ("sample", "year"), "f4", f"Each year's {name} in the first replicates."
    yield "yearly_risk", ("year",), "f8", "The share of replicates with SSB below Blim."
    yield "yearly_collapse_risk", ("year",), "f8", "The share of replicates that are collapsed."
    for name in REFERENCE_POINTS:
        yield name, (), "f8", f"The reference point {name}: its median over replicates."


@contextmanager
def results_writer(folder: Path, experiment: Experiment) -> Iterator[Callable[[Mapping[int, Summary]], None]]:
    """The function that stores summaries by scenario number. The file takes its name only once it is whole."""
    partial = folder / f"{FILE_NAME}.partial"
    fullest_first = sorted(experiment.scenarios, key=lambda scenario: -len(scenario.periods))
    periods = list(dict.fromkeys(name for scenario in fullest_first for name in scenario.periods))
    try:
        _create(partial, experiment, periods)
        with h5py.File(partial, "r+") as file:
            datasets = {name: (file[name], axes) for name, axes, _, _ in _variables()}
            small: dict[str, Any] = {}  # Written once, at the end: each call to HDF5 has a cost.

            def write(summaries: Mapping[int, Summary]) -> None:
                scenarios = [experiment.scenarios[number - 1] for number in sorted(summaries)]
                rows: Any = [scenario.number - 1 for scenario in scenarios]
                if rows[-1] - rows[0] == len(rows) - 1:
                    rows = slice(rows[0], rows[-1] + 1)
                for name, (dataset, axes) in datasets.items():
                    block = np.full((len(scenarios), *dataset.shape[1:]), np.nan, dataset.dtype)
                    for row, scenario in enumerate(scenarios):
                        values = summaries[scenario.number][name]
                        place: list[Any] = [slice(size) for size in values.shape]
                        if axes[:1] == ("period",) and list(scenario.periods) != periods:
                            place[0] = [periods.index(period) for period in scenario.periods]
                        block[row, ...][tuple(place)] = values
                    if dataset.ndim > 2:
                        dataset[rows] = block
                    else:
                        small.setdefault(name, np.empty(dataset.shape, dataset.dtype))[rows] = block

            yield write
            for name, values in small.items():
                datasets[name][0][...] = values
        partial.replace(folder / FILE_NAME)
    finally:
        partial.unlink(missing_ok=True)


def _create(path: Path, experiment: Experiment, periods: list[str]) -> None:
    """Lay out the file. Integers are 32-bit and the seed is text, which is what R's ncdf4 reads faithfully."""
    worlds = [scenario.world for scenario in experiment.scenarios]
    replicates = max(world.replicates for world in worlds)
    axes: dict[str, Any] = {
        "scenario": range(1, len(worlds) + 1),
        "period": periods,
        "year": range(1, max(world.years for world in worlds) + 1),
        "quantile": QUANTILES,
        "sample": range(1, min(SAMPLE_TRAJECTORIES, replicates) + 1),
        "replicate": range(1, replicates + 1),
    }
    with h5netcdf.File(path, "w") as file:
        file.dimensions = {name: len(values) for name, values in axes.items()}
        for name, values in axes.items():
            _add_labels(file, name, (name,), list(values))
        for key, values in experiment.varied.items():
            _add_labels(file, variable_name(key), ("scenario",), values)
        _add_labels(file, "history_years", ("scenario",), [world.fishery.history_years for world in worlds])
        for side, name in enumerate(("period_first_year", "period_last_year")):
            spans = [[each.periods.get(period, (0, 0))[side] for period in periods] for each in experiment.scenarios]
            file.create_variable(name, ("scenario", "period"), "i4", data=spans)
        for name, dimensions, kind, meaning in _variables():
            variable = file.create_variable(name, ("scenario", *dimensions), kind, fillvalue=np.nan)
            variable.attrs["long_name"] = meaning
        libraries = {name: version(name) for name in ("numpy", "numba", "scipy")}
        attributes = {
            "format": np.int32(FORMAT),
            "name": experiment.name.replace("\0", ""),
            "seed": " ".join(dict.fromkeys(str(world.seed) for world in worlds)),
            "varied": json.dumps(list(experiment.varied)),
            "experiment": json.dumps(_resolved(experiment), default=as_toml),
            "versions": json.dumps({"fishmse": mse.__version__, "python": platform.python_version(), **libraries}),
        }
        for name, value in attributes.items():
            file.attrs[name] = value


def variable_name(key: str) -> str:
    """The name under which a varied key is stored: its own, less what netCDF forbids."""
    return "".join(letter if letter.isprintable() and letter != "/" else "_" for letter in key)


def _add_labels(file: Any, name: str, dimensions: tuple[str, ...], values: list[Any]) -> None:
    if all(isinstance(value, int) and abs(value) < 2**31 for value in values):
        file.create_variable(name, dimensions, "i4", data=values)
    elif all(value is None or (isinstance(value, int | float) and abs(value) < 2**53) for value in values):
        file.create_variable(name, dimensions, "f8", data=np.array(values, dtype=float))
    else:
        text = [value.replace("\0", "") if isinstance(value, str) else as_toml(value) for value in values]
        file.create_variable(name, dimensions, h5py.string_dtype(), data=np.array(text, dtype=object))


def _resolved(experiment: Experiment) -> dict[str, Any]:
    """Every setting of every scenario, defaults included: each table's distinct versions, and who uses which."""
    tables: dict[str, list[dict[str, Any]]] = {}
    places: dict[tuple[str, object], int] = {}
    users: dict[str, list[int]] = {}
    for scenario, settings in zip(experiment.scenarios, experiment.settings, strict=True):
        for section in ("general", *WORLD_SECTIONS, "procedure"):
            part, versions = _part(scenario, section), tables.setdefault(section, [])
            key = section, part if isinstance(part, tuple) else id(part)
            if key not in places:
                places[key] = len(versions)
                versions.append(_dump(part, section, settings))
            users.setdefault(section, []).append(places[key])
    return {"tables": tables, "scenarios": users}


def _part(scenario: Scenario, section: str) -> Any:
    world = scenario.world
    if section == "general":
        return str(world.seed), world.replicates, world.projection_years
    return scenario.procedure if section == "procedure" else getattr(world, section)


def _dump(part: Any, section: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    if section == "general":
        return dict(zip(("seed", "replicates", "projection_years"), part, strict=True))
    if section == "procedure":
        table = {"rule": settings["procedure.rule"], **part.rule.model_dump(), **part.controls.model_dump()}
    else:
        table = part.model_dump()
    return {key: value for key, value in flatten(table).items() if value is not None}
