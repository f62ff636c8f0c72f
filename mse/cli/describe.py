"""`mse describe`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mse
from mse.cli.options import OutOption, OverwriteOption, SetOption, parse_settings
from mse.terminal import print_line

if TYPE_CHECKING:
    import pandas as pd

    from mse.commands.describe import Description

_TITLES = {
    "f": "F",
    "catch": "catch",
    "ssb": "SSB",
    "ssb_b0": "SSB/B0",
    "spr": "SPR",
    "natural_mortality": "M",
}
_MOST_STEPS = 10


def describe(
    experiment: Annotated[
        str, typer.Argument(metavar="FILE-OR-NAME", help="An experiment file, or a study or preset from `mse list`.")
    ],
    scenario: Annotated[int, typer.Option(metavar="N", help="The scenario, numbered as by `mse check`.")] = 1,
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
        settings=parse_settings(settings),
        percents=percent or USUAL_PERCENTS,
        out=out,
        overwrite=overwrite,
    )
    _print_description(description)
    print(f"The whole tables and the figure are in {out}")


def _print_description(description: "Description") -> None:

    print_line(description.name)
    schedules, points = description.schedules, description.reference_points.reset_index()
    medians = schedules.drop(columns=schedules.filter(regex="_(low|high)$").columns)
    _print_section("Schedules (medians)", medians, list(medians))
    points["point"] += [f" (undefined in {share:.1%})" * (0 < share < 1) for share in points["undefined_share"]]
    _print_section("Reference points", points, ["point", "f", "catch", "ssb", "ssb_b0", "spr"])
    _print_section("Yield curve", _thinned(description.yield_curve), ["f", "catch", "ssb_b0", "spr"])
    if len(description.history):
        _print_section("History", _thinned(description.history), ["year", "f", "catch", "ssb_b0"])
    print("\nWhere replicates differ, a value is their median, and brackets hold 90% of them.")
    for note in description.notes:
        print(f"Note: {note}")


def _thinned(table: "pd.DataFrame") -> "pd.DataFrame":
    """Evenly spaced rows that end with the last."""
    return table.iloc[:: -max(round(len(table) / _MOST_STEPS), 1)].iloc[::-1]


def _print_section(heading: str, table: "pd.DataFrame", columns: list[str]) -> None:
    import pandas as pd

    from mse.views.text import print_table

    rows = table.to_dict("records")
    print(f"\n{heading}")
    print_table(pd.DataFrame({_TITLES.get(name, name): [_cell(row, name) for row in rows] for name in columns}))


def _cell(row: dict[Any, Any], name: str) -> str:
    if isinstance(row[name], str):
        return str(row[name])
    median, low, high = (_rounded(row.get(name + suffix, row[name])) for suffix in ("", "_low", "_high"))
    return median if low == high else f"{median} ({low}–{high})"


def _rounded(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.0f}" if value >= 999.5 else f"{value:.3g}"
