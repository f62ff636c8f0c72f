"""Whether a series can tell a production model anything about status.

Steady catches and a steady index fit an equilibrium at any B/k, so the fit returns the level that its priors chose.
"""

import math
from collections.abc import Sequence

import numpy as np

from fishmse_common.settings import Array
from procedures.assessment import Assessment

FEWEST_VALUES = 10
ENOUGH = ((1.3, 0.001), (1.5, 0.05), (2.0, 0.15), (10.0, 1.0))
"""Pairs of the least fold change and the greatest `chance_of_noise`. The smaller a change, the surer it must be."""


def fold_change(values: Array) -> float:
    """The highest mean of three successive values over the lowest."""
    means = np.convolve(values, np.ones(3), "valid")
    return float(means.max() / means.min()) if means.min() > 0 else math.inf


def chance_of_noise(values: Array) -> float:
    """The chance that independent errors about one level would run as smoothly, by von Neumann's ratio of the logs.

    Values under 5% of the mean count as that, so that a zero has a logarithm.
    """
    logs, count = np.log(np.maximum(values, 0.05 * values.mean())), len(values)
    if not np.ptp(logs):
        return 1.0
    ratio = (np.diff(logs) ** 2).sum() / (count * logs.var())
    return math.erfc((1 - ratio / 2) / math.sqrt(2 * (count - 2) / (count**2 - 1))) / 2


def lack_of_contrast(series: Array, name: str) -> str:
    """Why a series, [year] with NaN in gaps and not all zero, says nothing of status; empty if it may."""
    values = series[np.isfinite(series)]
    if len(values) < FEWEST_VALUES:
        return f"the {name} has only {len(values)} years, and it takes {FEWEST_VALUES} to tell a change from noise"
    fold, chance = fold_change(values), chance_of_noise(values)
    if any(fold >= least and chance <= greatest for least, greatest in ENOUGH):
        return ""
    size = "too little to show how the stock answers fishing" if fold < ENOUGH[1][0] else "as noise alone might"
    return f"the {name} has no contrast (its three-year means differ by up to {fold - 1:.0%}, {size})"


def lack_with_indices(catch: Array, indices: Sequence[Array]) -> str:
    """The same for a fit to catch and indices. The indices decide, unless all are too short to."""
    reasons = [lack_of_contrast(index, "index") for index in indices]
    if not all(reasons):
        return ""
    for index, reason in zip(indices, reasons, strict=True):
        if np.isfinite(index).sum() >= FEWEST_VALUES:
            return reason
    of_catch = lack_of_contrast(catch, "catch")
    return of_catch and f"{reasons[0]}; and {of_catch}"


def cannot_tell(reason: str) -> str:
    """The note for a status that is the prior's."""
    return f"Cannot tell the stock's status: {reason}. B/BMSY and F/FMSY come from the priors."


def mark_uninformed(assessment: Assessment, reason: str) -> None:
    """If there is a reason, make the status prior-only, unless it is worse, and say so first."""
    if reason:
        assessment.notes.insert(0, cannot_tell(reason))
        if assessment.status != "not-converged":
            assessment.status = "prior-only"
