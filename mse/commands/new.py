"""`mse.new`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.experiment.problems import SettingError
from procedures.settings import ProcedureError

File = str | os.PathLike[str]


def new(path: File, data: File | Iterable[File] = (), *, settings: Mapping[str, Any] | None = None) -> Path:
    """Write a commented experiment, and return its path.

    Args:
        path: The file to write. It must not exist yet.
        data: Your data files, an assessment, or both. The experiment starts from them, and has the rules that they
            allow. Without them it is a starter on a made-up stock.
        settings: Keys to write into an experiment for `data`, such as `{"stock.linf": 60}`.

    Example:
        ```python
        mse.new("my-study.toml", ["series.csv", "lengths.csv"])
        ```
    """
    path = Path(path)
    if files := [Path(data)] if isinstance(data, str | os.PathLike) else [Path(each) for each in data]:
        from mse.real_data.drafting import draft

        try:
            content = draft(path, files, settings or {}).encode(errors="replace")
        except (SettingError, ProcedureError) as error:
            raise InputError(f"{error}.".replace("Choose with --stock", "Choose with --set data.stock=NAME")) from None
    elif settings:
        raise InputError("--set fills in an experiment for your own files. Name them with --from, or edit the starter.")
    else:
        content = (Path(__file__).parents[1] / "experiment" / "starter.toml").read_bytes()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{path} cannot be created: {error.strerror}. Choose another name.") from None
    return path
