"""The small networks that guess from a catch series whether biomass is above half of the unfished, Schaefer's BMSY.

`python -m mse.training.depletion` makes their weights, from simulated stocks alone.
"""

import json
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from fishmse_common.settings import Array

WEIGHTS = Path(__file__).with_name("network.json")
MOMENTS = ("start", "intermediate", "end")
Divide = Literal["half-b0", "bmsy"]
"""What parted the training stocks into "above" and "below": half of B0, or each stock's own BMSY."""
_FILES = {"half-b0": WEIGHTS, "bmsy": WEIGHTS.with_name("network_bmsy.json")}


class Network(NamedTuple):
    """One layer of logistic units, and one output."""

    hidden_weights: Array
    """[unit, input]."""
    hidden_biases: Array
    """[unit]."""
    output_weights: Array
    """[unit]."""
    output_bias: Array
    """A single number."""

    def log_odds(self, inputs: Array) -> Array:
        """The log odds of the upper window, [replicate], from inputs [replicate, input]."""
        # No matrix product, whose rounding would depend on the size of the batch.
        sums = (np.ascontiguousarray(inputs)[:, None, :] * self.hidden_weights).sum(axis=2) + self.hidden_biases
        return (logistic(sums) * self.output_weights).sum(axis=1) + self.output_bias


def logistic(values: Array) -> Array:
    """1 / (1 + exp(−x)), without overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * values)


@cache
def shipped_networks(divide: Divide = "half-b0") -> dict[str, Network]:
    """The network for each of `MOMENTS`."""
    stored = json.loads(_FILES[divide].read_text(encoding="utf-8"))
    return {moment: Network(*(np.array(stored[moment][part]) for part in Network._fields)) for moment in MOMENTS}
