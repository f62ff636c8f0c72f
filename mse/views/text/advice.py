"""Advice on real data."""

from collections.abc import Iterator

from mse.real_data.advice.sheet import WorkedAdvice
from mse.views.text.blocks import Block, notes


def advice_blocks(sheet: WorkedAdvice) -> Iterator[Block]:
    """Each factor with its years, the notes, and the advice before and after the cap."""
    yield sheet.table.assign(value=sheet.table["value"].map(_rounded))
    yield ""
    yield from notes(sheet.notes)
    cap = f"{_rounded(sheet['uncapped'])} before the cap" if sheet["capped"] else "not capped"
    yield f"{sheet.kind.capitalize()} advice from data to {sheet.last_year}: {_rounded(sheet['advice'])} ({cap})."


def _rounded(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
