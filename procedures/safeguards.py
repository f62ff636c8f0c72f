"""Index triggers for the biomass safeguard (Sánchez-Maroño et al. 2021)."""

from typing import Literal

import numpy as np

from fishmse_common.settings import Array, Positive
from procedures.data import Data, mean_of_observed
from procedures.windows import between, shared_span
from procedures.zeros import as_reference

Safeguard = Literal["none", "Imin", "Iminpa", "Inorm"] | Positive

_MULTIPLES = {"Imin": 1.0, "Iminpa": 1.4}


def trigger_span(data: Data, years: tuple[int, int] | None) -> tuple[int, int]:
    """The years that set the trigger: those given, or else all up to the year in which the advice is formed."""
    return shared_span(data.first_index, within=years or (data.first_index.first_year, data.year), key="trigger_years")


def trigger_of(safeguard: Safeguard, data: Data, years: tuple[int, int] | None) -> Array:
    """Itrigger, [replicate]; NaN where the index is too scarce to give one."""
    past = as_reference(data, between(data.first_index, *trigger_span(data, years)))
    if safeguard == "Inorm":
        logs = np.log(np.maximum(past, 1e-300))
        mean, count = mean_of_observed(logs), np.isfinite(logs).sum(axis=1)
        with np.errstate(all="ignore"):
            variance = mean_of_observed((logs - mean[:, None]) ** 2) * count / (count - 1)
        return np.exp(mean - 1.645 * np.sqrt(variance))
    return np.fmin.reduce(past, axis=1) * (_MULTIPLES[safeguard] if isinstance(safeguard, str) else safeguard)
