"""The files and tables that a command on real data is given, and how its errors name them."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from mse.errors import InputError
from procedures.tables.frames import is_frame

File = str | os.PathLike[str]
Source: TypeAlias = File | pd.DataFrame
Sources: TypeAlias = Source | Iterable[Source]


def listed_sources(files: Sources) -> list[Source]:
    """One source or several, as a list."""
    several = isinstance(files, Iterable) and not isinstance(files, str | dict) and not is_frame(files)
    sources: list[Source] = list(files) if several and isinstance(files, Iterable) else [files]
    for source in sources:
        if not isinstance(source, str | os.PathLike) and not is_frame(source):
            raise InputError(f"Data of type {type(source).__name__} cannot be read. Give paths or pandas tables.")
    return sources


def source_names(sources: Sequence[Source]) -> list[Path]:
    """What the reader calls each: its path, or "table 1", "table 2", ..."""
    tables = iter(range(1, len(sources) + 1))
    return [Path(each if isinstance(each, str | os.PathLike) else f"table {next(tables)}") for each in sources]


def placed(message: str, sources: Sequence[Source], stock: str | None = None) -> str:
    """A message that starts with the files and the stock, unless it names them itself."""
    names = [str(name) for name in source_names(sources)]
    place = [] if any(f"{name}{end}" in message for name in names for end in ",: ") else names
    if stock is not None and names and f'stock "{stock}"' not in message and stock != Path(names[0]).stem:
        place = [*place, f'stock "{stock}"']
    return f"{', '.join(place)}: {message}" if place else message
