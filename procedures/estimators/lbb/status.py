"""LBB's biomass and yield per recruit, and its reference points (Froese et al. 2018)."""

from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures import lengths
from procedures.estimators.lbb.kernels import F_K, LC, LINF, M_K, SHAPE
from procedures.estimators.lbb.priors import Sample

_LOGIT_OF_ONE_PERCENT = 4.59
RECRUITMENT_FALLS_BELOW = 0.25


class Gear(NamedTuple):
    """How a stock is sampled: the lower edges of its classes, their width, and the form of selection."""

    lengths: Array
    width: float
    gillnet: bool

    def selected(self, values: Array, lengths: Array) -> Array:
        """Selection, [fit, length], for parameters [fit, parameter]."""
        linf, lc, shape = (values[:, i, None] for i in (LINF, LC, SHAPE))
        if self.gillnet:
            return np.exp(-0.5 * ((lengths - lc) / shape) ** 2)
        return 1 / (1 + np.exp(np.minimum(-shape * (lengths - lc) / linf, 700)))

    def per_recruit(self, values: Array) -> tuple[Array, Array]:
        """B/B0 of the exploited sizes and the relative yield Y'/R, for parameters [fit, parameter]."""
        linf, m_k, f_k, lc, shape = (values[:, i, None] for i in (LINF, M_K, F_K, LC, SHAPE))
        smallest = lc - (3 * shape if self.gillnet else _LOGIT_OF_ONE_PERCENT * linf / shape)
        first = self.lengths[np.minimum(np.searchsorted(self.lengths, smallest), len(self.lengths) - 1)]
        edges = first + self.width * np.arange(int(max((linf - first).max(), 0) / self.width) + 2)
        at_edges, room = self.selected(values, edges), np.maximum(1 - edges / linf, 0)
        selected = np.where(edges[:, 1:] <= linf, (at_edges[:, :-1] + at_edges[:, 1:]) / 2, at_edges[:, :-1])
        entering, leaving, z_k = room[:, :-1], room[:, 1:], m_k + f_k * selected
        escaping = (leaving / np.where(entering > 0, entering, 1)) ** (f_k * selected)
        escaped = np.cumprod(np.hstack([np.ones_like(linf), escaping]), axis=1)
        fished = _ahead(entering, m_k, z_k) * escaped[:, :-1] - _ahead(leaving, m_k, z_k) * escaped[:, 1:]
        biomass = (selected * m_k / z_k * fished).sum(axis=1)
        b_b0 = biomass / (selected * (_ahead(entering, m_k, m_k) - _ahead(leaving, m_k, m_k))).sum(axis=1)
        return b_b0, biomass * (f_k / m_k)[:, 0] * np.minimum(1, b_b0 / RECRUITMENT_FALLS_BELOW)

    def of(self, sample: Sample) -> "Gear":
        """With one year's classes, the smallest of which is where that year's fishing starts."""
        return self._replace(lengths=sample.lengths)

    def at_msy(self, values: Array) -> Array:
        """The parameters of one fit at the proxy of MSY: F = M, with the best length to catch."""
        best = values.copy()
        best[F_K], best[LC] = values[M_K], optimal_length(values) if self.gillnet else optimal_lc(values, 1.0)
        return best


def optimal_length(values: Array) -> float:
    """Lopt, at which an unfished cohort weighs most."""
    return float(lengths.optimal_length(values[LINF], values[M_K]))


def optimal_lc(values: Array, f_m: float) -> float:
    """Lc_opt, which makes Lopt the mean length of the catch."""
    return float(values[LINF] * (2 + 3 * f_m) / ((1 + f_m) * (3 + values[M_K])))


def _ahead(room: Array, m_k: Array, z_k: Array) -> Array:
    """H(u, z): the weight at death, per recruit, of the fish that reach a length with u = 1 − L/Linf."""
    ahead: Array = room**m_k * (1 - z_k * room * (3 / (z_k + 1) - room * (3 / (z_k + 2) - room / (z_k + 3))))
    return ahead
