"""Where a command on real data puts its tables."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mse.errors import InputError
from mse.results.spreadsheet import write_csv


def check_free(out: str | os.PathLike[str], *names: str, overwrite: bool) -> None:
    """Refuse a folder that already holds one of these files. Nothing is created, so call it before the work."""
    for name in () if overwrite else names:
        if os.path.lexists(path := Path(out, name)):
            raise InputError(f"{path} already exists. Choose another --out, or add --overwrite.")


def write_tables(out: str | os.PathLike[str], tables: Mapping[str, pd.DataFrame], *, overwrite: bool) -> None:
    """Write tables, by file name, into the folder. Other files there are left alone."""
    check_free(out, *tables, overwrite=overwrite)
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
        for name, table in tables.items():
            write_csv(table, Path(out, name))
    except OSError as error:
        raise InputError(f"{out} cannot hold results: {error.strerror or error}. Choose another --out.") from None
