"""Finished work, stored by fingerprint as a run goes, so that the run can carry on after any stop."""

import hashlib
import io
import json
import re
import zipfile
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishmse_common.user_code.reads import Reads, digest_of, merged
from mse.errors import InputError
from mse.files import PARTIAL, whole_file
from mse.loop.trajectories import Trajectories
from mse.results.integrity import check_whole, stated_seal
from mse.results.records import Layout, WrittenRecords, forget_blocks

_UNREADABLE = (OSError, ValueError, EOFError, KeyError, IndexError, TypeError, zipfile.BadZipFile, InputError)
_OURS = re.compile(r"[0-9a-f]{24}\.(npy|json)|[0-9a-f]{32}-\d+-\d+(-[0-9a-f]{24})?\.npz")
_DIGITS = 24
_INPUTS = "inputs"


class _Part(NamedTuple):
    """A `.npy` file of summaries."""

    path: Path
    dtype: np.dtype[Any]
    offset: int
    length: int


class Store:
    """A folder of `.npy` files that hold scenarios' summaries, and `.npz` files that hold pieces of unfinished ones.

    It is only a cache. A file's name ends in the digest of its bytes, and it lists what users' code read to make it.
    If it is damaged, or one of those has changed, it is worked out again. Summaries that are in a finished `results`
    file are read from there, by way of a `.json` file that names its seal.
    """

    def __init__(self, folder: Path, results: Path | None = None) -> None:
        self._folder, self._results = folder, results
        self._places: dict[str, tuple[_Part | WrittenRecords, int]] = {}
        self._pieces: dict[str, dict[range, Path]] = {}
        self._inputs: dict[str, tuple[Reads, str]] = {}
        """For scenarios whose code read files: those, and where the code ran."""
        self._dtypes: dict[np.dtype[Any], np.dtype[Any]] = {}
        """One object for those that are equal, which are slow to compare."""
        self._files: set[Path] = set()
        self._opened = lru_cache(maxsize=64)(_open)
        folder.mkdir(exist_ok=True)
        now = cache(digest_of)
        for path in sorted(folder.iterdir()):
            try:
                if path.suffix == PARTIAL:
                    path.unlink()
                elif _OURS.fullmatch(path.name):
                    self._files.add(path)
                    if path.stem[-_DIGITS:] == digest_of(path)[:_DIGITS]:
                        self._take_up(path, now)
            except _UNREADABLE:
                continue

    def _take_up(self, path: Path, now: Callable[[str], str]) -> None:
        if path.suffix == ".json":
            return self._take_up_results(json.loads(path.read_bytes()), now)
        if path.suffix == ".npy":
            records = np.load(path, mmap_mode="r", max_header_size=1_000_000)
            with path.open("rb") as file:
                file.seek(records.offset + records.nbytes)
                inputs = json.load(file)
        else:
            with np.load(path) as arrays:
                inputs = json.loads(arrays[_INPUTS].item())
        if any(now(file) != digest for reads, _ in inputs.values() for file, digest in reads.items()):
            return
        for fingerprint, (reads, place) in inputs.items():
            self.note_reads(fingerprint, reads, place)
        if path.suffix == ".npy":
            self._index(path, records, records.offset)
        else:
            fingerprint, start, stop, _ = path.stem.split("-")
            self._pieces.setdefault(fingerprint, {})[range(int(start), int(stop))] = path

    def _take_up_results(self, index: dict[str, Any], now: Callable[[str], str]) -> None:
        if self._results is None or stated_seal(self._results) != index["seal"]:
            return
        check_whole(self._results)
        for layout in (Layout(*each) for each in index["layouts"]):
            records = WrittenRecords(self._results, layout)
            for place, name in enumerate(layout.rows):
                reads, where = index[_INPUTS].get(name, ({}, ""))
                if name not in self and all(now(file) == digest for file, digest in reads.items()):
                    self._places[name] = records, place
                    if reads:
                        self.note_reads(name, reads, where)

    def note_reads(self, fingerprint: str, reads: Reads, place: str) -> None:
        """Say what a scenario's code has read, and where it ran, before adding any of its results."""
        before, where = self._inputs.get(fingerprint, ({}, place))
        self._inputs[fingerprint] = merged([before, reads]), place if where == place else "several"

    def drop_if_from_elsewhere(self, fingerprint: str, place: Callable[[], str]) -> None:
        """Forget a scenario whose code read files, unless it ran in this place."""
        if fingerprint in self._inputs and self._inputs[fingerprint][1] != place():
            del self._inputs[fingerprint]
            self._places.pop(fingerprint, None)
            self._drop_pieces(fingerprint)

    def _inputs_of(self, fingerprints: Iterable[str]) -> str:
        return json.dumps({name: self._inputs[name] for name in fingerprints if name in self._inputs})

    def _write(self, name: str, *parts: Any) -> Path:
        """Write bytes under a name in which `{}` stands for their digest."""
        digest = hashlib.sha256()
        for part in parts:
            digest.update(part)
        path = self._folder / name.format(digest.hexdigest()[:_DIGITS])
        if path not in self._files or digest_of(path) != digest.hexdigest():
            with whole_file(path) as partial, partial.open("wb") as file:
                file.writelines(parts)  # np.save would hide the cause of a failed write.
        self._files.add(path)
        return path

    def __contains__(self, fingerprint: str) -> bool:
        return fingerprint in self._places

    def __getitem__(self, fingerprint: str) -> np.void:
        source, row = self._places[fingerprint]
        record: np.void = (self._opened(source) if isinstance(source, _Part) else source)[row]
        return record

    def dtype_of(self, fingerprint: str) -> np.dtype[Any]:
        """The fields of a summary, without reading it."""
        return self._places[fingerprint][0].dtype

    def stacked(self, fingerprints: Sequence[str]) -> NDArray[np.void]:
        """Summaries that have the same fields, as one array."""
        records = np.empty(len(fingerprints), self.dtype_of(fingerprints[0]))
        for place, content in enumerate(records.view(np.uint8).reshape(len(records), -1)):
            source, row = self._places[fingerprints[place]]
            if not isinstance(source, _Part):
                records[place] = source[row]
                continue
            with source.path.open("rb") as file:
                file.seek(source.offset + row * len(content))
                if file.readinto(content.data) < len(content):
                    raise OSError(f"{source.path} has been cut short")
        return records

    def _index(self, path: Path, records: NDArray[np.void], offset: int) -> None:
        part = _Part(path, self._dtypes.setdefault(records.dtype, records.dtype), offset, len(records))
        self._places |= {name.decode(): (part, row) for row, name in enumerate(records["fingerprint"])}

    def add(self, records: NDArray[np.void]) -> None:
        """Keep summaries, and drop the pieces that they were made of."""
        names, header = [name.decode() for name in records["fingerprint"]], io.BytesIO()
        np.lib.format.write_array_header_2_0(header, np.lib.format.header_data_from_array_1_0(records))
        path = self._write("{}.npy", header.getvalue(), records.view(np.uint8).data, self._inputs_of(names).encode())
        self._index(path, records, header.tell())
        for name in names:
            self._drop_pieces(name)

    def add_piece(self, fingerprint: str, replicates: range, piece: Trajectories) -> None:
        """Keep some replicates of a scenario."""
        arrays: dict[str, Any] = piece.as_arrays() | {_INPUTS: np.array(self._inputs_of([fingerprint]))}
        np.savez(content := io.BytesIO(), **arrays)
        path = self._write(f"{fingerprint}-{replicates.start}-{replicates.stop}-{{}}.npz", content.getbuffer())
        self._pieces.setdefault(fingerprint, {})[replicates] = path

    def gaps(self, fingerprint: str, replicates: int) -> list[range]:
        """The ranges of a scenario's replicates that no piece holds."""
        edges = [0, *(edge for piece in self._ranges(fingerprint) for edge in (piece.start, piece.stop)), replicates]
        return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if start < stop]

    def joined(self, fingerprint: str) -> Trajectories:
        """A scenario's pieces as one."""
        ranges = self._ranges(fingerprint)
        return Trajectories.join((_read_piece(self._pieces[fingerprint][each]) for each in ranges), ranges[-1].stop)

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

    def add_results(self, path: Path, layouts: Sequence[Layout], fingerprints: Collection[str]) -> set[Path]:
        """Note what a sealed file holds, before it takes the place of `results`, so that no stop loses any work.

        Returns the files that will then be needed for these scenarios.
        """
        written = {name: None for layout in layouts for name in layout.rows}
        lacking = set(fingerprints) - written.keys()
        for name in sorted(lacking):
            if name in self and isinstance(self._places[name][0], WrittenRecords):  # It is now only an analysis's.
                self.add(self.stacked([name]))
        inputs = {name: self._inputs[name] for name in written if name in self._inputs}
        index = json.dumps({"seal": stated_seal(path), "layouts": layouts, _INPUTS: inputs}, separators=(",", ":"))
        sources = (self._places[name][0] for name in lacking if name in self)
        needed = {source.path for source in sources if isinstance(source, _Part)}
        needed |= {path for name in lacking if name not in self for path in self._pieces.get(name, {}).values()}
        return needed | {self._write("{}.json", index.encode())}

    def keep_only(self, files: set[Path]) -> None:
        """Remove all other files. The store is then of no more use."""
        self.close()
        for path in self._files - files:
            path.unlink(missing_ok=True)

    def close(self) -> None:
        """Let go of open files."""
        self._opened.cache_clear()
        forget_blocks()


def _open(part: _Part) -> NDArray[np.void]:
    return np.asarray(np.memmap(part.path, part.dtype, "r", part.offset, (part.length,)))


def _read_piece(path: Path) -> Trajectories:
    with np.load(path) as arrays:
        return Trajectories.from_arrays({name: arrays[name] for name in arrays if name != _INPUTS})
