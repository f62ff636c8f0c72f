"""One year's posterior in LBB: its mode, and draws from it."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from procedures.estimators.lbb.kernels import F_K, LC, LINF, M_K, PILE_UP, SHAPE, SIZE, evaluate, find_mode, predict
from procedures.estimators.lbb.priors import Sample
from procedures.estimators.production.convergence import effective_size, r_hat
from procedures.settings import ProcedureError

CHAINS, ROUNDS = 4, 5
GREATEST_R_HAT, LEAST_SIZE = 1.05, 300
_TAILS = 5.0
"""The degrees of freedom of the proposals."""
_NEGLIGIBLE = 10.0
"""A mode this far below the highest, in log posterior, holds no draws."""
_RIDGE = np.array([-5.0, -3, -1, 0.5, 2, 3, 4, 5, 6, 7.5, 9, 11])
"""Log odds of pile-up."""
_TUNING_ROUNDS, _TUNING_DRAWS = 8, 700


class Draws(NamedTuple):
    """Parameters, [draw, parameter], with the worst R-hat and effective sample size among them."""

    values: Array
    r_hat: float
    size: float

    @property
    def converged(self) -> bool:
        """Whether the chains agree, and are long enough."""
        return self.r_hat < GREATEST_R_HAT and self.size >= LEAST_SIZE


class Peak(NamedTuple):
    """A mode: its log posterior, its position, and a rough covariance there."""

    height: float
    position: Array
    covariance: Array


@dataclass(frozen=True)
class Posterior:
    """A sample with its priors, [parameter, 2]."""

    sample: Sample
    priors: Array
    gillnet: bool
    shift: float = 0.0
    """Added to the lengths. The model gives a class the catch on the way up to its length, so the width is exact."""
    empty_classes: int = 0

    def evaluate(self, positions: Array) -> tuple[Array, Array]:
        """The log posterior and the parameters of positions [position, parameter]."""
        result: tuple[Array, Array] = evaluate(positions, *self._arguments)
        return result

    def expected(self, values: Array) -> Array:
        """The fitted share of each class. The model leaves out the first, which is NaN."""
        shares = np.empty(len(self.sample.lengths) - 1)
        predict(np.ascontiguousarray(values), self._arguments[0], self.gillnet, shares)
        return np.append(np.nan, shares * self.sample.shares[1:].sum())

    def mode(self) -> Array:
        """The parameters at the highest point."""
        values: Array = self.evaluate(max(self.peaks(), key=lambda peak: peak.height).position[None])[1][0]
        return values

    def peaks(self) -> list[Peak]:
        """The modes that are reached from the priors, and from this year's own length at half peak.

        If pile-up is estimated there is often one mode with next to none and one with all, so both are tried.
        """
        lengths, shares = self._arguments[0], self.sample.shares
        middle = self.priors[:, 0]
        start = np.zeros(SIZE)
        start[LINF] = math.log(max(middle[LINF] - lengths[-1], self.priors[LINF, 1]))
        start[M_K], start[SHAPE] = math.log(middle[M_K]), math.log(middle[SHAPE])
        places = [middle[LC]]
        if not self.gillnet:
            start[M_K], start[F_K] = math.log(middle[M_K] + math.exp(middle[F_K])), middle[F_K] - start[M_K]
            if abs((own := lengths[(shares >= shares.max() / 2).argmax()]) - middle[LC]) > 2 * self.priors[LC, 1]:
                places.append(own)
        peaks = []
        for place, pile_up in product(places, (0.0, 6.0) if np.ptp(self.priors[PILE_UP]) == 1 else (0.0,)):
            position, covariance = start.copy(), np.zeros((SIZE, SIZE))
            position[LC], position[PILE_UP] = place / middle[LINF], pile_up
            peaks.append(Peak(find_mode(position, *self._arguments, covariance), position, covariance))
        if not math.isfinite(highest := max(peak.height for peak in peaks)):
            raise ProcedureError("the model has no best fit to these lengths")
        return [peak for peak in peaks if peak.height > highest - _NEGLIGIBLE]

    def draw(self, random: np.random.Generator, count: int) -> Draws:
        """Independence Metropolis–Hastings, with `count` draws in each chain.

        Chains that do not agree start again, with a better proposal and twice as many draws.
        """
        peaks = self.peaks()
        if self.priors[PILE_UP, 0] < self.priors[PILE_UP, 1] == 1:  # Near 1, pile-up trades off against F/K.
            peaks += self._ridge(max(peaks, key=lambda peak: peak.height).position)
        heights, centres, scales = map(np.array, zip(*peaks, strict=True))
        shares = np.exp((heights - heights.max()) / 2)  # Flattened, so that the tails are tried often enough.
        proposal = modes = _Proposal(centres, scales, shares / shares.sum())
        for _ in range(_TUNING_ROUNDS):
            positions, _, weights = self._propose(proposal, random, _TUNING_DRAWS)
            proposal, efficiency = modes.refitted(positions, weights)
            if efficiency > 0.4:
                break
        for attempt in range(ROUNDS):
            warm_up = (length := count << attempt) // 10
            positions, values, weights = self._propose(proposal, random, CHAINS * (warm_up + length))
            states = _accepted(weights.reshape(CHAINS, -1), random)[:, warm_up:]
            free = [values[states, i] for i in range(SIZE if np.ptp(self.priors[PILE_UP]) else PILE_UP)]
            draws = Draws(values[states.ravel()], max(map(r_hat, free)), min(map(effective_size, free)))
            if draws.converged:
                break
            proposal, _ = modes.refitted(positions, weights)
        return draws

    def _ridge(self, start: Array) -> list[Peak]:
        """The best fit at each of a range of fixed pile-ups. Each one's covariance reaches towards its neighbours."""
        lengths, logs, priors, gillnet = self._arguments
        positions, covariances = np.tile(start, (len(_RIDGE), 1)), np.zeros((len(_RIDGE), SIZE, SIZE))
        fixed, positions[:, PILE_UP] = priors.copy(), 0.0
        for odds, position, covariance in zip(_RIDGE, positions, covariances, strict=True):
            fixed[PILE_UP] = priors[PILE_UP, 0] + np.ptp(priors[PILE_UP]) / (1 + math.exp(-odds))
            if not math.isfinite(find_mode(position, lengths, logs, fixed, gillnet, covariance)):
                return []
        positions[:, PILE_UP], covariances[:, PILE_UP, PILE_UP] = _RIDGE, 0.01
        along = np.gradient(positions, axis=0) / 2
        heights = self.evaluate(positions)[0]
        ridge = map(Peak, heights, positions, covariances + along[:, :, None] * along[:, None])
        return [peak for peak in ridge if peak.height > heights.max() - _NEGLIGIBLE]

    @cached_property
    def _arguments(self) -> tuple[Array, Array, Array, bool]:
        return self.sample.lengths + self.shift, np.log(self.sample.shares[1:]), self.priors, self.gillnet

    def _propose(self, proposal: "_Proposal", random: np.random.Generator, count: int) -> tuple[Array, Array, Array]:
        """Positions, their parameters, and their log importance weights."""
        positions = proposal.draw(random, count)
        heights, values = self.evaluate(positions)
        return positions, values, heights - np.logaddexp.reduce(proposal.log_densities(positions))


