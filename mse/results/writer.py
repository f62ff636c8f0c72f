"""Writing `results.nc`, without ever holding all of it in memory."""

import json
import math
import platform
import zlib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import h5netcdf
import h5py
import numpy as np

from mse.experiment.experiment import Experiment
from mse.experiment.schema import as_toml
from mse.loop.mixed_scores import FLEET_SCORES, MIXED_SCORES
from mse.loop.scenario import Scenario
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
from mse.results.records import BLOCK_BYTES, Layout, Places, index_of, shape_of
from mse.results.stored_settings import resolved_settings
from mse.version import RELEASE, engine_version, library_versions

FORMAT = 3
"""From format 2, `year` may hold calendar years. In format 3, the variables are of a fishery of several stocks, and
each stock's are `stock_NAME`. Results are written in the lowest format that fits them."""
FILE_NAME, TUNED = "results.nc", "tuned"
_COMPRESSED = ("replicate_risk1", "yearly_risk", "yearly_collapse_risk", *(f"yearly_kobe_{name}" for name in KOBE))
"""These take few values. The others would shrink too little to repay the time."""
_CHUNK_ROWS, _CHUNK_NUMBERS, _THREADS = 64, 50_000, 2
_KEPT_AXES = {1: ("replicate",), 2: ("year", "replicate"), 3: ("year", "size_class", "replicate")}


class Records(Protocol):
    """Scenarios' summaries as structured records, by fingerprint."""

    def __getitem__(self, fingerprint: str) -> Any: ...

    def dtype_of(self, fingerprint: str) -> Any: ...

    def stacked(self, fingerprints: Sequence[str]) -> Any: ...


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
) -> list[Layout]:
    """Write the file from the scenarios' stored summaries, a few at a time. A failed scenario stays NaN.

    `flags` are sentences on a poor fit to real data. `tuned` are the runs of tuned procedures, with their
    fingerprints and their procedures' names: they go in a group that is laid out like the file.
    Returns where the experiment's own summaries can be read back.
    """
    layouts = _write(path, None, experiment, {"fingerprint": fingerprints}, records, failures, analyses, flags)
    if tuned:
        _write(path, TUNED, tuned[0], {"fingerprint": tuned[1], "procedure": tuned[2]}, records, failures, {}, ())
    seal(path)
    return layouts


def _write(
    path: Path,
    group: str | None,
    experiment: Experiment,
    labels: dict[str, list[str]],
    records: Records,
    failures: Mapping[str, str],
    analyses: Mapping[str, str],
    flags: Sequence[str],
) -> list[Layout]:
    fingerprints = labels["fingerprint"]
    fullest_first = sorted(experiment.scenarios, key=lambda scenario: -len(scenario.periods))
    named = {
        axis: list(dict.fromkeys(name for each in fullest_first for name in _names(each)[axis]))
        for axis in ("period", "stock", "fleet")
    }
    ran = [(each, name) for each, name in zip(experiment.scenarios, fingerprints, strict=True) if name not in failures]
    kept: dict[str, tuple[int, ...]] = {}
    for layout in {records.dtype_of(key) for each, key in ran if each.keeps_details}:
        for name in (name for name in layout.names if name.startswith(KEPT)):
            kept[name] = tuple(map(max, kept.get(name, layout[name].shape), layout[name].shape))
    labels = labels | {"failure": [failures.get(name, "") for name in fingerprints]}
    with h5netcdf.File(path, "a" if group else "w") as root:
        part = root.create_group(group) if group else root
        _create(part, experiment, named, labels, kept, analyses, flags)

    with h5py.File(path, "r+") as root:
        file = root[group or "/"]
        axes = {name: axes for name, axes, _, _ in _variables(experiment)}
        datasets = _add_variables(file, experiment, dict(sorted(kept.items())))
        alike: dict[tuple[Any, str], _Alike] = {}
        kinds: dict[int, _Alike] = {}
        for row, (scenario, key) in enumerate(zip(experiment.scenarios, fingerprints, strict=True)):
            if key not in failures:
                dtype, own = records.dtype_of(key), _names(scenario)
                if (kind := (dtype, repr(own))) not in alike:
                    order = {axis: [named[axis].index(each) for each in own[axis]] for axis in named}
                    alike[kind] = _Alike(dtype, _places(dtype, order, axes, datasets), {})
                kinds[row] = alike[kind]
                kinds[row].rows.setdefault(key, row)
        _fill({name: datasets[name] for name in axes}, fingerprints, kinds, records)
        for row, each in kinds.items():
            for name in (name for name in kept if name in each.places):
                datasets[name][(row, *index_of(each.places[name]))] = records[fingerprints[row]][name]
        return [each.layout() for each in alike.values() if each.fits(datasets)]


