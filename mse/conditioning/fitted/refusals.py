"""What an operating model can have, but the catch-at-age model cannot."""

import numpy as np

from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery
from operating_models.settings import ModelError


def refuse_what_cannot_be_fitted(stock: Stock, fishery: Fishery) -> None:
    """Raise `ModelError` with the first such key."""
    years, changes = np.arange(1, fishery.history_years + 1), stock.changes
    later = "Let it start after the last year of catch"
    faults = [
        (stock.model == "length", 'stock.model = "length"', 'Use "age"'),
        (stock.seasons > 1, f"stock.seasons = {stock.seasons}", "Use 1"),
        (
            stock.recruitment not in ("beverton-holt", "ricker"),
            f'stock.recruitment = "{getattr(stock.recruitment, "label", stock.recruitment)}"',
            'Use "beverton-holt" or "ricker"',
        ),
        (
            not isinstance(fishery.retention, tuple) or min(fishery.retention) < 1,
            "the discards of fishery.retention",
            "Leave it out, and add dead discards to the catch",
        ),
        (
            any(year <= years[-1] and level != 1 for year, level in stock.recruitment_regimes),
            "stock.recruitment_regimes in the past",
            later,
        ),
    ]
    for key, value in vars(changes).items():
        if not isinstance(value, tuple):
            faults.append((value > 0, f"stock.changes.{key}", "Leave it out"))
        elif value:
            changed = (np.interp(years, *np.array(value).T) != 1).any()
            faults.append((changed, f"stock.changes.{key} in the past", f"{later}, from a multiplier of 1"))
    for found, setting, way_out in faults:
        if found:
            raise ModelError(f'fishery.history = "fitted" cannot allow for {setting}. {way_out}')
