"""`mse describe`."""

from typing import Annotated

import typer

import mse
from mse.cli.options import OutOption, OverwriteOption, SetOption, parse_settings


def describe(
    experiment: Annotated[
        str, typer.Argument(metavar="FILE-OR-NAME", help="An experiment file, or a study or preset from `mse list`.")
    ],
    scenario: Annotated[int, typer.Option(metavar="N", help="The scenario, numbered as by `mse check`.")] = 1,
    stock: Annotated[
        str | None, typer.Option(metavar="NAME", help="One stock of a mixed fishery. Default: all.")
    ] = None,
    percent: Annotated[
        list[float] | None, typer.Option(metavar="X", help="x of Fx%SPR and Fx%B0. May be repeated. Default: 35, 40.")
    ] = None,
    settings: SetOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Show a stock's schedules, reference points, yield curve and history."""
    from mse.batch.folder import free_folder
    from mse.commands.describe import USUAL_PERCENTS

    out = out or free_folder("description")
    description = mse.describe(
        experiment,
        scenario=scenario,
        stock=stock,
        settings=parse_settings(settings),
        percents=percent or USUAL_PERCENTS,
        out=out,
        overwrite=overwrite,
        progress=True,
    )
    print(description)
    print(f"The whole tables and the figure are in {out}")
