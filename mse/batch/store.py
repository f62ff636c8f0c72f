"""Finished work, stored by fingerprint as a run goes, so that the run can carry on after any stop."""

import hashlib
import zipfile
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse.loop.trajectories import Trajectories
from mse.results.files import PARTIAL, whole_file

_UNREADABLE = (OSError, ValueError, EOFError, KeyError, IndexError, TypeError, zipfile.BadZipFile)


class Store:
    """A folder of `.npy` files that hold scenarios' summaries, and `.npz` files that hold pieces of unfinished ones.

    It is only a cache: a file that cannot be read is worked out again.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._places: dict[str, tuple[Path, int]] = {}
        self._pieces: dict[str, dict[range, Path]] = {}
        self._opened = lru_cache(maxsize=16)(_open)
        folder.mkdir(exist_ok=True)
        for path in sorted(folder.iterdir()):
            try:
                if path.suffix == PARTIAL:
                    path.unlink()
                elif path.suffix == ".npy":
                    self._index(path, _open(path))
                elif path.suffix == ".npz":
                    fingerprint, start, stop = path.stem.split("-")
                    _read_piece(path)
                    self._pieces.setdefault(fingerprint, {})[range(int(start), int(stop))] = path
            except _UNREADABLE:
                continue

    def __contains__(self, fingerprint: str) -> bool:
        return fingerprint in self._places

    def __getitem__(self, fingerprint: str) -> np.void:
        path, row = self._places[fingerprint]
        record: np.void = self._opened(path)[row]
        return record

    def _index(self, path: Path, records: NDArray[np.void]) -> None:
        self._places |= {name.decode(): (path, row) for row, name in enumerate(records["fingerprint"])}

    def add(self, records: NDArray[np.void]) -> None:
        """Keep summaries, and drop the pieces that they were made of."""
        path = self._folder / f"{hashlib.sha256(records['fingerprint'].tobytes()).hexdigest()[:24]}.npy"
        with whole_file(path) as partial, partial.open("wb") as file:
            np.lib.format.write_array_header_2_0(file, np.lib.format.header_data_from_array_1_0(records))
            file.write(records.view(np.uint8).data)  # np.save would hide the cause of a failed write.
        self._index(path, records)
        for name in records["fingerprint"]:
            self._drop_pieces(name.decode())

    def add_piece(self, fingerprint: str, replicates: range, piece: Trajectories) -> None:
        """Keep some replicates of a scenario."""
        path = self._folder / f"{fingerprint}-{replicates.start}-{replicates.stop}.npz"
        with whole_file(path) as partial, partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **piece.as_arrays())
        self._pieces.setdefault(fingerprint, {})[replicates] = path

    def gaps(self, fingerprint: str, replicates: int) -> list[range]:
        """The ranges of a scenario's replicates that no piece holds."""
        edges = [0, *(edge for piece in self._ranges(fingerprint) for edge in (piece.start, piece.stop)), replicates]
        return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if start < stop]

    def joined(self, fingerprint: str) -> Trajectories:
        """A scenario's pieces as one."""
        return Trajectories.join([_read_piece(self._pieces[fingerprint][each]) for each in self._ranges(fingerprint)])

    def _ranges(self, fingerprint: str) -> list[range]:
        """Its pieces in order, less any that overlaps an earlier one."""
        kept: list[range] = []
        for piece in sorted(self._pieces.get(fingerprint, ()), key=lambda piece: piece.start):
            if not kept or piece.start >= kept[-1].stop:
                kept.append(piece)
        return kept

    def _drop_pieces(self, fingerprint: str) -> None:
        for path in self._pieces.pop(fingerprint, {}).values():
            path.unlink(missing_ok=True)

    def keep_only(self, fingerprints: Collection[str]) -> None:
        """Remove the files that hold none of these scenarios."""
        self.close()
        wanted = {self._places[name][0] for name in fingerprints if name in self}
        for path in {path for path, _ in self._places.values()} - wanted:
            path.unlink(missing_ok=True)
        self._places = {name: place for name, place in self._places.items() if place[0] in wanted}
        for name in [name for name in self._pieces if name not in fingerprints or name in self]:
            self._drop_pieces(name)

    def close(self) -> None:
        """Let go of open files."""
        self._opened.cache_clear()


def _open(path: Path) -> NDArray[np.void]:
    return np.asarray(np.load(path, mmap_mode="r", max_header_size=1_000_000))


def _read_piece(path: Path) -> Trajectories:
    with np.load(path) as arrays:
        return Trajectories.from_arrays(dict(arrays))
