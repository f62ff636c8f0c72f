"""Sexes, or other parts of a stock, made into one with the same history."""

import numpy as np

from fishmse_common.settings import Array


def share_caught(f: Array, m: Array) -> Array:
    """Baranov's catch of one fish."""
    return ratio(f, f + m, 0.0) * -np.expm1(-f - m)


def ratio(top: Array, bottom: Array, otherwise: Array | float) -> Array:
    """`top / bottom` where `bottom` is above 0."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def fold(parts: dict[str, Array]) -> dict[str, Array]:
    """From [year, age, part, replicate] to [year, age, replicate], by the names of `AssessedStock`.

    Numbers, survivors, biomass, SSB, and the weights of catch and landings stay the sums over the parts. M is what the
    parts would lose together without fishing, and F the rest. Maturity and the weights of the catch take up the
    difference between a mean of exponentials and the exponential of a mean.
    """
    if parts["numbers"].shape[2] == 1:
        return {name: values[:, :, 0] for name, values in parts.items()}
    f, m = parts["f"], parts["m"]
    share = ratio(parts["numbers"], parts["numbers"].sum(2, keepdims=True), 1 / f.shape[2])
    one = {"numbers": parts["numbers"].sum(2), "stock_weight": _mean(parts["stock_weight"], share)}
    one["m"] = _rate(m, share)
    one["f"] = _rate(f, share * np.exp(-m))

    output = share * parts["maturity"] * parts["stock_weight"]
    for name in ("f_before_spawning", "m_before_spawning"):
        one[name] = _mean(parts[name], output)
    each = np.exp(-f * parts["f_before_spawning"] - m * parts["m_before_spawning"])
    together = np.exp(-one["f"] * one["f_before_spawning"] - one["m"] * one["m_before_spawning"])
    one["maturity"] = ratio((output * each).sum(2), one["stock_weight"] * together, _mean(parts["maturity"], share))

    caught = share * share_caught(f, m)
    correction = ratio(caught.sum(2), share_caught(one["f"], one["m"]), 1.0)
    one["catch_weight"] = _mean(parts["catch_weight"], caught) * correction
    one["landed_share"] = _mean(parts["landed_share"], caught)
    one["landings_weight"] = _mean(parts["landings_weight"], caught * parts["landed_share"]) * correction
    return one


def _mean(values: Array, weights: Array) -> Array:
    """Over the parts. Exact where they agree, and plain where no part has weight."""
    first = values[:, :, :1]
    return np.maximum(
        first[:, :, 0] + ratio(((values - first) * weights).sum(2), weights.sum(2), (values - first).mean(2)), 0
    )


def _rate(rates: Array, numbers: Array) -> Array:
    """The one rate of death that leaves as many survivors."""
    least = rates.min(2, keepdims=True)
    return least[:, :, 0] - np.log(np.maximum(_mean(np.exp(least - rates), numbers), 1e-300))
