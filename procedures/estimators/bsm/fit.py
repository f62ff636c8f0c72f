"""Running the chains of BSM and CMSY++, until they agree."""

from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.bsm.kernels import (
    SHARED,
    Model,
    advance,
    curvature_factor,
    log_posterior,
    newton_step,
)
from procedures.estimators.production.convergence import effective_size, r_hat

CHAINS = 4
FIRST_STEP = 0.1
GREATEST_R_HAT, LEAST_SIZE = 1.05, 300
_AIM_R_HAT, _AIM_SIZE = 1.01, 2000
_USUAL_ROUNDS, _MOST_ROUNDS = 3, 12
_FLAT, _STILL = np.empty((0, 0)), np.empty(0)


class Budget(NamedTuple):
    """The draws of each stage of warming up, the draws then kept at a time, and the most steps in a path."""

    warm_up: tuple[int, ...]
    draws: int
    leaps: int


FULL = Budget((25, 50, 100, 100), 750, 40)
SHORT = Budget((15, 25, 20), 200, 16)


class Sample(NamedTuple):
    """Positions, [draw, position], and the worst diagnostics of ln r, ln k, ln MSY and the last ln(B/k)."""

    positions: Array
    r_hat: float
    size: float

    @property
    def converged(self) -> bool:
        """Whether the draws may be used."""
        return self.r_hat < GREATEST_R_HAT and self.size >= LEAST_SIZE


@dataclass
class Chain:
    """A chain that has warmed up, with the metric and the step size that it found."""

    model: Model
    random: np.random.Generator
    budget: Budget
    position: Array

    def __post_init__(self) -> None:
        self.warm_up(self.position[None])

    def warm_up(self, seen: Array) -> None:
        """Find the metric, at first from the positions `seen`, and the step size."""
        self.step = FIRST_STEP
        for stage, count in enumerate(self.budget.warm_up):
            if stage < len(self.budget.warm_up) - 1:
                self.factor = curvature_factor(self.model, seen, 0.0)
            seen = self.draw(count, tuning=min(5 / count, 0.4))[count // 4 :]

    def draw(self, count: int, tuning: float = 0.0) -> Array:
        """The next positions, [draw, position]."""
        noise, chances = self.random.standard_normal((count, len(self.position))), self.random.random((count, 3))
        draws: Array
        draws, self.step = advance(
            self.model, self.position, self.factor, noise, chances, self.step, self.budget.leaps, tuning
        )
        self.position = draws[-1]
        return draws


def first_guess(model: Model) -> Array:
    """B/k runs straight between the windows, r is at its prior's centre, and k is large enough for the catches."""
    years = len(model.catch)
    position = np.zeros(2 * years + SHARED)
    windows = zip(model.places.tolist(), (np.exp(model.log_windows).sum(axis=1) / 2).tolist(), strict=True)
    middles = dict(sorted(dict(reversed([*windows])).items())) or {0: 0.5}  # Of two windows in one year, the first.
    states = np.log(np.interp(np.arange(years), [*middles], [*middles.values()]))
    log_k = max(model.means[1], median((model.log_least_biomass - states).tolist()) + 1)
    position[: 2 * years : 2] = np.minimum(np.maximum(states, model.log_least_biomass - log_k + 0.5), -0.02)
    position[-SHARED:] = model.means[0], log_k, model.means[2], np.log(50), np.log(20)
    return position


def find_mode(model: Model, position: Array, steps: int = 25) -> Array:
    """Towards the mode, by Gauss and Newton's steps. Both precisions stay put: their joint mode is not typical."""
    gradient, step = np.empty(len(position)), np.empty(len(position))
    height = log_posterior(model, position, gradient, _FLAT)
    for _ in range(steps):
        newton_step(curvature_factor(model, position[None], 1.0), gradient, _STILL, step)
        step[-2:] = 0
        step /= max(np.abs(step).max() / 0.5, 1)
        for share in (1, 0.3, 0.1, 0.02):
            reached = log_posterior(model, tried := position + share * step, gradient, _FLAT)
            if (gain := reached - height) > 0:
                position, height = tried, reached
                break
        if not gain > 0.02:
            break
    return position


def sample(model: Model, random: np.random.Generator, draws: int = FULL.draws) -> Sample:
    """Chains from scattered starts. They go on in rounds of `draws` each, until they agree or the rounds run out."""
    mode = find_mode(model, first_guess(model))
    factor, chains = curvature_factor(model, mode[None], 0.0), []
    for _ in range(CHAINS):
        offset = np.empty(len(mode))
        newton_step(factor, np.zeros(len(mode)), random.standard_normal(len(mode)), offset)
        chains.append(Chain(model, random, FULL, find_mode(model, mode + 1.5 * offset, steps=1)))
    kept, restarted = np.empty((CHAINS, 0, len(mode))), False
    for done in range(1, _MOST_ROUNDS + 1):
        kept = np.concatenate([kept, [chain.draw(draws) for chain in chains]], axis=1)
        result = _judged(kept)
        enough = result.r_hat < _AIM_R_HAT and result.size >= _AIM_SIZE
        if enough or (done >= _USUAL_ROUNDS and result.converged):
            break
        if done >= 2 and result.r_hat > 1.1 and not restarted:  # Some chain may have been tuned while it was astray.
            for chain, seen in zip(chains, kept, strict=True):
                chain.warm_up(np.ascontiguousarray(seen[-100:]))
            kept, restarted = kept[:, :0], True
    return result


def _judged(chains: Array) -> Sample:
    """From [chain, draw, position]."""
    log_r, log_k = chains[..., -SHARED], chains[..., 1 - SHARED]
    main = log_r, log_k, log_r + log_k, chains[..., -SHARED - 2]
    worst, least = np.max([*map(r_hat, main)]), np.min([*map(effective_size, main)])
    return Sample(chains.reshape(-1, chains.shape[2]), float(worst), float(least))
