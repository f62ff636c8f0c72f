"""Writing `results.nc`, without ever holding all of it in memory."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

import h5netcdf
import h5py
import numpy as np

from mse.experiment.document import flatten
from mse.experiment.experiment import Experiment
from mse.experiment.schema import MIXED_TABLES, SHARED_KEYS, WORLD_SECTIONS, as_toml
from mse.loop.mixed_scores import FLEET_SCORES, MIXED_SCORES
from mse.loop.scenario import Mixed, Scenario
from mse.loop.scores import (
    LATER_SCORES,
    REPLICATE_SCORES,
    SCORES,
    STOCK,
)
from mse.loop.trajectories import KEPT
from mse.loop.yearly import (
    DRAWN_POINTS,
    KOBE,
    PERCENTILES,
    QUANTILES,
    QUANTITIES,
    REFERENCE_POINTS,
    RELATIVE,
    SAMPLE_TRAJECTORIES,
    SERIES,
)
from mse.results.integrity import seal
from mse.version import RELEASE, engine_version

FORMAT = 3
"""From format 2, `year` may hold calendar years. In format 3, the variables are of a fishery of several stocks, and
each stock's are `stock_NAME`. Results are written in the lowest format that fits them."""
FILE_NAME, TUNED = "results.nc", "tuned"
BLOCK_BYTES = 20_000_000
_KEPT_AXES = {1: ("replicate",), 2: ("year", "replicate"), 3: ("year", "size_class", "replicate")}


class Records(Protocol):
    """Scenarios' summaries as structured records, by fingerprint."""

    def __getitem__(self, fingerprint: str) -> Any: ...


def _own(experiment: Experiment) -> dict[str, str]:
    """The user's statistics, with their meanings."""
    return {each.name: each.summary or "A statistic of your own." for each in experiment.scenarios[0].statistics}


def _variables(experiment: Experiment) -> Iterator[tuple[str, tuple[str, ...], str, str]]:
    """The name, the axes after `scenario`, the type and the meaning of each variable of a `Summary`."""
    several = bool(experiment.scenarios[0].stock_names)
    for name, axes, kind, meaning in _of_one_stock(experiment):
        if not (several and "fleet" in axes):
            yield name, axes, kind, meaning
        if several:
            yield STOCK + name, ("stock", *axes), kind, meaning


def _of_one_stock(experiment: Experiment) -> Iterator[tuple[str, tuple[str, ...], str, str]]:
    own, mixed = _own(experiment), any(each.mixed for each in experiment.scenarios)
    for name, meaning in FLEET_SCORES.items() if mixed else ():
        yield f"fleet_{name}", ("period", "fleet"), "f8", meaning
    for name, meaning in (SCORES | LATER_SCORES | (MIXED_SCORES if mixed else {}) | own).items():
        yield name, ("period",), "f8", meaning
        yield f"{name}_se", ("period",), "f8", f"The Monte Carlo standard error of {name}."
    for name in (*REPLICATE_SCORES, *own):
        yield f"replicate_{name}", ("period", "replicate"), "f4", f"Each replicate's {name}."
    for name in (*RELATIVE, *QUANTITIES):
        yield f"quantile_{name}", ("quantile", "year"), "f4", f"Quantiles over replicates of each year's {name}."
    for name in SERIES:
        yield f"trajectory_{name}", ("sample", "year"), "f4", f"Each year's {name} in the first replicates."
    for name in QUANTITIES:
        yield f"yearly_mean_{name}", ("year",), "f4", f"The mean over replicates of each year's {name}."
        yield f"draws_{name}", ("draw", "year"), "f4", f"Each year's {name} in the first replicates."
    for name in DRAWN_POINTS:
        yield f"draws_{name}", ("draw",), "f4", f"The reference point {name} of the first replicates."
    for name, meaning in KOBE.items():
        yield f"yearly_kobe_{name}", ("year",), "f4", f"The share of replicates with {meaning}."
    if any(each.world.observed_series and not each.stock_names for each in experiment.scenarios):
        yield "yearly_observed", ("series", "percentile", "year"), "f4", "Percentiles of each of observed_series."
    yield "yearly_risk", ("year",), "f8", "The share of replicates with SSB below Blim."
    yield "yearly_collapse_risk", ("year",), "f8", "The share of replicates that are collapsed."
    for name in REFERENCE_POINTS:
        yield name, (), "f8", f"The reference point {name}: its median over replicates."


def write_results(
    path: Path,
    experiment: Experiment,
    fingerprints: list[str],
    records: Records,
    failures: Mapping[str, str],
    analyses: Mapping[str, str],
    flags: Sequence[str],
    tuned: tuple[Experiment, list[str], list[str]] | None = None,
) -> None:
    """Write the file from the scenarios' stored summaries, a few at a time. A failed scenario stays NaN.

    `flags` are sentences on a poor fit to real data. `tuned` are the runs of tuned procedures, with their
    fingerprints and their procedures' names: they go in a group that is laid out like the file.
    """
    _write(path, None, experiment, {"fingerprint": fingerprints}, records, failures, analyses, flags)
    if tuned:
        _write(path, TUNED, tuned[0], {"fingerprint": tuned[1], "procedure": tuned[2]}, records, failures, {}, ())
    seal(path)


