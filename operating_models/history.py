"""Fishing before management begins."""

import numpy as np

from operating_models.fishery import Fishery
from operating_models.randomness import Streams
from operating_models.settings import Array


def history_f(fishery: Fishery, fmsy: Array, streams: Streams) -> Array:
    """Yearly F, [history year, replicate]: a line from 0 in year 1 to its level, then flat, with error."""
    years, ramp = np.arange(fishery.history_years)[:, None], fishery.history_ramp_years - 1
    shape = np.minimum(years / ramp, 1) if ramp else np.ones_like(years)
    errors = streams.errors("history f", fishery.history_f_cv)[: fishery.history_years]
    return shape * fishery.history_f * fmsy * errors
