"""`mse export`."""

from pathlib import Path
from typing import Annotated

import typer

import mse


def export(
    kind: Annotated[str, typer.Argument(help="slick, workbook (xlsx) or yearly (CSV).")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    stock: Annotated[str | None, typer.Option(metavar="NAME", help="For slick, one stock of a mixed fishery.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Write results for Slick, as a workbook, or as a table by year."""
    for note in mse.export(kind, folder, out, stock=stock, overwrite=overwrite):
        print(f"Note: {note}")
    print(f"Written to {out}")
