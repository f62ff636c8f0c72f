"""Fitting a network to labelled examples, and scoring a classifier."""

from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.production.network import Network, logistic
from procedures.settings import Mask

UNITS = 16
DECAY = 0.5
"""The penalty on each squared weight, against the summed cross-entropy."""


class Examples(NamedTuple):
    """Inputs, [example, input], and whether biomass was above half of B0, [example]."""

    inputs: Array
    above: Mask


def _unpack(values: Array) -> Network:
    hidden, biases, output, bias = np.split(values, [-2 * UNITS - 1, -UNITS - 1, -1])
    return Network(hidden.reshape(UNITS, -1), biases, output, bias[0])


def loss_and_gradient(values: Array, examples: Examples) -> tuple[float, Array]:
    """The penalised cross-entropy per example. `einsum` keeps the sums the same for any number of threads."""
    network, (inputs, above) = _unpack(values), examples
    hidden = logistic(np.einsum("ei,ui->eu", inputs, network.hidden_weights) + network.hidden_biases)
    log_odds = np.einsum("eu,u->e", hidden, network.output_weights) + network.output_bias
    error = logistic(log_odds) - above
    back = error[:, None] * network.output_weights * hidden * (1 - hidden)
    parts = np.einsum("eu,ei->ui", back, inputs), back.sum(axis=0), np.einsum("e,eu->u", error, hidden), error.sum()
    loss = (np.logaddexp(0, log_odds) - above * log_odds).sum() + DECAY * (values**2).sum()
    return loss / len(above), (np.concatenate(parts, axis=None) + 2 * DECAY * values) / len(above)


def fit_network(examples: Examples, random: np.random.Generator, steps: int = 300) -> Network:
    """Fit by L-BFGS on standardised inputs, and fold the standardising into the weights."""
    from scipy.optimize import minimize

    centre, spread = examples.inputs.mean(axis=0), examples.inputs.std(axis=0)
    spread[spread == 0] = 1
    standard = Examples((examples.inputs - centre) / spread, examples.above)
    start = random.normal(0, 0.3, UNITS * (len(centre) + 2) + 1)
    best = minimize(loss_and_gradient, start, (standard,), "L-BFGS-B", jac=True, options={"maxiter": steps})
    network = _unpack(best.x)
    weights = network.hidden_weights / spread
    return network._replace(
        hidden_weights=weights, hidden_biases=network.hidden_biases - (weights * centre).sum(axis=1)
    )


def accuracies(guess: Mask, above: Mask) -> tuple[float, float]:
    """The share of guesses that are right, and the balanced accuracy: the mean of that share in the two classes."""
    right = guess == above
    return float(right.mean()), float(right[above].mean() + right[~above].mean()) / 2
