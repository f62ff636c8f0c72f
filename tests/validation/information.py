"""Bias and coverage of the value of information on closed forms: `python -m tests.validation.information [SEEDS]`."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import norm

from fishmse_common.settings import Array
from mse.analyses.information.decision import Decision, Drawn
from mse.analyses.information.maxima import Value
from mse.analyses.information.parameters import even_normals

NOISE = 0.5


@dataclass(frozen=True)
class Problem:
    """A question with its exact answer. `solve` takes a generator and a number of replicates."""

    truth: float
    solve: Callable[[np.random.Generator, int], Value | None]


def _decision(random: np.random.Generator, means: Array, weights: Array, same_noise: bool = False) -> Decision:
    """Means, [model, replicate, procedure], with skewed noise: some shared by all, some by a procedure's models."""
    _, replicates, procedures = means.shape
    shapes = [(replicates, 1), (replicates, procedures), (replicates, procedures) if same_noise else means.shape]
    noise = sum(random.gamma(4, 0.5, shape) - 2 for shape in shapes) * NOISE / np.sqrt(3)
    return Decision(2 + means + noise, weights, int(random.integers(2**31)))


def _discrete(
    means: Array, weights: Array, levels: list[int], same_noise: bool, random: np.random.Generator, replicates: int
) -> Value:
    return _decision(random, np.repeat(means[:, None], replicates, axis=1), weights, same_noise).value_of_factor(levels)


def discrete(
    truth: float,
    means: list[list[float]],
    weights: list[float] | None = None,
    levels: list[int] | None = None,
    same_noise: bool = False,
) -> Problem:
    """Mean utilities by model and procedure."""
    chances = np.array(weights or [1 / len(means)] * len(means))
    return Problem(truth, partial(_discrete, np.array(means), chances, levels or list(range(len(means))), same_noise))


def continuous(truth: float, gains: Callable[[Array], list[Array]], known: int | None) -> Problem:
    """Procedures gain this over a first one, given three standard normal parameters, of which one or all are known."""

    def solve(random: np.random.Generator, replicates: int) -> Value | None:
        draws = random.standard_normal((3, replicates))
        decision = _decision(random, np.column_stack([np.zeros(replicates), *gains(draws)])[None], np.ones(1))
        drawn = [Drawn(*pair) for pair in zip(draws, even_normals(3), strict=True)]
        return decision.value_of_everything([drawn]) if known is None else decision.value_of_parameter([drawn[known]])

    return Problem(truth, solve)


def normal_loss(mean: float, sd: float) -> float:
    """E[max(X, 0)] − max(E[X], 0) for a normal X."""
    return float(sd * norm.pdf(mean / sd) - abs(mean) * norm.sf(abs(mean) / sd))


def _linear(draws: Array) -> list[Array]:
    return [0.1 + 0.4 * draws[0] + 0.3 * draws[1]]


_TABLE = [[1.0, 0.6, 0.0], [0.8, 0.6, 0.2], [0.0, 0.6, 1.0], [0.2, 0.6, 0.8]]
_WEIGHTS = [0.4, 0.1, 0.2, 0.3]
PROBLEMS = {
    "Discrete, full": discrete(0.92 - 0.6, _TABLE, _WEIGHTS),
    "Discrete, one factor": discrete(0.6 * 2 / 3 + 0.4 * 0.65 - 0.6, _TABLE, _WEIGHTS, [0, 1, 0, 1]),
    "Discrete, a tie today": discrete(0.25, [[0.5, 0], [0, 0.5]]),
    "Discrete, close to a tie": discrete(0.015, [[0.03, 0], [0, 0.03]]),
    "Discrete, a small loss in one model": discrete(0.01, [[0.5, 0], [0, 0.02]]),
    "Identical models": discrete(0, [[0.0] * 4] * 6, same_noise=True),
    "4 procedures tie in 6 models": discrete(0, [[0.0] * 4] * 6),
    "20 procedures tie in 12 models": discrete(0, [[0.0] * 20] * 12),
    "A factor with no effect": discrete(0, [[0.5, 0], [0.5, 0], [0, 0.5], [0, 0.5]], levels=[0, 1, 0, 1]),
    "Normal linear, full": continuous(normal_loss(0.1, 0.5), _linear, None),
    "Normal linear, one parameter": continuous(normal_loss(0.1, 0.3), _linear, 1),
    "Quadratic, one parameter": continuous(0.6 * norm.pdf(1), lambda draws: [0.3 * (draws[0] ** 2 - 1)], 0),
    "A parameter with no effect": continuous(0, _linear, 2),
    "A parameter with no effect, and 4 procedures tie": continuous(
        0, lambda draws: [0.3 * draws[0], -0.3 * draws[0], 0 * draws[0]], 2
    ),
}


def main(seeds: int = 200) -> None:
    """Print each problem's bias before and after the correction, and how often the interval holds the truth."""
    print("| Problem | Truth | Replicates | Bias, uncorrected | Bias | SD | Interval's width | Coverage |")
    print("|---|---|---|---|---|---|---|---|")
    for name, problem in PROBLEMS.items():
        for replicates in (100, 1000):
            found = [problem.solve(np.random.default_rng(seed), replicates) or Value() for seed in range(seeds)]
            value, low, high, plain = np.array([(one.value, one.low, one.high, one.uncorrected) for one in found]).T
            covered = np.mean((low <= problem.truth) & (problem.truth <= high))
            biases = f"{plain.mean() - problem.truth:+.4f} | {value.mean() - problem.truth:+.4f}"
            spread = f"{value.std():.4f} | {np.mean(high - low):.4f} | {covered:.1%}"
            print(f"| {name} | {problem.truth:.4f} | {replicates} | {biases} | {spread} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
