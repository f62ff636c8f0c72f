"""Keeping what a user's function does to `Data` from reaching any other year or scenario."""

import traceback
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from procedures.data import Data

_OURS = tuple(str(Path(__file__).parents[1] / name) for name in ("procedures", "fishmse_common", "mse"))


def in_words(error: Exception) -> str:
    """An error from a user's function, with the last line of their own code that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_OURS) and "-packages" not in frame.filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def isolated(data: Data) -> Data:
    """The same data, with every part but `memory` either read-only or a copy."""
    return replace(data, **{name: _own(part) for name, part in vars(data).items() if name != "memory"})


def _own(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        return part.copy(order="K") if part.flags.writeable else part.view()
    if isinstance(part, dict):
        return {name: _own(value) for name, value in part.items()}
    if isinstance(part, tuple):
        return tuple(map(_own, part))
    if is_dataclass(part) and not isinstance(part, type):
        return replace(part, **{name: _own(value) for name, value in vars(part).items()})
    return part


_FOR_ALL_REPLICATES = frozenset({"edges", "labels", "timings", "samples", "plus_from"})


def one_replicate(data: Data, replicate: int, memory: dict[str, Any]) -> Data:
    """One replicate's data, without the replicate axis: `index` is [year], and `life_history.m` a number."""
    parts = {name: _row(part, replicate) for name, part in vars(data).items() if name != "memory"}
    parts["replicates"] = 1
    return replace(data, memory=memory, **parts)


def _row(part: Any, replicate: int) -> Any:
    if isinstance(part, np.ndarray):
        return part[replicate if len(part) > 1 else 0] if part.ndim else part
    if isinstance(part, dict):
        return {name: _row(value, replicate) for name, value in part.items()}
    if isinstance(part, tuple):
        return tuple(_row(value, replicate) for value in part)
    if is_dataclass(part) and not isinstance(part, type):
        own = {name: _row(value, replicate) for name, value in vars(part).items() if name not in _FOR_ALL_REPLICATES}
        return replace(part, **own)
    return part
