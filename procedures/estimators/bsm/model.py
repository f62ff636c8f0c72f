"""From one stock's series and priors to the models of Froese et al. 2017 and 2023."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.estimators.bsm.kernels import WINDOW_SPACING, Model
from procedures.settings import ProcedureError, Years

MSY_SD, CATCH_SD, LEAST_INDEX_SD, WINDOW_SD = 0.3, 0.15, 0.2, 0.01
WIDEST_R_RATIO = 50
"""Near 57 the 2023 prior's correlation of ln r and ln k reaches −1."""
_WALL_WIDTH = 0.0125  # The width in ln(B/k) that a penalty of −5000·d² leaves open.
_EDGES = np.linspace(0, 1, round(1 / WINDOW_SPACING) + 1)
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_LOG_MIDDLES, _LOG_RESTS = np.log(_MIDDLES), np.log1p(-_MIDDLES)
_NEGLIGIBLE = 50.0


@dataclass(frozen=True, kw_only=True)
class Stock:
    """One replicate's series, [year], and its priors, each (low, high), in the units of the data."""

    version: int
    catch: Array
    smoothed: Array
    index: Array
    """NaN in gaps."""
    absolute: bool
    r_limits: Array
    k_limits: Array
    q_limits: Array
    windows: Array
    """[(start, intermediate, end), (low, high)]; NaN where dropped."""
    places: Years

    @cached_property
    def units(self) -> Array:
        """What 1 stands for in the model's r, k and q."""
        catch, index = self.smoothed.max(), np.nanmax(self.index, initial=0) or 1.0
        return np.array([1, catch, index / catch])


def k_limits_2023(msy: float, r_limits: Array) -> Array:
    """The central 95% of k = 4·MSY/r."""
    sd = np.hypot(np.log(r_limits[1] / r_limits[0]) / 3.92, MSY_SD)
    return 4 * msy / np.sqrt(r_limits.prod()) * np.exp([-Z_95 * sd, Z_95 * sd])


def normal_prior(stock: Stock) -> tuple[Array, Array]:
    """The means and the covariance of ln r, ln k and ln q, in the model's units."""
    limits = _rounded(np.array([stock.r_limits, stock.k_limits, stock.q_limits]) / stock.units[:, None])
    means, widths = np.log(limits).mean(axis=1), np.log(limits[:, 1] / limits[:, 0])
    if stock.version == 2017:
        means[1] = np.log(0.8 * limits[1, 0] + 0.2 * limits[1, 1])
        return means, np.diag([widths[0] / 4, (means[1] - np.log(limits[1, 0])) / 4, widths[2] / 8]) ** 2
    covariance = np.diag(widths / 4) ** 2  # The authors' 0.98 × width / 3.92.
    covariance[0, 1] = covariance[1, 0] = -((widths[0] / 3.92) ** 2)
    return means, covariance


def model_of(stock: Stock) -> Model:
    """The model, which is the same to the last bit whatever the units of catch and index."""
    older, (_, k_unit, q_unit) = stock.version == 2017, stock.units
    catch, windows = _rounded(stock.smoothed / k_unit), _rounded(stock.windows)
    kept = ~np.isnan(windows[:, 0])
    tables = [np.empty(0) if older else window_table(low, high) for low, high in windows[kept].tolist()]
    means, covariance = normal_prior(stock)
    with np.errstate(divide="ignore"):
        least_biomass = np.log(catch / 0.9)
    middle, biomass_2017 = windows[0].mean(), older and stock.absolute
    return Model(
        catch=catch,
        log_index=np.log(_rounded(stock.index / (k_unit * q_unit))),
        log_least_biomass=least_biomass,
        means=means,
        precision=np.ascontiguousarray(np.linalg.inv(covariance)),
        start_mean=float(np.log(middle)),
        start_variance=float(np.log(middle / windows[0, 0]) / (5 if biomass_2017 else 4)) ** 2,
        places=stock.places[kept].astype(np.int64),
        log_windows=np.log(windows[kept]),
        window_tables=np.array(tables) if tables else np.empty((0, 0)),
        catch_sd=0.0 if older else CATCH_SD,
        least_variance=0.0 if older else LEAST_INDEX_SD**2,
        process_shape=2.0 if biomass_2017 else 4.0,
        log_highest=float(np.log(0.9915) if older else np.log(1.1) - _WALL_WIDTH),
    )


def beta_shapes(low: float, high: float) -> tuple[float, float]:
    """The beta distribution that has the window's midpoint as its mean, and its width as 3.92 SDs."""
    middle = (low + high) / 2
    size = middle * (1 - middle) / ((high - low) / 3.92) ** 2 - 1
    if middle >= 1 or size * min(middle, 1 - middle) < 0.1:
        raise ProcedureError(
            f"the depletion window {low:g}–{high:g} is centred too near or beyond 0 or 1 for the 2023 model's beta "
            "prior. Move it, or end it at 1"
        )
    first = min(middle * size, 1000)
    return first, first * (1 - middle) / middle


@lru_cache(maxsize=4096)
def window_table(low: float, high: float) -> Array:
    """ln ∫ Beta(u)·exp(−5000·(u − B/k)²) du at each node up to 1.2: the 2023 window, with u integrated out."""
    from scipy.special import betainc

    first, second = beta_shapes(low, high)
    log_mass = (first - 1) * _LOG_MIDDLES + (second - 1) * _LOG_RESTS
    # The density may be infinite at the ends, so those two cells take their exact mass over that of the midpoint rule.
    for end, shape, other in ((0, first, second), (-1, second, first)):
        if shape < 2:
            near, next_one = np.diff(betainc(shape, other, _EDGES[:3]))
            log_mass[end] = log_mass[1 if end == 0 else -2] + np.log(near / next_one)
    top, terms = np.empty(len(_blur())), np.empty(_blur().shape)
    below_the_top(log_mass, _blur(), top, terms)
    return top + np.log(np.exp(terms, out=terms).sum(axis=1))


@compiled
def below_the_top(log_mass: Array, blur: Array, top: Array, terms: Array) -> None:
    """Fill in each node's greatest `log_mass` − `blur`, and each term less that, but no lower than −`_NEGLIGIBLE`.

    The peak never moves back from one node to the next, and no valley on the way to it is that deep.
    """
    peak = 0
    for node in range(len(blur)):
        best = log_mass[peak] - blur[node, peak]
        for cell in range(peak, len(log_mass)):
            term = log_mass[cell] - blur[node, cell]
            if term > best:
                peak, best = cell, term
            elif term < best - _NEGLIGIBLE:
                break
        top[node] = best
        for cell in range(len(log_mass)):
            terms[node, cell] = max(log_mass[cell] - blur[node, cell] - best, -_NEGLIGIBLE)


@cache
def _blur() -> Array:
    """5000·(u − B/k)², [node, cell of u]."""
    nodes = np.arange(round(1.2 / WINDOW_SPACING) + 1) * WINDOW_SPACING
    return 0.5 * ((nodes[:, None] - _MIDDLES) / WINDOW_SD) ** 2


def _rounded(values: Array) -> Array:
    """To seven digits, as a chain would magnify the last bit that a change of units leaves."""
    return values.astype(np.float32).astype(np.float64)
