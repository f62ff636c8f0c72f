"""Arguments that several subcommands take."""

from typing import Annotated, Any

import typer

from mse.experiment.document import parse_assignment

ExperimentArgument = Annotated[
    str, typer.Argument(metavar="FILE-OR-NAME", help="An experiment file, or a shipped study from `mse list`.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the experiment file. May be repeated."),
]


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """The `--set` options as dotted settings."""
    return dict(parse_assignment(text) for text in assignments or ())
