"""SPiCT's parameters, and the constants that follow from them. All are logarithms.

θ holds m (the deterministic MSY), K, the shape n, σB, σF and σC, and then q and σI of each index in turn.
"""

import math
from functools import cache

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array

M, K, SHAPE, SDB, SDF, SDC, Q, SDI = range(8)
CURVED = frozenset({"r", "bmsy", "fmsy"})
"""The constants that a prior can depend on, and that are not linear in θ."""
_DERIVED = ("beta", "r", "none", "bmsy_deterministic", "fmsy_deterministic", "bmsy", "fmsy", "msy")
_NUDGE = 1e-5
_SPAN = 2 * _NUDGE


def power_of(log_shape: Array) -> Array:
    """n − 1, kept just off zero, where the curve is Fox's."""
    power = np.expm1(log_shape)
    return np.where(np.abs(power) < 1e-8, 1e-8, power)


def numbered(name: str, index: int) -> str:
    """The name of an index's own constant: q for the first, then q_2, q_3, ..."""
    return f"{name}_{index + 1}" if index else name


@cache
def constant_names(size: int) -> tuple[str, ...]:
    """For a θ of this size. `none` is zero, for the priors that are relative to nothing."""
    own = [numbered(name, index) for index in range((size - Q) // 2) for name in ("q", "sdi", "alpha")]
    return "m", "k", "shape", "sdb", "sdf", "sdc", *own, *_DERIVED


@compiled
def constants(theta: Array, stochastic: bool, table: Array) -> None:
    """Fill in the logarithm of each constant, and then its slopes: [constant, 1 + parameter].

    Stochastic reference points (Bordet and Rivest 2014) give way to deterministic ones if any of them is not positive.
    """
    at, logs = theta.copy(), np.empty(len(table))
    for turn in range(2 * len(theta) + 1):  # θ itself, and then a nudge up and down in each parameter.
        place, sign = (turn - 1) // 2, 2 * (turn % 2) - 1
        at[place] += sign * _NUDGE if turn else 0.0
        for row in range(Q):
            logs[row] = at[row]
        for index in range((len(theta) - Q) // 2):
            row, sdi = Q + 3 * index, at[SDI + 2 * index]
            logs[row], logs[row + 1], logs[row + 2] = at[Q + 2 * index], sdi, sdi - at[SDB]
        power = math.expm1(at[SHAPE]) if abs(at[SHAPE]) >= 1e-8 else 1e-8
        bmsy = at[K] - math.log1p(power) / power
        fmsy = at[M] - bmsy
        f, variance = math.exp(fmsy), math.exp(2 * at[SDB])
        of_b = variance * (1 + f * (power - 1) / 2) / (f * (2 - f) ** 2)
        of_f, of_msy = variance * power * (1 - f) / (f * (2 - f) ** 2), variance * (power + 1) / (2 * f * (2 - f))
        stochastic = stochastic and (turn > 0 or (of_b < 1 and of_f < 1 and of_msy < 1))
        logs[-8], logs[-7], logs[-6], logs[-5], logs[-4] = at[SDC] - at[SDF], fmsy + at[SHAPE], 0.0, bmsy, fmsy
        for row, level, loss in ((-3, bmsy, of_b), (-2, fmsy, of_f), (-1, at[M], of_msy)):
            logs[row] = level + math.log1p(-loss) if stochastic else level
        for row in range(len(logs)):
            table[row, place + 1] = logs[row] if turn % 2 or not turn else (table[row, place + 1] - logs[row]) / _SPAN
        at[place] = theta[place]


def linearised(theta: Array, stochastic: bool) -> tuple[Array, Array]:
    """The logarithms of the constants, and the slopes of those, [constant, parameter]."""
    constants(theta, stochastic, table := np.empty((len(constant_names(len(theta))), 1 + len(theta))))
    return table[:, 0], table[:, 1:]
