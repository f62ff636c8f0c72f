"""An operating model: all that is fixed about a stock and its fishery before the first year is simulated."""

from functools import cached_property

import numpy as np

from operating_models.equilibrium import Equilibrium
from operating_models.fishery import Fishery, season_shares
from operating_models.history import history_f
from operating_models.randomness import Streams
from operating_models.rates import SeasonRates, season_rates
from operating_models.recruitment import BevertonHolt
from operating_models.reference_points import reference_points
from operating_models.schedules import MortalityFormulas, build_schedules
from operating_models.settings import Array
from operating_models.stock import Stock


class OperatingModel:
    """Schedules, reference points and draws for a range of replicates. Many populations can share one model.

    Raises `ModelError` if the settings cannot work together.
    """

    def __init__(self, stock: Stock, fishery: Fishery, streams: Streams, formulas: MortalityFormulas) -> None:
        self.stock, self.fishery, self.streams = stock, fishery, streams
        self.replicates = len(streams.replicates)
        self.f_shares = season_shares(fishery.season_f_shares, stock.seasons, "season_f_shares")
        self.quota_shares = season_shares(fishery.season_quota_shares, stock.seasons, "season_quota_shares")
        self.schedules = build_schedules(stock, fishery, formulas)
        self.curve = BevertonHolt(stock.steepness)
        self.equilibrium = Equilibrium(self.schedules, self.curve, stock.b0, self.f_shares, stock.spawning_step)
        self.reference_points = reference_points(stock, self.equilibrium)

    @cached_property
    def rates(self) -> tuple[SeasonRates, ...]:
        """The rates of each season."""
        return season_rates(self.schedules, self.fishery, self.replicates)

    @cached_property
    def recruitment_scale(self) -> Array:
        """R0 times each year's deviation, [year, replicate]. Year 1 starts at equilibrium and has none."""
        deviations = self.streams.deviations("recruitment", self.stock.recruitment_sd)
        deviations[0] = 0
        return self.reference_points.r0 * np.exp(deviations)

    @cached_property
    def history_f(self) -> Array:
        """Yearly F before management, [history year, replicate]."""
        return history_f(self.fishery, self.reference_points.fmsy, self.streams)
