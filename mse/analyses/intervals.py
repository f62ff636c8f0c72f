"""95% intervals that several analyses give."""

import math

Z_95 = 1.959963984540054
"""Standard errors on each side of a 95% interval."""


def wilson(share: float, trials: float) -> tuple[float, float]:
    """Wilson's interval for a share of so many independent trials. It is never empty, even at 0 or 1."""
    if math.isnan(share) or math.isnan(trials):
        return math.nan, math.nan
    pull = Z_95**2 / trials
    reach = math.sqrt(max(pull * share * (1 - share), 0) + pull**2 / 4)
    low, high = ((share + pull / 2 + side * reach) / (1 + pull) for side in (-1, 1))
    return float(max(0.0, min(low, share))), float(min(1.0, max(high, share)))