@dataclass(eq=False)
class _Alike:
    """Scenarios whose summaries have the same fields, which go to the same places in their rows."""

    dtype: np.dtype[Any]
    places: dict[str, Places]
    rows: dict[str, int]

    def fits(self, datasets: Mapping[str, Any]) -> bool:
        """Whether the file takes every field, and rounds none."""
        names = (self.dtype.names or ())[1:]
        return all(name in self.places and np.can_cast(self.dtype[name].base, datasets[name].dtype) for name in names)

    def layout(self) -> Layout:
        return Layout({name: (self.dtype[name].base.str, places) for name, places in self.places.items()}, self.rows)


def _places(
    dtype: np.dtype[Any],
    order: Mapping[str, list[int]],
    axes: Mapping[str, tuple[str, ...]],
    datasets: Mapping[str, Any],
) -> dict[str, Places]:
    """Where each field goes. `order` has the places of a scenario's own periods, stocks and fleets."""
    moved = {axis: places for axis, places in order.items() if places != list(range(len(places)))}
    found: dict[str, Places] = {}
    for name in (name for name in dtype.names or () if name in datasets):
        sizes = list(map(min, dtype[name].shape, datasets[name].shape[1:]))
        found[name] = [moved.get(*each) for each in zip(axes[name], sizes, strict=True)] if name in axes else sizes
    return found


