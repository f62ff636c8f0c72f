"""Risk and yield over a set of operating models, with their Monte Carlo errors."""

import math

import numpy as np

from fishmse_common.settings import Array
from mse.analyses.intervals import wilson


def risk_events(below: Array, risk: str) -> Array:
    """From [year, replicate] flags, the rows [row, replicate] whose largest mean is the risk."""
    if risk == "risk3":
        return below
    return np.asarray((below.mean if risk == "risk1" else below.max)(axis=0, keepdims=True))


def risk_shares(risks: Array, weights: Array, worst: bool) -> Array:
    """What each model's risk counts for, [..., model]: its weight, or everything if it is the worst."""
    return np.eye(len(weights))[risks.argmax(axis=-1)] if worst else weights


def combined_risk(risks: Array, weights: Array, worst: bool) -> Array:
    """The risk of a set from that in each model, [..., model]."""
    return np.asarray((risks * risk_shares(risks, weights, worst)).sum(axis=-1))


def mean_and_error(replicates: Array) -> tuple[float, float]:
    """The mean, and its standard error."""
    return float(replicates.mean()), float(replicates.std(ddof=1) / math.sqrt(len(replicates)))


def risk_interval(risk: float, error: float, replicates: int) -> tuple[float, float]:
    """Wilson's 95% interval, for as many independent trials as would give this error. It is never empty at 0."""
    return wilson(risk, risk * (1 - risk) / error**2 if error > 1e-12 else replicates)
