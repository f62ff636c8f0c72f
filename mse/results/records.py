"""Where scenarios' summaries lie in `results.nc`, and reading them back from it."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from mse.loop.trajectories import KEPT

BLOCK_BYTES = 20_000_000
Places = Sequence[int | Sequence[int]]
"""For each axis of a variable after `scenario`: how many of its first places are used, or which, in order."""


class Layout(NamedTuple):
    """Scenarios whose summaries are alike, and are in the file without loss."""

    fields: Mapping[str, tuple[str, Places]]
    """The type and the places of each."""
    rows: Mapping[str, int]
    """By fingerprint."""


def index_of(places: Places) -> tuple[Any, ...]:
    """What picks these places out of a variable's row."""
    if all(isinstance(each, int) for each in places):
        return tuple(map(slice, places))
    return np.ix_(*(range(each) if isinstance(each, int) else each for each in places))


def shape_of(places: Places) -> tuple[int, ...]:
    return tuple(each if isinstance(each, int) else len(each) for each in places)


class WrittenRecords:
    """The summaries of one layout in a results file, which is open only while some are being read."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._fields, self._rows = path, layout.fields, list(layout.rows.values())
        self._fingerprints = list(layout.rows)
        fields = [(name, kind, shape_of(places)) for name, (kind, places) in layout.fields.items()]
        self.dtype = np.dtype([("fingerprint", "S32"), *fields])
        self._step = max(1, BLOCK_BYTES // self.dtype.itemsize)

    def __getitem__(self, place: int) -> np.void:
        record: np.void = _block(self, place - place % self._step)[place % self._step]
        return record

    def read(self, start: int) -> NDArray[np.void]:
        """As many as make a block."""
        rows = self._rows[start : start + self._step]
        records = np.empty(len(rows), self.dtype)
        records["fingerprint"] = self._fingerprints[start : start + self._step]
        chosen = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
        with h5py.File(self._path, "r") as file:
            for name, (_, places) in self._fields.items():
                # A kept trajectory is as long as the longest scenario's, which may be far more than this one's.
                values = file[name][(chosen, *index_of(places))] if name.startswith(KEPT) else file[name][chosen]
                records[name] = values[(slice(None), *index_of(places))]
        return records


_block = lru_cache(maxsize=8)(WrittenRecords.read)
forget_blocks = _block.cache_clear