def _fill(datasets: Mapping[str, Any], fingerprints: list[str], kinds: Mapping[int, _Alike], records: Records) -> None:
    """Write blocks of rows while threads gather and compress the next. `kinds` are by row, and lack failed ones."""
    row_bytes = sum(dataset.nbytes for dataset in datasets.values()) // len(fingerprints)
    step = max(1, BLOCK_BYTES // max([row_bytes, *(each.dtype.itemsize for each in set(kinds.values()))]))
    step -= step % _CHUNK_ROWS if step > _CHUNK_ROWS else 0
    forms = {name: (dataset.shape[1:], dataset.dtype) for name, dataset in datasets.items()}
    chunks = {name: each.chunks[0] for name, each in datasets.items() if each.compression and not step % each.chunks[0]}

    def blocks_at(start: int) -> dict[str, Any]:
        count, rows = min(step, len(fingerprints) - start), dict[_Alike, list[int]]()
        for row in (row for row in range(count) if start + row in kinds):
            rows.setdefault(kinds[start + row], []).append(row)
        stacks = {kind: records.stacked([fingerprints[start + row] for row in own]) for kind, own in rows.items()}
        blocks = {
            name: _block(
                (count, *shape),
                dtype,
                [(rows[kind], kind.places[name], stacks[kind][name]) for kind in rows if name in kind.places],
            )
            for name, (shape, dtype) in forms.items()
        }
        return blocks | {name: _compressed(blocks[name], rows) for name, rows in chunks.items()}

    with ThreadPoolExecutor(_THREADS) as threads:
        starts = range(0, len(fingerprints), step)
        coming = deque(threads.submit(blocks_at, start) for start in starts[:_THREADS])
        for place, start in enumerate(starts):
            blocks = coming.popleft().result()
            coming.extend(threads.submit(blocks_at, later) for later in starts[place + _THREADS :][:1])
            for name, block in blocks.items():
                if name not in chunks:
                    datasets[name][start : start + step] = block
                    continue
                for row, chunk in block.items():
                    datasets[name].id.write_direct_chunk((start + row, *[0] * len(forms[name][0])), chunk)


def _compressed(block: Any, rows: int) -> dict[int, bytes]:
    """Its chunks by first row, as HDF5 would store them. HDF5 itself lets no other thread run meanwhile."""
    size = rows * block[0].nbytes
    return {
        row: zlib.compress(block[row : row + rows].tobytes().ljust(size, b"\0"), 1)
        for row in range(0, len(block), rows)
    }


def _block(shape: tuple[int, ...], dtype: Any, parts: Sequence[tuple[list[int], Places, Any]]) -> Any:
    """Some rows of a variable, from the rows, the places and the values of each kind of scenario."""
    if parts and (len(parts[0][0]), *parts[0][1]) == shape == parts[0][2].shape:
        return np.ascontiguousarray(parts[0][2], dtype)
    block = np.full(shape, np.nan, dtype)
    for rows, places, values in parts:
        plain = all(isinstance(each, int) for each in places)
        index = (rows, *index_of(places)) if plain else index_of([rows, *places])
        block[index] = values[(slice(None), *map(slice, shape_of(places)))]
    return block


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
    if analyses:
        file.dimensions["analysis"] = len(analyses)
        _add_labels(file, "analysis", ("analysis",), list(analyses))
        _add_labels(file, "analysis_tables", ("analysis",), list(analyses.values()))
    attributes = {
        "format": np.int32(3 if named["stock"] else 1 if start == 1 else 2),
        "name": experiment.name.replace("\0", ""),
        "seed": " ".join(dict.fromkeys(str(world.seed) for world in worlds)),
        "varied": json.dumps(list(experiment.varied)),
        "experiment": json.dumps(resolved_settings(experiment.scenarios, experiment.settings), default=as_toml),
        "statistics": json.dumps(_own(experiment)),
        "notes": json.dumps(experiment.notes),
        "flags": json.dumps(flags),
        "objectives": experiment.objectives.model_dump_json(exclude_unset=True),
        "engine": engine_version(),
        "versions": json.dumps({"fishmse": RELEASE, "python": platform.python_version(), **library_versions()}),
    }
    for name, value in attributes.items():
        file.attrs[name] = value


def _add_variables(file: Any, experiment: Experiment, kept: Mapping[str, tuple[int, ...]]) -> dict[str, Any]:
    """Make the empty variables as h5netcdf would. It takes a millisecond or two over each."""
    variables = [*_variables(experiment)]
    variables += [(name, _KEPT_AXES[len(shape)], "f4" if len(shape) == 3 else "f8", "") for name, shape in kept.items()]
    scales = {axis: file[axis] for axis in {"scenario", *(axis for _, axes, _, _ in variables for axis in axes)}}
    numbers = {axis: scale.attrs["_Netcdf4Dimid"] for axis, scale in scales.items()}
    datasets = {}
    for name, inner, kind, meaning in variables:
        axes, shape, options = ("scenario", *inner), [len(scales[axis]) for axis in inner], dict[str, Any]()
        if name in kept:
            options = {"chunks": (1, 1, *shape[1:]) if len(shape) == 3 else (1, *shape)}
        elif name.removeprefix(STOCK) in _COMPRESSED and len(experiment.scenarios) >= _CHUNK_ROWS:
            rows = min(2 ** int(math.log2(max(1, _CHUNK_NUMBERS // math.prod(shape)))), _CHUNK_ROWS)
            options = {"chunks": (rows, *shape), "compression": "gzip", "compression_opts": 1}
        else:  # Every row is written, so filling it first would write the file twice.
            options = {"dcpl": h5py.h5p.create(h5py.h5p.DATASET_CREATE)}
            options["dcpl"].set_fill_time(h5py.h5d.FILL_TIME_NEVER)
        whole = len(experiment.scenarios), *shape
        dataset = datasets[name] = file.create_dataset(name, whole, kind, fillvalue=np.nan, track_order=True, **options)
        for place, axis in enumerate(axes):
            h5py.h5ds.attach_scale(dataset.id, scales[axis].id, place)
        dataset.attrs["_Netcdf4Coordinates"] = np.array([numbers[axis] for axis in axes], "i4")
        dataset.attrs["_FillValue"] = np.array([np.nan], kind)
        if meaning:
            dataset.attrs["long_name"] = meaning
    return datasets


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
