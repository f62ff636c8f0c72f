"""95% intervals that several analyses give."""

import math

from mse.loop.risk import wilson_limit


def wilson(share: float, trials: float) -> tuple[float, float]:
    """Wilson's interval for a share of so many independent trials. It is never empty, even at 0 or 1."""
    return float(wilson_limit(share, trials, -1)), float(wilson_limit(share, trials, 1))


def percent(share: float) -> str:
    """A share, such as a risk or one of its limits, with the digits that matter."""
    return "undefined" if math.isnan(share) else f"{100 * share:.3g}%" if share < 0.1 else f"{100 * share:.1f}%"
