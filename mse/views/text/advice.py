"""Advice on real data."""

from collections.abc import Iterator

import pandas as pd

from mse.real_data.advice.sheet import WorkedAdvice
from mse.views.text.blocks import Block, notes


def advice_blocks(sheet: WorkedAdvice) -> Iterator[Block]:
    """Each factor with its years, the notes, and the advice before and after the cap."""
    yield sheet.table.assign(value=sheet.table["value"].map(_rounded))
    yield ""
    yield from notes(sheet.notes)
    cap = f"{_rounded(sheet['uncapped'])} before the cap" if sheet["capped"] else "not capped"
    yield f"{sheet.kind.capitalize()} advice from data to {sheet.last_year}: {_rounded(sheet['advice'])} ({cap})."
    if sheet.on_track is not None:
        yield from _on_track(sheet.on_track, sheet.on_track_notes)


def _on_track(table: pd.DataFrame, said: list[str]) -> Iterator[Block]:
    placed = table.dropna(subset="percentile")
    yield ""
    if placed.empty:
        yield from notes(said)
        yield "No new value could be compared with the run, so it cannot say whether the rule is on track."
        return
    sides = (placed["observed"] > placed["p50"]).map({True: "above", False: "below"}).where(placed["outside"], "")
    yield f'New data among those simulated for "{placed["procedure"].iloc[0]}" in the reference set:'
    yield placed[["series", "year"]].assign(
        **{name: placed[name].map(lambda value: _rounded(value, 4)) for name in ("observed", "p5", "p50", "p95")},
        percentile=placed["percentile"].map("{:.1f}".format),
        outside=sides,
    )
    yield ""
    yield from notes(said)
    rest = f" {len(table) - len(placed)} more could not be compared." * (len(table) > len(placed))
    if (outside := placed[placed["outside"]]).empty:
        yield f"Every value that was compared is within the 90% band.{rest}"
    else:
        which = ", ".join(f"{name} {year}" for name, year in zip(outside["series"], outside["year"], strict=True))
        yield (
            f"Outside the 90% band: {which} ({len(outside)} of {len(placed)} values; chance alone puts 1 in 10 there). "
            f"Consider whether circumstances are exceptional.{rest}"
        )


def _rounded(value: float, digits: int = 6) -> str:
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
