"""Risk and yield over a set of operating models, with their Monte Carlo errors."""

import math

import numpy as np

from fishmse_common.settings import Array


def risk_events(below: Array, risk: str) -> Array:
    """From [year, replicate] flags, the rows [row, replicate] whose largest mean is the risk."""
    if risk.startswith("risk3"):
        return below
    return np.asarray((below.mean if risk == "risk1" else below.max)(axis=0, keepdims=True))


def risk_shares(risks: Array, weights: Array, worst: bool) -> Array:
    """What each model's risk counts for, [..., model]: its weight, or everything if it is the worst."""
    return np.eye(len(weights))[risks.argmax(axis=-1)] if worst else weights


def mean_and_error(replicates: Array) -> tuple[float, float]:
    """The mean, and its standard error."""
    return float(replicates.mean()), float(replicates.std(ddof=1) / math.sqrt(len(replicates)))
