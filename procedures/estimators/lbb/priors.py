"""LBB's samples, and the priors that it takes from them (Froese et al. 2018, as in version 33a of their script)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.estimators.lbb.kernels import fit_decline
from procedures.settings import Mask, ProcedureError

FEWEST_SELECTED, FEWEST_CLASSES = 4, 5
USUAL_M_K, LIGHT_F_K = 1.5, 0.3
PILE_UP_LIMITS = {False: (0.0, 0.01), True: (0.99, 1.0), "estimated": (0.0, 1.0), "exact": (1.0, 1.0)}


class Sample(NamedTuple):
    """The lower edges of the classes that are fitted, and their shares of the fish."""

    lengths: Array
    shares: Array


def pooled(lengths: Array, numbers: Array, listed: Mask) -> Sample:
    """Years, [year, class], summed with the root of their totals as weights. Skipped and empty end classes go."""
    totals = numbers.sum(axis=1)
    summed = (numbers[totals > 0] / np.sqrt(totals[totals > 0, None])).sum(axis=0)
    if not (filled := np.flatnonzero(summed)).size:
        return Sample(lengths[:0], summed[:0])
    kept = filled[0] + np.flatnonzero(listed[:, filled[0] : filled[-1] + 1].any(axis=0))
    return Sample(lengths[kept], summed[kept] / summed.sum())


def without_zeros(sample: Sample) -> Sample:
    """A Dirichlet has no zeros, so an empty class gets 1% of the smallest share."""
    filled = sample.shares > 0
    if filled.sum() < FEWEST_CLASSES:
        raise ProcedureError(f"only {filled.sum()} classes below Linf hold fish, and {FEWEST_CLASSES} are needed")
    return Sample(sample.lengths, np.where(filled, sample.shares, sample.shares[filled].min() / 100))


class Known(NamedTuple):
    """What the user knows; None for the rest."""

    linf: float | None = None
    m_k: float | None = None
    lc: float | None = None
    fully_selected: float | None = None


@dataclass(frozen=True, kw_only=True)
class Priors:
    """What all years share. Pairs are a mean and an SD."""

    linf: tuple[float, float]
    m_k: tuple[float, float]
    lc: tuple[float, float]
    z_k: float
    rise: float
    """From L10 to Lc0: the distance over which selection climbs from a tenth to a half."""
    fully_selected: float

    @property
    def f_k(self) -> float:
        """The median of F/K."""
        return self.z_k - self.m_k[0] if self.z_k > self.m_k[0] else LIGHT_F_K

    @property
    def most_gillnet_f_k(self) -> float:
        """The upper limit of F/K with gillnets."""
        return self.z_k - USUAL_M_K if self.z_k > USUAL_M_K else LIGHT_F_K

    def of_year(self, sample: Sample, gillnet: bool, pile_up: tuple[float, float]) -> Array:
        """[parameter, 2], as the kernels take them."""
        lengths, relative = sample.lengths, sample.shares / sample.shares.max()
        if gillnet:
            mode = max(lengths[relative.argmax()], lengths[1])
            spread = max(mode - lengths[(relative >= 0.5).argmax()], mode / 4)
            rest = (0.0, self.most_gillnet_f_k), (mode, 0.1 * mode), (spread, 0.2 * spread), (1.0, 1.0)
        else:
            alpha = self.linf[0] * _rise_of_selection(relative) / self.rise
            rest = (math.log(self.f_k), 0.5), self.lc, (alpha, 0.025 * alpha), pile_up
        return np.array([self.linf, self.m_k, *rest])


def priors_from(sample: Sample, typical_largest: float, width: float, known: Known, piled: bool) -> Priors:
    """From all years pooled. `typical_largest` is the median of their largest lengths, and `width` that of a class.

    If `piled`, numbers fall as the power Z/K − 1 of Linf − L. The script takes that power for Z/K whatever Pile is.
    """
    lengths, relative = sample.lengths, sample.shares / sample.shares.max()
    l10, l90 = lengths[(relative > 0.1).argmax()], lengths[(relative > 0.9).argmax()]
    lc, linf = known.lc or max((l10 + l90) / 2, width / 2), known.linf or typical_largest
    if lc >= min(linf, lengths[-1]):
        raise ProcedureError(
            f"the length at first capture, {lc:g}, is not below the large fish, {min(linf, lengths[-1]):g}. "
            "Check linf and lc_prior, and their unit"
        )
    rise = lc - l10 if lc > l10 else width / 2
    start = known.fully_selected or _fully_selected(
        sample, lc + math.log(19) * rise / _rise_of_selection(relative), linf
    )
    chosen = (lengths >= start) & (lengths < linf)
    if chosen.sum() < FEWEST_SELECTED or not relative[chosen].any():
        raise ProcedureError(
            f"only {(relative[chosen] > 0).sum()} classes with fish lie between full selection at {start:.4g} and "
            f"Linf, {linf:g}, and {FEWEST_SELECTED} are needed. Set a lower fully_selected_length, or use narrower "
            "classes"
        )
    mean = np.average(lengths[lengths >= lc], weights=relative[lengths >= lc])
    z_k = max((linf - mean) / (mean - lc), 0.01)
    tail = Sample(lengths[chosen], relative[chosen] / relative[chosen].sum())
    if known.linf:
        power, sd = fit_decline(*tail, linf, linf, 0.7 * z_k - piled, 1.3 * z_k - piled)[1], 0.01 * linf
    else:
        least = max(0.999 * linf, tail.lengths[-1])
        linf, power = fit_decline(*tail, least, 1.2 * linf, 0.5 * z_k - piled, 1.5 * z_k - piled)
        sd = float(np.clip(_error_of_linf(tail, linf, power), 1e-4 * linf, 0.01 * linf))
    return Priors(
        linf=(linf, sd),
        m_k=(known.m_k, 0.075) if known.m_k else (USUAL_M_K, 0.15),
        lc=(lc, 0.05 * lc) if known.lc else (1.02 * lc, 0.102 * lc),
        z_k=power + piled,
        rise=rise,
        fully_selected=start,
    )


def _rise_of_selection(relative: Array) -> float:
    """The log of the peak over the first class above a tenth of it; ln 10 if that class is the peak."""
    return -math.log(relative[(relative > 0.1).argmax()]) or math.log(10)


def _fully_selected(sample: Sample, l95: float, linf: float) -> float:
    """Lstart: 95% selection, but beyond the peak, and lower if too few classes would follow."""
    lengths, peak = sample.lengths, int(sample.shares.argmax())
    place = int(np.searchsorted(lengths, l95))
    start = l95 if place > peak else lengths[min(peak + 1, len(lengths) - 1)]
    if len(lengths) - 1 - place < FEWEST_SELECTED:
        start = lengths[max(place - 1, 0)]
    if len(below := lengths[lengths < linf]) >= FEWEST_SELECTED and peak <= len(below) - FEWEST_SELECTED:
        start = min(start, below[-FEWEST_SELECTED])  # Here the script would stop.
    return float(start)


def _error_of_linf(tail: Sample, linf: float, z_k: float) -> float:
    """Its standard error in the least-squares fit."""
    room = linf - tail.lengths
    curve = (room / room[0]) ** z_k
    curve /= curve.sum()
    by_linf, by_z_k = (curve * (slope - (curve * slope).sum()) for slope in (z_k / room, np.log(room)))
    information = (by_linf**2).sum() - (by_linf * by_z_k).sum() ** 2 / (by_z_k**2).sum()
    variance = ((curve - tail.shares) ** 2).sum() / (len(curve) - 2)
    return math.sqrt(variance / information) if information > 0 else math.inf
