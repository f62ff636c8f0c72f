"""Finding an experiment: a file, a shipped study, or tables given in Python."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.experiment.document import Document, read_document

Source = str | os.PathLike[str] | Mapping[str, Any]


def studies() -> dict[str, Path]:
    """The shipped studies' files, by name. An installed package holds them; a checkout has them in `experiments/`."""
    package = Path(__file__).parents[1]
    folder = package / "studies" if (package / "studies").is_dir() else package.parent / "experiments"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def open_document(source: Source) -> Document:
    """The experiment that `source` is or names. A file wins over a study of the same name."""
    if isinstance(source, Mapping):
        return Document(source, "the experiment", Path.cwd())
    if os.path.isfile(source):  # noqa: PTH113 - unlike Path.is_file, it does not raise on an over-long name
        return read_document(Path(source))
    if str(source) in studies():
        return read_document(studies()[str(source)])
    raise InputError(
        f"{source} is neither a file nor a shipped study. Check the path, or use one of: {', '.join(studies())}."
    )
