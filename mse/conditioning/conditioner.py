"""Conditioning each operating model of a run once, and keeping the fits with its results."""

import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishmse_common.compile_notice import compile_notice
from mse.conditioning.sources import HistorySource
from mse.errors import InputError
from mse.files import whole_file
from mse.loop.real_stock import Conditioned, digest_of
from mse.loop.scenario import World
from mse.terminal.progress import counter
from mse.version import engine_version
from operating_models.fishing.curves import Curve
from operating_models.past import Past
from operating_models.settings import ModelError
from procedures.settings import ProcedureError

FOLDER = "conditioning"
_TRAIT, _POINT = "trait ", "selectivity "


class Conditioner:
    """With a results `folder`, a fit is read from there, or else written there if `stores`."""

    def __init__(self, folder: Path | None = None, stores: bool = False, progress: bool = False) -> None:
        self._folder, self._stores, self._progress = folder and folder / FOLDER, stores, progress
        self._made: dict[tuple[str, int], Conditioned] = {}
        self._worlds: dict[tuple[World, int], World] = {}
        self._used: set[Path] = set()

    def conditioned(self, world: World, replicates: int | None = None) -> World:
        """The world with the histories of all its replicates, or of at least the first so many."""
        if not isinstance(source := world.source, HistorySource):
            return world
        count = min(replicates or world.replicates, world.replicates)
        if (world, count) not in self._worlds:
            if (key := (source.key(world), count)) not in self._made:
                self._made[key] = self._stored(source, world) or self._make(source, world, count)
            self._worlds[world, count] = replace(world, source=None, conditioned=self._made[key])
        return self._worlds[world, count]

    def drop_unused(self) -> None:
        """Delete the stored fits that nothing has asked for."""
        for path in set(self._folder.glob("*.npz") if self._folder else ()) - self._used:
            path.unlink()

    def _path(self, source: HistorySource, world: World) -> Path | None:
        if self._folder is None or not source.is_slow:
            return None
        self._used.add(path := self._folder / f"{digest_of(engine_version(), source.key(world), world.replicates)}.npz")
        return path

    def _stored(self, source: HistorySource, world: World) -> Conditioned | None:
        """A damaged file fails its own checksums, and the fit is made again."""
        if path := self._path(source, world):
            with suppress(OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile), np.load(path) as arrays:
                return _unpacked(dict(arrays))
        return None

    def _make(self, source: HistorySource, world: World, count: int) -> Conditioned:
        shown = self._progress and source.is_slow
        try:
            with compile_notice(shown), counter("Fitting replicates to the data", count, shown) as done:
                made = source.condition(world, count, done)
        except (ModelError, ProcedureError) as error:
            raise InputError(str(error)) from None
        if self._stores and count == world.replicates and (path := self._path(source, world)):
            path.parent.mkdir(exist_ok=True)
            with whole_file(path) as partial, partial.open("wb") as file:
                np.savez(file, **_packed(made))
        return made


def _packed(made: Conditioned) -> dict[str, Any]:
    past, shape = made.past, None
    arrays = {"numbers": past.numbers, "deviations": past.deviations, "catch": past.catch}
    arrays |= {_TRAIT + key: values for key, values in past.traits.items()}
    if isinstance(curve := past.selectivity, Curve):
        shape = curve.shape
        arrays |= {_POINT + key: value for key, value in vars(curve).items() if isinstance(value, np.ndarray)}
    elif curve is not None:
        arrays["selectivity"] = curve
    draws = None if made.draws is None else made.draws.to_dict("list")
    text = {"digest": made.digest, "notes": made.notes, "flags": made.flags, "draws": draws, "shape": shape}
    return arrays | {"text": np.frombuffer(json.dumps(text | {"central": past.central}).encode(), np.uint8)}


def _unpacked(arrays: dict[str, Any]) -> Conditioned:
    text = json.loads(arrays["text"].tobytes())
    traits, points = (
        {name.removeprefix(start): values for name, values in arrays.items() if name.startswith(start)}
        for start in (_TRAIT, _POINT)
    )
    past = Past(
        numbers=arrays["numbers"],
        traits=traits,
        deviations=arrays["deviations"],
        central=text["central"],
        catch=arrays["catch"],
        selectivity=Curve.model_construct(shape=text["shape"], **points) if points else arrays.get("selectivity"),
    )
    draws = text["draws"] and pd.DataFrame(text["draws"])
    return Conditioned(digest=text["digest"], past=past, notes=text["notes"], flags=text["flags"], draws=draws)