def _write(
    path: Path,
    group: str | None,
    experiment: Experiment,
    labels: dict[str, list[str]],
    records: Records,
    failures: Mapping[str, str],
    analyses: Mapping[str, str],
    flags: Sequence[str],
) -> None:
    fingerprints = labels["fingerprint"]
    fullest_first = sorted(experiment.scenarios, key=lambda scenario: -len(scenario.periods))
    named = {
        axis: list(dict.fromkeys(name for each in fullest_first for name in _names(each)[axis]))
        for axis in ("period", "stock", "fleet")
    }
    ran = [(each, name) for each, name in zip(experiment.scenarios, fingerprints, strict=True) if name not in failures]
    kept: dict[str, tuple[int, ...]] = {}
    for layout in {records[key].dtype for each, key in ran if each.keeps_details}:
        for name in (name for name in layout.names if name.startswith(KEPT)):
            kept[name] = tuple(map(max, kept.get(name, layout[name].shape), layout[name].shape))
    labels = labels | {"failure": [failures.get(name, "") for name in fingerprints]}
    with h5netcdf.File(path, "a" if group else "w") as root:
        part = root.create_group(group) if group else root
        _create(part, experiment, named, labels, dict(sorted(kept.items())), analyses, flags)

    with h5py.File(path, "r+") as root:
        file = root[group or "/"]
        datasets = {name: (file[name], axes) for name, axes, _, _ in _variables(experiment)}
        step = max(1, BLOCK_BYTES // sum(dataset.nbytes // len(dataset) for dataset, _ in datasets.values()))
        for start in range(0, len(fingerprints), step):
            names = fingerprints[start : start + step]
            blocks = {
                name: np.full((len(names), *dataset.shape[1:]), np.nan, dataset.dtype)
                for name, (dataset, _) in datasets.items()
            }
            for row, key in enumerate(names):
                if key in failures:
                    continue
                record, own = records[key], _names(experiment.scenarios[start + row])
                for name, block in blocks.items():
                    if name not in record.dtype.fields:
                        continue
                    values, axes = record[name], datasets[name][1]
                    if own == named and values.shape == block.shape[1:]:
                        block[row] = values
                        continue
                    values = values[tuple(map(slice, block.shape[1:]))]
                    places = [
                        [named[axis].index(each) for each in own[axis]] if axis in named else range(size)
                        for axis, size in zip(axes, values.shape, strict=True)
                    ]
                    block[row, ...][np.ix_(*places)] = values
            for name, block in blocks.items():
                datasets[name][0][start : start + step] = block
        for scenario, key in ran:
            for name in sorted(kept.keys() & set(records[key].dtype.names)) if scenario.keeps_details else ():
                values = records[key][name]
                file[name][(scenario.number - 1, *map(slice, values.shape))] = values


def _names(scenario: Scenario) -> dict[str, list[str]]:
    fleets = [each.name or "fleet" for each in scenario.mixed.fleets] if scenario.mixed else []
    return {"period": list(scenario.periods), "stock": scenario.stock_names, "fleet": fleets}


def _create(
    file: Any,
    experiment: Experiment,
    named: Mapping[str, list[str]],
    labels: Mapping[str, list[str]],
    kept: Mapping[str, tuple[int, ...]],
    analyses: Mapping[str, str],
    flags: Sequence[str],
) -> None:
    """Lay out the file. Integers are 32-bit and the seed is text, which is what R's ncdf4 reads faithfully."""
    worlds = [scenario.world for scenario in experiment.scenarios]
    replicates = max(world.replicates for world in worlds)
    start = worlds[0].first_year if len({world.first_year for world in worlds}) == 1 else 1
    axes: dict[str, Any] = {
        "scenario": range(1, len(worlds) + 1),
        **{axis: names for axis, names in named.items() if names},
        "year": range(start, start + max(world.years for world in worlds)),
        "quantile": QUANTILES,
        "sample": range(1, min(SAMPLE_TRAJECTORIES, replicates) + 1),
        "replicate": range(1, replicates + 1),
        "draw": range(1, min(max(each.draws for each in experiment.scenarios), replicates) + 1),
    }
    if count := max(len(world.observed_series) for world in worlds):
        axes |= {"series": range(1, count + 1), "percentile": PERCENTILES}
        labels = {**labels, "observed_series": [json.dumps(world.observed_series) for world in worlds]}
    if classes := max((shape[1] for shape in kept.values() if len(shape) == 3), default=0):
        axes["size_class"] = range(1, classes + 1)
    file.dimensions = {name: len(values) for name, values in axes.items()}
    for name, values in axes.items():
        _add_labels(file, name, (name,), list(values))
    columns: dict[str, Sequence[Any]] = {**experiment.varied, **labels}
    for key, column in columns.items():
        _add_labels(file, variable_name(key), ("scenario",), column)
    _add_labels(file, "history_years", ("scenario",), [world.fishery.history_years for world in worlds])
    _add_labels(file, "history_first_year", ("scenario",), [world.first_year for world in worlds])
    for side, name in enumerate(("period_first_year", "period_last_year")):
        spans = [
            [each.periods.get(period, (0, 0))[side] for period in named["period"]] for each in experiment.scenarios
        ]
        file.create_variable(name, ("scenario", "period"), "i4", data=spans)
    for name, dimensions, kind, meaning in _variables(experiment):
        variable = file.create_variable(name, ("scenario", *dimensions), kind, fillvalue=np.nan)
        variable.attrs["long_name"] = meaning
    for name, shape in kept.items():
        inner = _KEPT_AXES[len(shape)]
        chunks = 1, *(1 if len(shape) == 3 and axis == "year" else len(axes[axis]) for axis in inner)
        kind = "f4" if len(shape) == 3 else "f8"
        file.create_variable(name, ("scenario", *inner), kind, fillvalue=np.nan, chunks=chunks)
    if analyses:
        file.dimensions["analysis"] = len(analyses)
        _add_labels(file, "analysis", ("analysis",), list(analyses))
        _add_labels(file, "analysis_tables", ("analysis",), list(analyses.values()))
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy")}
    attributes = {
        "format": np.int32(3 if named["stock"] else 1 if start == 1 else 2),
        "name": experiment.name.replace("\0", ""),
        "seed": " ".join(dict.fromkeys(str(world.seed) for world in worlds)),
        "varied": json.dumps(list(experiment.varied)),
        "experiment": json.dumps(_resolved(experiment.scenarios, experiment.settings), default=as_toml),
        "statistics": json.dumps(_own(experiment)),
        "notes": json.dumps(experiment.notes),
        "flags": json.dumps(flags),
        "objectives": experiment.objectives.model_dump_json(exclude_unset=True),
        "engine": engine_version(),
        "versions": json.dumps({"fishmse": RELEASE, "python": platform.python_version(), **libraries}),
    }
    for name, value in attributes.items():
        file.attrs[name] = value


def variable_name(key: str) -> str:
    """The name under which a varied key is stored: its own, less what netCDF forbids."""
    return "".join(letter if letter.isprintable() and letter != "/" else "_" for letter in key)


def _add_labels(file: Any, name: str, dimensions: tuple[str, ...], values: Sequence[Any]) -> None:
    if all(isinstance(value, int) and abs(value) < 2**31 for value in values):
        file.create_variable(name, dimensions, "i4", data=values)
    elif all(value is None or (isinstance(value, int | float) and abs(value) < 2**53) for value in values):
        file.create_variable(name, dimensions, "f8", data=np.array(values, dtype=float))
    else:
        text = [value.replace("\0", "") if isinstance(value, str) else as_toml(value) for value in values]
        file.create_variable(name, dimensions, h5py.string_dtype(), data=np.array(text, dtype=object))


def settings_text(scenario: Scenario, settings: Mapping[str, Any]) -> str:
    """The attribute `experiment` of a file that held this scenario alone."""
    return json.dumps(_resolved([scenario], [settings]), default=as_toml)


def _resolved(scenarios: Sequence[Scenario], given: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Every setting of every scenario, defaults included: each table's distinct versions, and who uses which."""
    tables: dict[str, list[dict[str, Any]]] = {}
    places: dict[tuple[str, object], int] = {}
    users: dict[str, list[int]] = {}
    sections = ["general", *(() if scenarios[0].stock_names else (*WORLD_SECTIONS, "procedure"))]
    sections += ["mixed"] * any(each.mixed for each in scenarios)
    for scenario, settings in zip(scenarios, given, strict=True):
        for section in sections:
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
    return getattr(scenario if section in ("procedure", "mixed") else world, section)


def _dump(part: Any, section: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    if section == "general":
        return dict(zip(("seed", "replicates", "projection_years"), part, strict=True))
    if section == "mixed":
        table = _mixed(part, settings) if part else {}
    elif section == "procedure":
        table = {"rule": settings["procedure.rule"], "estimator": part.estimator and settings["procedure.estimator"]}
        for piece in filter(None, (part.rule, part.estimator, part.controls, part.assumptions)):
            table |= piece.model_dump()
    else:
        table = part.model_dump()
    return {key: value for key, value in flatten(table).items() if value is not None}


def _mixed(mixed: Mixed, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Its own keys as they were written, and every setting of each named stock, under their whole names."""
    table = {key: value for key, value in settings.items() if key.startswith(MIXED_TABLES) or key in SHARED_KEYS}
    for member in (each for each in mixed.members if each.name):
        table[f"stocks.{member.name}.seed"] = str(member.world.seed)
        for section in WORLD_SECTIONS:
            table |= flatten(getattr(member.world, section).model_dump(), f"stocks.{member.name}.{section}.")
    for each in mixed.managed:
        if each.name and each.procedure:
            place = f"{'complexes' if len(each.stocks) > 1 else 'stocks'}.{each.name}."
            own = {**settings, **{key.removeprefix(place): value for key, value in settings.items()}}
            table |= flatten(_dump(each.procedure, "procedure", own), f"{place}procedure.")
    return table
