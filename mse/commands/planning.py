"""Finding and checking the experiments of a batch."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.analyses.study import Study, read_study
from mse.batch.folder import folder_for
from mse.errors import InputError
from mse.experiment.studies import Source, studies


def is_folder(source: Source) -> bool:
    """Whether this is a folder of experiments. A shipped study wins over a folder of its name that holds none."""
    if isinstance(source, Mapping) or not os.path.isdir(source):  # noqa: PTH112
        return False
    return str(source) not in studies() or bool(_files_in(Path(source)))


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml" and not path.name.startswith("."))


def read_all(sources: Sequence[Source], settings: Mapping[str, Any] | None) -> list[Study]:
    """Check every experiment, and report the faults of all at once."""
    experiments, faults = [], []
    for source in sources:
        files: Sequence[Source] = _files_in(Path(str(source))) if is_folder(source) else [source]
        faults += [] if files else [f"{source} holds no .toml file. Give a folder of experiments, or the files."]
        for file in files:
            try:
                experiments.append(read_study(file, settings))
            except InputError as error:
                faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return experiments


def plan_batch(
    sources: Sequence[Source], parent: Path | None, settings: Mapping[str, Any] | None
) -> list[tuple[Study, Path]]:
    """The checked experiments, each with its folder."""
    planned: list[tuple[Study, Path]] = []
    for study in read_all(sources, settings):
        planned.append((study, folder_for(study.experiment, parent, [folder for _, folder in planned])))
    return planned
