"""`mse.export`."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from mse.commands.load import Results, load
from mse.errors import InputError
from mse.files import whole_file
from mse.results.table_files import check_free
from mse.results.writer import FILE_NAME
from mse.views.exports.slick import write_slick
from mse.views.exports.workbook import write_workbook
from mse.views.exports.yearly import write_yearly

_WRITERS: dict[str, Callable[[Results, Path], list[str]]] = {
    "slick": write_slick,
    "workbook": write_workbook,
    "yearly": write_yearly,
}


def export(
    kind: str,
    results: Results | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    stock: str | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write results as a file for another program, and return notes on what the file holds and lacks.

    Args:
        kind: "slick" for the Slick application, "workbook" for all tables as xlsx, or "yearly" for a CSV table of SSB,
            catch, F and recruits by year.
        results: Results, or their folder.
        out: The file to write.
        stock: For Slick, one of `[stocks]`. Default: the whole fishery.
        overwrite: Whether it may be replaced.

    Example:
        ```python
        mse.export("workbook", "results/demo", "demo.xlsx")
        ```
    """
    if kind not in _WRITERS:
        raise InputError(f"{kind!r} is no kind of export. Use one of: {', '.join(_WRITERS)}.")
    if stock is not None and kind != "slick":
        raise InputError(f"--stock is for slick only, as {kind} holds every stock. Leave it out.")
    if (path := Path(out)).is_dir():
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    check_free(path.parent, path.name, overwrite=overwrite)
    with nullcontext(results) if isinstance(results, Results) else load(results) as opened:
        if opened.folder is not None and path.resolve() == (opened.folder / FILE_NAME).resolve():
            raise InputError(f"{path} holds the results themselves. Choose another --out.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with whole_file(path) as partial:
                return _WRITERS[kind](opened, partial) if stock is None else write_slick(opened, partial, stock)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror or error}. Choose another --out.") from None