def _accepted(weights: Array, random: np.random.Generator) -> NDArray[np.int64]:
    """Which proposal each chain holds at each step, as an index into all of them. `weights` is [chain, step]."""
    bars, states, steps = (weights + random.exponential(size=weights.shape)).ravel().tolist(), [], weights.shape[1]
    held, state = -math.inf, 0
    for place, weight in enumerate(weights.ravel().tolist()):
        if bars[place] > held or place % steps == 0:
            held, state = weight, place
        states.append(state)
    return np.reshape(states, weights.shape)


class _Proposal(NamedTuple):
    """A mixture of Student's t distributions. The first axis is the component."""

    centres: Array
    scales: Array
    shares: Array

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """[draw, parameter]."""
        which = random.choice(len(self.shares), count, p=self.shares)
        noise = random.standard_normal((count, SIZE)) / np.sqrt(random.chisquare(_TAILS, (count, 1)) / _TAILS)
        positions: Array = self.centres[which] + np.einsum("dij,dj->di", np.linalg.cholesky(self.scales)[which], noise)
        return positions

    def log_densities(self, positions: Array) -> Array:
        """Each component's part of the density, [component, draw], less a constant."""
        whitening = np.linalg.inv(np.linalg.cholesky(self.scales))
        distances = (((positions - self.centres[:, None]) @ whitening.transpose(0, 2, 1)) ** 2).sum(axis=2)
        levels = np.log(self.shares) + np.log(np.diagonal(whitening, axis1=1, axis2=2)).sum(axis=1)
        densities: Array = levels[:, None] - (_TAILS + SIZE) / 2 * np.log1p(distances / _TAILS)
        return densities

    def refitted(self, positions: Array, log_weights: Array) -> tuple["_Proposal", float]:
        """The proposal that fits weighted draws, and the share of those draws that was effective.

        One component spans them all. Four more each take a quarter of them by pile-up, along which the posterior bends.
        This proposal keeps a fifth, so that no mode is lost.
        """
        weights = np.exp(log_weights - log_weights.max())
        efficiency = weights.sum() ** 2 / (weights**2).sum() / len(weights)
        order = np.argsort(positions[:, PILE_UP])
        order = order[weights[order] > 0]
        positions = positions[order]
        weights = np.minimum(weights[order], np.sort(weights)[-20] or 1.0)  # No few draws may set the shape.
        weights /= weights.sum()
        quarter = np.minimum(4 * (weights.cumsum() - weights / 2), 3).astype(int)
        centres, scales = list[Array](), list[Array]()
        for part in (weights, *(weights * (quarter == each) for each in range(4) if each in quarter)):
            part = part / part.sum()
            centres.append(part @ positions)
            spread = (positions - centres[-1]).T * part @ (positions - centres[-1])
            trust = 1 / (1 + 4 * (part**2).sum())
            scales.append(trust * spread + (1 - trust) * (scales[0] if scales else self.scales[0]))
        shares = np.array([0.2, *np.full(len(centres) - 1, 0.6 / (len(centres) - 1)), *(0.2 * self.shares)])
        mixture = _Proposal(np.array([*centres, *self.centres]), np.array([*scales, *self.scales]), shares)
        return mixture, float(efficiency)
