"""SPiCT's parameters, and the constants that follow from them. All are logarithms.

θ holds m (the deterministic MSY), K, the shape n, σB, σF and σC, and then q and σI of each index in turn.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from fishmse_common.settings import Array

M, K, SHAPE, SDB, SDF, SDC, Q, SDI = range(8)
CURVED = frozenset({"r", "bmsy", "fmsy"})
"""The constants that a prior can depend on, and that are not linear in θ."""
_NUDGE = 1e-5


def power_of(log_shape: Array) -> Array:
    """n − 1, kept just off zero, where the curve is Fox's."""
    power = np.expm1(log_shape)
    return np.where(np.abs(power) < 1e-8, 1e-8, power)


def numbered(name: str, index: int) -> str:
    """The name of an index's own constant: q for the first, then q_2, q_3, ..."""
    return f"{name}_{index + 1}" if index else name


def constants(theta: Array, stochastic: bool) -> dict[str, Array]:
    """The logarithm of each constant, for θ [set, parameter].

    Stochastic reference points (Bordet and Rivest 2014) give way to deterministic ones if, for the first set, any of
    them is not positive. `none` is zero, for the priors that are relative to nothing.
    """
    logs = dict(zip(("m", "k", "shape", "sdb", "sdf", "sdc"), theta.T, strict=False))
    for index in range((theta.shape[1] - Q) // 2):
        q, sdi = theta[:, Q + 2 * index], theta[:, SDI + 2 * index]
        logs |= {numbered("q", index): q, numbered("sdi", index): sdi, numbered("alpha", index): sdi - logs["sdb"]}
    power = power_of(logs["shape"])
    bmsy = logs["k"] - np.log1p(power) / power
    fmsy = logs["m"] - bmsy
    logs |= {"beta": logs["sdc"] - logs["sdf"], "r": fmsy + logs["shape"], "none": np.zeros(len(theta))}
    f, variance = np.exp(fmsy), np.exp(2 * logs["sdb"])
    losses = variance * np.array(
        [
            (1 + f * (power - 1) / 2) / (f * (2 - f) ** 2),
            power * (1 - f) / (f * (2 - f) ** 2),
            (power + 1) / (2 * f * (2 - f)),
        ]
    )
    kept = np.log1p(-losses) if stochastic and (losses[:, 0] < 1).all() else np.zeros_like(losses)
    logs |= {"bmsy_deterministic": bmsy, "fmsy_deterministic": fmsy}
    return logs | {"bmsy": bmsy + kept[0], "fmsy": fmsy + kept[1], "msy": logs["m"] + kept[2]}


def linearised(theta: Array, stochastic: bool, names: Sequence[str] | None = None) -> tuple[list[str], Array, Array]:
    """The constants' names, their logarithms, and the slopes of those, [constant, parameter]."""
    nudges = _NUDGE * np.eye(len(theta))
    logs = constants(np.vstack([theta, theta + nudges, theta - nudges]), stochastic)
    names = list(logs if names is None else names)
    table = np.array([logs[name] for name in names])
    return names, table[:, 0], (table[:, 1 : len(theta) + 1] - table[:, len(theta) + 1 :]) / (2 * _NUDGE)


@cache
def linear_slopes(size: int, names: tuple[str, ...]) -> Array:
    """[constant, parameter], which are exact for those that are not `CURVED`."""
    return linearised(np.zeros(size), False, names)[2].round(6)
