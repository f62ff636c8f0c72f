"""A stock's schedules, reference points, yield curve and history."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mse.views.text.blocks import Block

_TITLES = {
    "f": "F",
    "catch": "catch",
    "ssb": "SSB",
    "ssb_b0": "SSB/B0",
    "spr": "SPR",
    "natural_mortality": "M",
}


_MOST_STEPS = 10


def description_blocks(
    schedules: pd.DataFrame, points: pd.DataFrame, curve: pd.DataFrame, history: pd.DataFrame
) -> Iterator[Block]:
    medians, points = schedules.drop(columns=schedules.filter(regex="_(low|high)$").columns), points.reset_index()
    yield from _section("Schedules (medians)", medians, list(medians))
    points["point"] += [f" (undefined in {share:.1%})" * (0 < share < 1) for share in points["undefined_share"]]
    caught = ["catch"]
    if "discards" in history and (history["discards"] > 1e-6 * history["catch"]).any():
        caught = ["landings", "discards"]
        points, curve, history = (each.rename(columns=_as_landings) for each in (points, curve, history))
    yield from _section("Reference points", points, ["point", "f", caught[0], "ssb", "ssb_b0", "spr"])
    yield from _section("Yield curve", _thinned(curve), ["f", caught[0], "ssb_b0", "spr"])
    if len(history):
        yield from _section("History", _thinned(history), ["year", "f", *caught, "ssb", "ssb_b0"])
    yield from ("", "Where replicates differ, a value is their median, and brackets hold 90% of them.")


def fleet_blocks(fleets: pd.DataFrame) -> Iterator[Block]:
    columns = [name for name in ("stock", "fleet", "f_share", "quota_share", "catchability") if name in fleets]
    yield from _section("Fleets (catchability is the F at recent effort: f_share times recent F)", fleets, columns)


def _as_landings(column: str) -> str:
    return column.replace("catch", "landings")


def _section(heading: str, table: pd.DataFrame, columns: list[str]) -> Iterator[Block]:
    rows = table.to_dict("records")
    yield from ("", heading)
    yield pd.DataFrame({_TITLES.get(name, name): [_cell(row, name) for row in rows] for name in columns})


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced rows that end with the last."""
    return table.iloc[:: -max(round(len(table) / _MOST_STEPS), 1)].iloc[::-1]


def _cell(row: dict[Any, Any], name: str) -> str:
    if isinstance(row[name], str):
        return str(row[name])
    median, low, high = (_rounded(row.get(name + suffix, row[name])) for suffix in ("", "_low", "_high"))
    return median if low == high else f"{median} ({low}–{high})"


def _rounded(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.0f}" if value >= 999.5 else f"{value:.3g}"
