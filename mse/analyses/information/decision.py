"""A choice among procedures, and what it would be worth to learn something first."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.analyses.information.maxima import Outcomes, Value, value_of_learning
from mse.analyses.information.splines import regression_terms

RESAMPLES = 1000
MOST_GROUPS = 2000  # Beyond this, replicates are resampled in groups, which bounds memory.
BINS = 128
JOINT_POINTS = 1024
_BLOCK = 64


@dataclass(frozen=True)
class Drawn:
    """A parameter in one model."""

    draws: Array
    """[replicate]"""
    points: Array
    """Equally likely values that stand for its distribution, [point]. So do the first `JOINT_POINTS` of them."""


class Decision:
    """`utility` is [model, replicate, procedure], and `weights`, which are positive and sum to 1, [model].

    Replicates share their draws across models and procedures, so one set of resamples serves them all.
    `meets` gives the procedures that meet the objectives if the truth is among some models. Those that meet them
    today stay open whatever is learned, as one may ignore it.
    """

    def __init__(
        self,
        utility: Array,
        weights: Array,
        seed: int = 0,
        meets: Callable[[list[int]], NDArray[np.bool_]] | None = None,
    ) -> None:
        from scipy.special import ndtri, stdtrit

        self._utility, self._weights = utility, weights
        self._meets = meets or (lambda models: np.ones(utility.shape[2], bool))
        self._open_today = self._meets(list(range(len(weights))))
        count = utility.shape[1]
        groups = min(count, MOST_GROUPS)
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(b"information")))
        picks = random.integers(groups, size=(RESAMPLES, groups)) * RESAMPLES + np.arange(RESAMPLES)[:, None]
        counts = np.bincount(picks.ravel(), minlength=groups * RESAMPLES).reshape(groups, RESAMPLES)
        self._extra = counts - counts.mean(axis=1, keepdims=True)
        self._widening = float(stdtrit(count - 1, 0.975) / ndtri(0.975))
        self._averages = [self._fit(model, np.ones((count, 1))) for model in range(len(weights))]
        self._today = next(self._known([0] * len(weights), range(len(weights))))

    def _allowed(self, models: list[int]) -> NDArray[np.bool_]:
        return self._open_today | self._meets(models)

    def _fit(self, model: int, terms: Array) -> tuple[Array, Array]:
        """Least-squares coefficients, [term, procedure], and their errors, [term, procedure, resample]."""
        solver, utility, groups = np.linalg.pinv(terms), self._utility[model], len(self._extra)
        coefficients = solver @ utility
        free = np.maximum(1 - np.einsum("rt,tr->r", terms, solver), 0.01)  # A fit hides this much of each residual.
        residuals = (utility - terms @ coefficients) / np.sqrt(free)[:, None]
        influence = np.zeros((*coefficients.shape, groups))
        for start in range(0, len(terms), groups):
            part = solver[:, None, start : start + groups] * residuals[start : start + groups].T
            influence[..., : part.shape[2]] += part
        return coefficients, (influence.reshape(-1, groups) @ self._extra).reshape(*coefficients.shape, RESAMPLES)

    def _known(self, labels: Sequence[Hashable], models: Sequence[int]) -> Iterator[Outcomes]:
        """An outcome for each label of those models."""
        for label in dict.fromkeys(labels[model] for model in models):
            members = [model for model in models if labels[model] == label]
            chance = self._weights[members].sum(keepdims=True)
            means, errors = (
                np.tensordot(self._weights[members] / chance, [self._averages[model][part] for model in members], 1)
                for part in (0, 1)
            )
            yield Outcomes(chance, means, errors, self._allowed(members))

    def value_of_factor(self, levels: Sequence[Hashable]) -> Value:
        """Of learning the true model's level, from a level for each model."""
        return value_of_learning(self._known(levels, range(len(levels))), self._today, self._widening)

    def value_of_parameter(self, parameter: Sequence[Drawn | float | None]) -> Value | None:
        """Of learning one parameter, which each model draws, fixes or lacks. None if replicates are too few.

        Where models differ in its distribution, its value also tells which of them are likely.
        """
        drawn = {model: each for model, each in enumerate(parameter) if isinstance(each, Drawn)}
        pooled = np.concatenate([each.points for each in drawn.values()])
        edges = np.quantile(pooled, np.arange(1, BINS) / BINS)
        procedures = self._utility.shape[2]
        chances, totals, errors = np.zeros(BINS), np.zeros((BINS, procedures)), np.zeros((BINS, procedures, RESAMPLES))
        for model, each in drawn.items():
            if (terms := regression_terms(each.draws[:, None], each.points[:, None])) is None:
                return None
            sums = np.zeros((BINS, terms[1].shape[1]))
            np.add.at(sums, np.searchsorted(edges, each.points), terms[1] * self._weights[model] / len(each.points))
            coefficients, misses = self._fit(model, terms[0])
            chances += sums[:, 0]
            totals += sums @ coefficients
            errors += np.tensordot(sums, misses, 1)
        used = chances > 0
        bins = Outcomes(
            chances[used],
            totals[used] / chances[used, None],
            errors[used] / chances[used, None, None],
            self._allowed(list(drawn)),
        )
        labels = [None if isinstance(each, Drawn) else each for each in parameter]
        fixed = self._known(labels, [model for model in range(len(parameter)) if model not in drawn])
        return value_of_learning([bins, *fixed], self._today, self._widening)

    def value_of_everything(self, parameters: Sequence[Sequence[Drawn]]) -> Value | None:
        """Of learning the model and all that it draws. None if replicates are too few."""
        if (most := max(parameters, key=len)) and self._joint_terms(most) is None:
            return None
        return value_of_learning(self._everything(parameters), self._today, self._widening)

    def _everything(self, parameters: Sequence[Sequence[Drawn]]) -> Iterator[Outcomes]:
        for model, own in enumerate(parameters):
            terms = self._joint_terms(own) if own else None
            if terms is None:
                yield Outcomes(self._weights[[model]], *self._averages[model], self._allowed([model]))
                continue
            coefficients, errors = self._fit(model, terms[0])
            for start in range(0, len(terms[1]), _BLOCK):
                block = terms[1][start : start + _BLOCK]
                chances = np.full(len(block), self._weights[model] / len(terms[1]))
                yield Outcomes(chances, block @ coefficients, np.tensordot(block, errors, 1), self._allowed([model]))

    @staticmethod
    def _joint_terms(own: Sequence[Drawn]) -> tuple[Array, Array] | None:
        points = np.column_stack([each.points[:JOINT_POINTS] for each in own])
        return regression_terms(np.column_stack([each.draws for each in own]), points)
