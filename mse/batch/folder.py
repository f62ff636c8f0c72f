"""Results folders: choosing one, and never writing over what is not this experiment's."""

import itertools
import json
import os
from pathlib import Path

from mse.errors import InputError
from mse.experiment.experiment import Experiment
from mse.experiment.schema import as_toml

MANIFEST = "run.json"


def _identity(experiment: Experiment) -> dict[str, object]:
    overrides = {key: as_toml(value) for key, value in experiment.overrides.items()}
    return {"name": experiment.name, "file": Path(experiment.document.label).name, "overrides": overrides}


def _is_empty(folder: Path) -> bool:
    return not folder.exists() or (folder.is_dir() and not any(folder.iterdir()))


def free_folder(stem: str) -> Path:
    """`results/<stem>`, or the first of `results/<stem>-2`, `-3`, ... that holds nothing."""
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(folder for name in names if _is_empty(folder := Path("results", name)))


def claim(out: str | os.PathLike[str], experiment: Experiment, overwrite: bool) -> Path:
    """Make the folder ready for this experiment's results, or refuse it."""
    folder = Path(out)
    try:
        if not overwrite and not _is_empty(folder):
            raise InputError(f"{folder} already holds other files. Choose another --out, or add --overwrite.")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / MANIFEST).write_text(json.dumps(_identity(experiment)), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot hold results: {error.strerror}. Choose another --out.") from None
    return folder
