"""Results folders: choosing one, holding it for one run, and never losing what it held."""

import itertools
import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.experiment.studies import studies
from mse.files import PARTIAL, whole_file

if TYPE_CHECKING:  # Commands on real data need only `free_folder`.
    from mse.experiment.experiment import Experiment

MANIFEST, LOCK, PARTS, EARLIER = "run.json", ".lock", "parts", "earlier"


def read_manifest(folder: Path) -> dict[str, Any]:
    """Which experiment a folder belongs to; empty if it does not say, or what it says is damaged."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return {}
    kinds: dict[str, Any] = {"name": str, "file": str, "overrides": dict, "source": str | None}
    whole = isinstance(manifest, dict) and all(isinstance(manifest.get(key), kind) for key, kind in kinds.items())
    return manifest if whole else {}


def _identity(experiment: "Experiment") -> dict[str, Any]:
    """What stays the same when a file is edited and the same command is run again."""
    from mse.experiment.schema import as_toml

    overrides = {key: as_toml(value) for key, value in experiment.overrides.items()}
    return {"name": experiment.name, "file": Path(experiment.document.label).name, "overrides": overrides}


def _belongs(folder: Path, experiment: "Experiment") -> bool:
    identity, manifest = _identity(experiment), read_manifest(folder)
    return identity == {key: manifest.get(key) for key in identity}


def _is_empty(folder: Path) -> bool:
    if not folder.is_dir():
        return not folder.exists()
    return all(path.name == LOCK or path.suffix == PARTIAL for path in folder.iterdir())


def _numbered(parent: Path, stem: str) -> Iterator[Path]:
    """The stem comes from a file's name, so it holds no separator; but it could be all dots."""
    stem = stem.strip(". ") or "experiment"
    return (parent / (f"{stem}-{number}" if number > 1 else stem) for number in itertools.count(1))


def free_folder(stem: str) -> Path:
    """`results/<stem>`, or the first of `results/<stem>-2`, `-3`, ... that holds nothing."""
    return next(folder for folder in _numbered(Path("results"), stem) if _is_empty(folder))


def folder_for(experiment: "Experiment", parent: Path | None, taken: Collection[Path]) -> Path:
    """A folder named after the experiment's file. Under `results/` it passes over those that hold other results."""
    dictionary = experiment.document.label == "the experiment"
    folders = _numbered(parent or Path("results"), "experiment" if dictionary else Path(experiment.document.label).stem)
    used = {str(folder).casefold() for folder in taken}
    free = (folder for folder in folders if str(folder).casefold() not in used)
    return next(folder for folder in free if parent or _is_empty(folder) or _belongs(folder, experiment))


def check_folder(folder: Path, experiment: "Experiment", overwrite: bool) -> None:
    """Refuse a folder that holds something else. Nothing is created."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and results need a folder. Choose another --out.")
        if not overwrite and not _is_empty(folder) and not _belongs(folder, experiment):
            other = read_manifest(folder)
            if not other and (folder / MANIFEST).exists():
                raise InputError(
                    f"{folder / MANIFEST} is damaged or is not fishmse's, so the folder may hold other results. "
                    "Choose another --out, or add --overwrite, which reuses finished work."
                )
            what = f"the results of {other['file']} ({other['name']!r})" if other else "other files"
            changes = ", run with other --set options" if other.get("name") == experiment.name else ""
            raise InputError(f"{folder} already holds {what}{changes}. Choose another --out, or add --overwrite.")
    except OSError as error:
        raise InputError(f"{folder} cannot hold results: {error.strerror}. Choose another --out.") from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other runs. The system lets go of it when the process ends, however it ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder} is in use by another run. Wait for it to end, or choose another --out.") from None
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(f"{folder} cannot hold results: {error.strerror}. Choose another --out.") from None
    try:
        yield
    finally:
        lock.release()


def write_manifest(folder: Path, experiment: "Experiment") -> None:
    """Mark the folder as this experiment's, and note where its file is for `mse replay`."""
    path = Path(experiment.document.label)
    source = path.stem if path in studies().values() else os.path.abspath(path) if path.is_file() else None  # noqa: PTH100
    with whole_file(folder / MANIFEST) as partial:
        partial.write_text(json.dumps(_identity(experiment) | {"source": source}, indent=1), encoding="utf-8")


def set_aside(folder: Path, names: Collection[str]) -> Path:
    """Keep a copy of these files of the folder in the next of `earlier/1`, `earlier/2`, ..."""
    target = next(path for number in itertools.count(1) if not (path := folder / EARLIER / str(number)).exists())
    partial = target.with_suffix(PARTIAL)
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    for name in (name for name in names if (folder / name).is_file()):
        try:
            os.link(folder / name, partial / name)  # Files are replaced and never changed, so a link is a copy.
        except OSError:
            shutil.copyfile(folder / name, partial / name)
    return partial.rename(target)
