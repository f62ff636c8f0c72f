"""Index triggers for the biomass safeguard (Sánchez-Maroño et al. 2021)."""

from typing import Literal

import numpy as np

from procedures.data import Data
from procedures.settings import Array, Positive

Safeguard = Literal["none", "Imin", "Iminpa", "Inorm"] | Positive

_MULTIPLES = {"Imin": 1.0, "Iminpa": 1.4}


def trigger_of(safeguard: Safeguard, data: Data) -> Array:
    """Itrigger, [replicate], from the index up to the year in which the advice is formed."""
    past = data.index[:, data.index_years <= data.year]
    if safeguard == "Inorm":
        logs = np.log(np.maximum(past, 1e-300))
        return np.exp(np.nanmean(logs, axis=1) - 1.645 * np.nanstd(logs, axis=1, ddof=1))
    return np.nanmin(past, axis=1) * (_MULTIPLES[safeguard] if isinstance(safeguard, str) else safeguard)
