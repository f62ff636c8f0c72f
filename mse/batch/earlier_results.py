"""Putting a run's results in the place of a folder's earlier ones, without losing those or mixing the two."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from mse.batch.folder import MANIFEST, set_aside
from mse.errors import InputError
from mse.files import whole_file
from mse.loop.scores import SCORES
from mse.results.integrity import DamagedResults, take_as_whole
from mse.results.results import let_go_of, stored_fingerprints
from mse.results.writer import FILE_NAME
from mse.terminal import print_line

_OUTPUTS = (
    "scores.csv",
    "ranking.csv",
    "ranking-tuned.csv",
    "robustness.csv",
    "fleets.csv",
    "failures.csv",
    "report.html",
    "trajectories.png",
    "tradeoff.png",
)
OPEN_FILES_STAY = os.name == "nt"


@dataclass(frozen=True)
class _Contents:
    """As much of a results file as tells whether another holds all that it does."""

    engine: str | None
    scores: dict[str, bytes | None]
    """By fingerprint. None for a scenario that failed."""
    analyses: dict[str, str]

    def within(self, other: "_Contents") -> bool:
        kept = all(name in other.scores and each in (None, other.scores[name]) for name, each in self.scores.items())
        return kept and self.analyses.items() <= other.analyses.items()


def _contents(path: Path) -> _Contents:
    with h5py.File(path, "r") as file:
        # Sorted, as the order of the periods can change with the other scenarios.
        table = np.sort(np.stack([file[name][:] for name in SCORES if name in file], axis=1), axis=2)
        rows = zip(file["fingerprint"].asstr()[:], file["failure"].asstr()[:], table, strict=True)
        scores = {name: None if failure else row[~np.isnan(row)].tobytes() for name, failure, row in rows}
        analyses = [file[name].asstr()[:] for name in ("analysis", "analysis_tables") if name in file] or [(), ()]
        return _Contents(file.attrs.get("engine"), scores, dict(zip(*analyses, strict=True)))


def check_replaceable(folder: Path) -> None:
    """Refuse results of a later release. Damaged ones are no obstacle: running again is the cure."""
    with suppress(DamagedResults):
        if (folder / FILE_NAME).exists():
            stored_fingerprints(folder / FILE_NAME)


@contextmanager
def replacing_results(folder: Path, keep_earlier: bool, progress: bool) -> Iterator[Path]:
    """A path to write results to. The old ones go to `earlier/` unless the new ones hold all that they did."""
    path = folder / FILE_NAME
    with whole_file(path) as partial:
        yield partial
        new, old = _contents(partial) if path.exists() else _Contents(None, {}, {}), None
        with suppress(InputError, KeyError, OSError):
            stored_fingerprints(path)
            old = _contents(path)
        outputs = output_names(old.analyses if old else new.analyses)
        if OPEN_FILES_STAY:
            let_go_of(path)
        if keep_earlier and path.exists() and not (old and old.within(new)):
            earlier = set_aside(folder, (FILE_NAME, MANIFEST, *outputs))
            if old is None:
                print_line(f"{path} was damaged, and is written anew. What was there is in {earlier}", sys.stderr)
            elif old.engine != new.engine:
                print_line(
                    f"The results that were in {folder} came from another version of fishmse or its libraries, so "
                    f"none was reused, and numbers may differ (see docs/upgrading.md). They are kept in {earlier}",
                    sys.stderr,
                )
            elif progress:
                print_line(f"The results from before the edit are in {earlier}", sys.stderr)
        for name in outputs:  # They would not match the new results if the run stopped here.
            (folder / name).unlink(missing_ok=True)
    take_as_whole(path)


def output_names(analyses: Mapping[str, str]) -> list[str]:
    """The files that may go with results whose stored analyses these are."""
    tables = [f"{table}.csv" for stored in analyses.values() for table in json.loads(stored)]
    return [*_OUTPUTS, *(f"{name}.png" for name in analyses), *(name for name in tables if Path(name).name == name)]
