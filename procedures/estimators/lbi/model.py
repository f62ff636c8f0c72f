"""The ICES length-based indicators of any number of samples at once (WKLIFE V 2015, section 2.1).

`numbers` is [sample, class]. Sums run along the classes in order, so no sample's result depends on the others.
"""

from typing import Literal, NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.lengths import optimal_length
from procedures.settings import Mask, ProcedureError

Mode = Literal["highest", "first"]

PERCENTILES = {"l25": 0.25, "lmed": 0.5, "l75": 0.75, "l90": 0.9, "l95": 0.95}
_LARGEST_SHARE = 0.05
_SLACK = 1 - 1e-9  # Lengths such as 0.1 × 3, and summed shares, are not exact.


class Light(NamedTuple):
    """A ratio's place in the traffic-light table."""

    label: str
    aim: str
    limit: float
    green_at_limit: bool = False

    @property
    def reference(self) -> str:
        """The values that are green."""
        return f"{'>=' if self.green_at_limit else '>'} {self.limit:g}"

    def is_green(self, ratios: Array) -> Mask:
        """False for NaN too."""
        return ratios >= self.limit * _SLACK if self.green_at_limit else ratios * _SLACK > self.limit


LIGHTS = {
    "lc_lmat": Light("Lc / Lmat", "Immature fish", 1),
    "l25_lmat": Light("L25 / Lmat", "Immature fish", 1),
    "lmax5_linf": Light("Lmax5% / Linf", "Large fish", 0.8),
    "l95_linf": Light("L95 / Linf", "Large fish", 0.8),
    "pmega": Light("Pmega", "Large fish", 0.3),
    "lmean_lopt": Light("Lmean / Lopt", "Optimal yield", 0.9, True),
    "lmaxy_lopt": Light("Lmaxy / Lopt", "Optimal yield", 0.9, True),
    "lmean_lfem": Light("Lmean / L(F=M)", "MSY", 1, True),
}
MAIN_LIGHTS = ("lc_lmat", "l25_lmat", "lmax5_linf", "pmega", "lmean_lopt", "lmean_lfem")
"""The columns of the table that ICES prints."""


def regrouped(numbers: Array, midpoints: Array, width: float | None) -> tuple[Array, Array]:
    """Numbers and midpoints in classes with edges at the multiples of `width`. An upper edge is inside its class."""
    narrow = float(midpoints[1] - midpoints[0]) if len(midpoints) > 1 else width
    if width is None or narrow is None or np.isclose(width, narrow):
        return numbers, midpoints
    if not np.isclose(width / narrow, max(round(width / narrow), 1)):
        raise ProcedureError(
            f"lc_class_width = {width:g} is not a multiple of the classes' width, {narrow:g}. "
            f"Give one such as {2 * narrow:g}, or leave it out"
        )
    places, wide_class = np.unique(np.ceil(midpoints / width * _SLACK), return_inverse=True)
    wide = np.zeros((len(numbers), len(places)))
    for column, place in enumerate(wide_class):
        wide[:, place] += numbers[:, column]
    return wide, (places - 0.5) * width


def first_capture(numbers: Array, midpoints: Array, mode: Mode) -> Array:
    """Lc: the first class with half as many fish as the mode.

    The "first" mode is the first class, from the second up, with more fish than the next.
    """
    peak = numbers.max(axis=1)
    if mode == "first" and len(midpoints) > 2:
        falls = numbers[:, 2:] < numbers[:, 1:-1]
        peak = np.where(falls.any(axis=1), numbers[np.arange(len(numbers)), falls.argmax(axis=1) + 1], peak)
    return np.where(peak > 0, midpoints[np.argmax(numbers >= peak[:, None] / 2, axis=1)], np.nan)


def indicators(
    numbers: Array, midpoints: Array, lc: Array, linf: Array, m_k: Array, lmat: Array | None
) -> dict[str, Array]:
    """Lengths, ratios and F/M by name, [sample]; NaN for a sample with no fish. F/M may be negative."""
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = numbers / _total(numbers)[:, None]
        below, lopt = shares.cumsum(axis=1), optimal_length(linf, m_k)
        sampled = np.isfinite(below[:, -1])
        found = {"lc": np.where(sampled, lc, np.nan)}
        for name, share in PERCENTILES.items():
            found[name] = np.where(sampled, midpoints[np.argmax(below >= share * _SLACK, axis=1)], np.nan)
        found["lmean"] = lmean = _mean(shares * (midpoints >= lc[:, None] * _SLACK), midpoints)
        found["lmax5"] = _mean(np.clip(below - (1 - _LARGEST_SHARE), 0, shares), midpoints)
        found["lfem"] = (linf + 2 * m_k * found["lc"]) / (1 + 2 * m_k)
        if lmat is not None:
            found |= {f"{name}_lmat": found[name] / lmat for name in ("lc", "l25", "lmean")}
        found |= {f"{name}_linf": found[name] / linf for name in ("lmax5", "l95")}
        found["pmega"] = _total(shares * (midpoints >= 1.1 * lopt[:, None] * _SLACK))
        found["lmean_lopt"] = lmean / lopt
        found["lmean_lfem"] = np.where(lc < linf, lmean / found["lfem"], np.nan)
        defined = (lc < linf) & (lmean * _SLACK > lc)
        found["f_m"] = np.where(defined, (linf - lmean) / (lmean - lc) / m_k - 1, np.nan)
    return found


def heaviest_class(numbers: Array, midpoints: Array, weights: Array | None, exponent: float) -> Array:
    """Lmaxy. Weights that were not recorded follow length^exponent, on the scale of the sample's recorded ones."""
    filled = np.tile(midpoints**exponent, (len(numbers), 1))
    for curve, recorded in zip(filled, () if weights is None else weights, strict=False):
        if (known := (recorded > 0) & (curve > 0)).any():
            curve[:] = np.where(known, recorded, curve * np.median(recorded[known] / curve[known]))
    return np.where(numbers.any(axis=1), midpoints[np.argmax(numbers * filled, axis=1)], np.nan)


def _total(values: Array) -> Array:
    return values.cumsum(axis=1)[:, -1]


def _mean(shares: Array, midpoints: Array) -> Array:
    return _total(shares * midpoints) / _total(shares)
