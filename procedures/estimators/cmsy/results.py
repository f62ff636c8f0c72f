"""CMSY's estimates, from the tip of the triangle of viable r-k pairs."""

from dataclasses import dataclass

import numpy as np

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.estimators.cmsy.fit import FEWEST_TRAJECTORIES, Search
from procedures.settings import ProcedureError

_SIDES = np.array([0, -1, 1])


@dataclass(frozen=True)
class Summary:
    """`r`, `k` and `msy` are [(estimate, low, high)]; the rest are of the trajectories inside those limits."""

    r: Array
    k: Array
    msy: Array
    viable_pairs: int
    chosen_r: Array
    chosen_k: Array
    depletion: Array
    """B/k at the start of each year, [trajectory, year]."""


def occupied_midpoints(log_r: Array, r_limits: tuple[float, float]) -> Array:
    """The middle of each bin of ln r that holds a pair. The further the pairs reach, the finer the bins."""
    reach = (np.exp(log_r.max()) - r_limits[0]) / (r_limits[1] - r_limits[0])
    rough = np.ptp(log_r) / (12, 25, 50, 100)[np.searchsorted((0.3, 0.5, 0.8), reach)]
    decade = 10 ** np.floor(np.log10(rough))
    width = decade * (1, 2, 5, 10)[np.searchsorted((1.4, 2.8, 7), rough / decade)]
    midpoints: Array = (np.unique(np.floor(log_r / width)) + 0.5) * width
    return midpoints


def summarise(search: Search) -> Summary:
    """The estimates of a finished search. Raises `ProcedureError` if it found too little."""
    r, first = np.unique(search.r, return_index=True)
    if len(search.r) < FEWEST_TRAJECTORIES or len(r) < 2:
        raise _too_few(search, len(r))
    log_r, log_k = np.log(r), np.log(search.k[first])
    median, above, centre, top = np.percentile(occupied_midpoints(log_r, search.r_limits), (50, 51.25, 75, 98.75))
    if len(log_rk := (log_r + log_k)[log_r > median]) < 2:
        raise _too_few(search, len(r))
    mean, sd = log_rk.mean(), log_rk.std(ddof=1)
    r_hat = np.exp(centre + _SIDES * (top - centre))
    k_hat = np.exp(mean - centre + _SIDES * (centre - above + sd))
    chosen_r, chosen_k, depletion = search.within(r_hat[1:], k_hat[1:])
    if len(depletion) < 2:
        raise _too_few(search, len(r))
    return Summary(r_hat, k_hat, np.exp(mean + _SIDES * Z_95 * sd) / 4, len(r), chosen_r, chosen_k, depletion)


def _too_few(search: Search, viable: int) -> ProcedureError:
    found = f"too few viable r–k pairs ({viable})" if viable else "no viable r–k pair"
    return ProcedureError(
        f"the search found {found} among {search.tried:,}: with r in {search.r_limits[0]:g}–{search.r_limits[1]:g}, "
        f"these catches do not lead through the B/k windows ({windows_in_words(search.windows)}). "
        "Check the resilience, or widen a window"
    )


def windows_in_words(windows: Array) -> str:
    """The start, intermediate and end windows, for a message."""
    spans = ("none" if np.isnan(low) else f"{low:g}–{high:g}" for low, high in windows)
    return ", ".join(f"{name} {span}" for name, span in zip(("start", "intermediate", "end"), spans, strict=True))
