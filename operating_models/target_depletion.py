"""Making the history end at a target depletion, in every replicate."""

import numpy as np

from fishmse_common.settings import Array
from operating_models.model import OperatingModel
from operating_models.population import Population
from operating_models.roots import bisect
from operating_models.settings import ModelError

TOLERANCE = 1e-4
DEVIATION_SCALES = (1.0, 0.75, 0.5, 0.25, 0.0)


def meet_target_depletion(model: OperatingModel) -> OperatingModel:
    """Solve for each replicate's B0 under a catch series, or else for a multiplier on its past F.

    Past recruitment can put the target out of a replicate's reach. No replicate is dropped for that: its past
    deviations are shrunk, a quarter at a time, until the target can be met.
    """
    if model.fishery.target_depletion is None or model.past:
        return model
    search, target = _Search(model), model.traits["target_depletion"]
    pressure, scale = np.ones(model.replicates), np.ones(model.replicates)
    missed = np.ones(model.replicates, bool)
    for shrunk in DEVIATION_SCALES:
        scale = np.where(missed, shrunk, scale)
        pressure = np.where(missed, search.solve(target, scale), pressure)
        missed = np.abs(search.depletion(pressure, scale) - target) > TOLERANCE * target
        if not missed.any():
            return model
        if shrunk == 1:
            search.refuse_if_unreachable(target)
    raise search.unreachable(target, missed)


class _Search:
    """Depletion as a falling function of pressure: total catch over B0, or the multiplier on F."""

    def __init__(self, model: OperatingModel) -> None:
        self._model, self._by_catch = model, model.fishery.history == "catch-series"
        model.rescale(model.traits["b0"], np.ones(1), np.ones(1))
        if not model.history.any():
            raise ModelError("fishery.target_depletion cannot be met by a history with no fishing. Give it some")
        self._total = np.add.accumulate(model.history)[-1]
        highest = 1e4 if self._by_catch else model.fishery.max_f / np.maximum(model.history.max(axis=0), 1e-9)
        self.bounds = np.full(model.replicates, 1e-6), highest * np.ones(model.replicates)

    def depletion(self, pressure: Array, deviation_scale: Array) -> Array:
        """SSB/B0 in the last past year, or −1 if the catches cannot be taken. It leaves the model at this scale."""
        model = self._model
        if self._by_catch:
            model.rescale(self._total / pressure, np.ones(1), deviation_scale)
        else:
            model.rescale(model.traits["b0"], pressure, deviation_scale)
        population, taken = Population(model), np.zeros(model.replicates)
        while population.year <= model.fishery.history_years:
            population.open_season()
            taken += population.take_history().landings
            population.close_season()
        depletion = population.ssb[-1] / model.reference_points.b0
        return np.where(taken < self._total * (1 - 1e-7), -1, depletion) if self._by_catch else depletion

    def solve(self, target: Array, deviation_scale: Array) -> Array:
        """The pressure that comes nearest the target."""
        return bisect(lambda trial: self.depletion(trial, deviation_scale) - target, *self.bounds)

    def _range(self) -> tuple[Array, Array]:
        """The depletions within reach when recruitment has no deviations."""
        calm = np.zeros(1)
        hardest = self.solve(np.zeros(1), calm) * (1 - 1e-9)
        return self.depletion(hardest, calm), self.depletion(self.bounds[0], calm)

    def refuse_if_unreachable(self, target: Array) -> None:
        """Raise if the target lies outside that range."""
        lowest, highest = self._range()
        if (outside := (target < lowest) | (target > highest)).any():
            raise self.unreachable(target, outside)

    def unreachable(self, target: Array, missed: np.ndarray) -> ModelError:
        """The error for a target that some replicates miss."""
        lowest, highest = self._range()
        return ModelError(
            f"fishery.target_depletion = {np.broadcast_to(target, missed.shape)[missed][0]:.4g} cannot be reached with "
            f"this history and fishery.max_f = {self._model.fishery.max_f:g}. "
            f"The reachable range is {lowest.max():.3g} to {highest.min():.3g}"
        )
