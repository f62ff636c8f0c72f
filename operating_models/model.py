"""An operating model: all that is fixed about a stock and its fishery before the first year is simulated."""

from dataclasses import replace

import numpy as np

from fishmse_common.settings import Array
from operating_models.biology.growth import Growth
from operating_models.biology.recruitment import log_deviations, regimes, stock_recruit
from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery, season_shares
from operating_models.history import history_shape
from operating_models.past import Past
from operating_models.reference_points.equilibrium import Equilibrium
from operating_models.reference_points.points import reference_points
from operating_models.schedules.assessed import assessed_schedules
from operating_models.schedules.timeline import AssessedTimeline, Timeline
from operating_models.schedules.yearly import build_schedules
from operating_models.structures.ages import AgeStructure
from operating_models.structures.base import Structure
from operating_models.structures.lengths import LengthStructure
from operating_models.structures.maturity_mortality import MortalityFormulas, complete_maturity, natural_mortality
from operating_models.uncertainty.randomness import Streams
from operating_models.uncertainty.traits import draw_traits


class OperatingModel:
    """Schedules, reference points and draws for a range of replicates. Many populations can share one model.

    Raises `ModelError` if the settings cannot work together.
    """

    def __init__(
        self, stock: Stock, fishery: Fishery, streams: Streams, formulas: MortalityFormulas, past: Past | None = None
    ) -> None:
        """A `past`, for these replicates, takes the place of a simulated history."""
        self.stock, self.fishery, self.streams, self.formulas, self.past = stock, fishery, streams, formulas, past
        self.replicates = streams.size
        self.f_shares = season_shares(fishery.season_f_shares, stock.seasons, "season_f_shares")
        self.quota_shares = season_shares(fishery.season_quota_shares, stock.seasons, "season_quota_shares")

        traits = draw_traits(stock, "stock", streams) | draw_traits(fishery, "fishery", streams)
        traits |= past.traits if past else {}
        self.growth = Growth(traits["linf"], traits["k"], traits["t0"]) if stock.has_growth else None
        self.traits = traits = complete_maturity(traits, self.growth)
        self.timeline = self._timeline()
        self.schedules = self.timeline.base.schedules
        """The schedules before any change over time; or of an assessed stock, the means that stand for its future."""

        self.curve = stock_recruit(stock, traits["steepness"])
        self.equilibrium = Equilibrium(self.schedules, self.curve, self.f_shares)
        self._unit_points = reference_points(stock, self.equilibrium)
        self._once = once = slice(len(streams.replicates))
        """The first copy of the replicates. The others are the same."""
        self._log_deviations = log_deviations(
            stock,
            {key: values[once] for key, values in traits.items()},
            replace(streams, copies=1),
            past.deviations[:, once] if past else None,
        )
        if past is None:
            self._history = history_shape(fishery, self.equilibrium, self._unit_points.fmsy, streams)
            self._history = self._history * streams.errors("history f", fishery.history_f_cv)[: fishery.history_years]
        else:
            level = past.assessed.f if past.assessed else np.asarray(past.catch)[:, None]
            self._history = level * np.ones(self.replicates)
        self.rescale(traits["b0"], traits["history_f"], np.ones(1))

    def _timeline(self) -> Timeline:
        stock, fishery, traits, past = self.stock, self.fishery, self.traits, self.past
        structure: Structure = AgeStructure(stock, self.growth, traits["length_cv"])
        if stock.model == "length":
            structure = LengthStructure(stock, structure.growth, traits)
        if past and (assessed := past.assessed):
            base = assessed_schedules(assessed.mean_biology, assessed.mean_fishing, structure, fishery, traits, True)
            return AssessedTimeline(base, fishery, traits, self.streams, assessed)
        if past and past.selectivity is not None:
            fishery = fishery.model_copy(update={"selectivity": past.selectivity})
        natural = natural_mortality(stock, traits, structure, self.formulas)
        return Timeline(build_schedules(fishery, traits, structure, natural), fishery, traits, self.streams)

    def rescale(self, b0: Array, history_scale: Array, deviation_scale: Array) -> None:
        """Set the size of the stock, a multiplier on past fishing, and one on past recruitment's log deviations."""
        points, self.history_scale, self.deviation_scale = self._unit_points.scaled(b0), history_scale, deviation_scale
        if self.stock.blim_ssb:
            blim = np.array([self.stock.blim_ssb])
            points = replace(points, blim=blim, collapse=points.collapse if self.stock.collapse else blim / 2)
        self.reference_points = points
        self.history = self._history * history_scale
        """Each past year's F, or its catch if the fishery follows catches: [year, replicate]."""
        deviations = self._log_deviations.copy()
        deviations[: self.fishery.history_years] *= deviation_scale[self._once]
        scale = points.r0[self._once] * np.exp(deviations) * regimes(self.stock, self.streams)
        self.recruitment_scale = np.tile(scale, self.streams.copies)
        """R0 times each year's regime and deviation, [year, replicate]."""
