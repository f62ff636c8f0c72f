"""Fishing before management begins. The one-way, roller-coaster and random shapes are those of Fischer et al."""

import numpy as np

from fishmse_common.settings import Array
from operating_models.fishing.fishery import SHAPED_YEARS, Fishery
from operating_models.normal import ndtr
from operating_models.reference_points.equilibrium import Equilibrium
from operating_models.reference_points.points import named_f
from operating_models.settings import ModelError
from operating_models.uncertainty.randomness import Streams


def history_shape(fishery: Fishery, equilibrium: Equilibrium, fmsy: Array, streams: Streams) -> Array:
    """Each past year's F, or catch under a catch series, before `history_f` and error: [year, replicate]."""
    year = np.arange(1.0, fishery.history_years + 1)[:, None]
    if fishery.history_series is not None:
        return np.array(fishery.history_series)[:, None] * (fmsy if fishery.history == "relative-f-series" else 1)
    if fishery.history in ("ramp", "constant"):
        ramp = fishery.history_ramp_years - 1 if fishery.history == "ramp" else 0
        return fmsy * (np.minimum((year - 1) / ramp, 1) if ramp else np.ones_like(year))

    crash = named_f("Fcrash", equilibrium) if fishery.history_crash_f is None else fishery.history_crash_f * fmsy
    if np.isnan(crash).any():
        raise ModelError(
            f'fishery.history = "{fishery.history}" needs Fcrash, which is undefined: no F collapses this stock. '
            "Give fishery.history_crash_f, a multiple of FMSY to stand in for it"
        )
    if fishery.history == "random":
        middle, end = (ndtr(streams.normal(f"history {part}")) * crash for part in ("middle", "end"))
        halves = 2 * year / fishery.history_years
        return np.where(halves <= 1, middle * halves, middle + (end - middle) * (halves - 1))
    base, step = 0.5 * fmsy, np.maximum(year - (fishery.history_years - SHAPED_YEARS), 0)
    if fishery.history == "one-way":
        return base * (0.8 * crash / base) ** (step / SHAPED_YEARS)
    return _roller_coaster(base, 0.75 * crash, fmsy, step)


def _roller_coaster(base: Array, threshold: Array, end: Array, step: Array) -> Array:
    """Up 20% a year until past the threshold, five more years there, then geometrically down to `end`."""
    rising = np.clip(np.ceil(np.log(threshold / base) / np.log(1.2)), 1, SHAPED_YEARS - 6)
    peak, falling = base * 1.2**rising, np.maximum(step - rising - 5, 0) / (SHAPED_YEARS - rising - 5)
    return base * 1.2 ** np.minimum(step, rising) * (end / peak) ** falling
