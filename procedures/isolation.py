"""Keeping what a user's function does to `Data` from reaching any other year or scenario."""

from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from procedures.data import Data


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
