"""95% intervals that several analyses give."""

import math

from fishmse_common.formulas import EXACT_Z_95


def wilson(share: float, trials: float) -> tuple[float, float]:
    """Wilson's interval for a share of so many independent trials. It is never empty, even at 0 or 1."""
    if math.isnan(share) or math.isnan(trials):
        return math.nan, math.nan
    pull = EXACT_Z_95**2 / trials
    reach = math.sqrt(max(pull * share * (1 - share), 0) + pull**2 / 4)
    low, high = ((share + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
    return float(max(0.0, min(low, share))), float(min(1.0, max(high, share)))


def percent(share: float) -> str:
    """A share, such as a risk or one of its limits, with the digits that matter."""
    return "undefined" if math.isnan(share) else f"{100 * share:.3g}%" if share < 0.1 else f"{100 * share:.1f}%"
