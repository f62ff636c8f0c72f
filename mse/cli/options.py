"""Arguments that several subcommands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mse.experiment.document import parse_assignment

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the experiment file. May be repeated."),
]
FilesArgument = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Your data: CSV, TSV or xlsx files.")]
KeyOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key, such as linf=585 or last_year=2021. May be repeated."),
]
StockOption = Annotated[str | None, typer.Option(metavar="NAME", help="The stock, if the files hold several.")]
OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Results folder. Default: under results/.")]
JobsOption = Annotated[int | None, typer.Option(metavar="N", help="Worker processes. Default: all cores.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace other results in the folder.")]


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """The `--set` options as dotted settings."""
    return dict(parse_assignment(text) for text in assignments or ())
