"""Plain NumPy twins of `operating_models.kernels`."""

import numpy as np


def fish(numbers, natural, selectivity, landed_weight, limit, f):
    fishing = np.minimum(f * selectivity, limit)
    total = fishing + natural
    landings = (numbers * landed_weight * fishing / total * -np.expm1(-total)).sum(axis=0)
    return numbers * np.exp(-total), landings, fishing.max(axis=0)


def solve_f(numbers, natural, selectivity, landed_weight, quota, highest):
    """Newton's method from zero, which cannot overshoot because landings are concave in F."""
    f, biomass = np.zeros_like(quota), numbers * landed_weight
    for _ in range(500):
        fishing = f * selectivity
        total = fishing + natural
        dead = -np.expm1(-total)
        landings = (biomass * fishing / total * dead).sum(axis=0)
        slope = (biomass * selectivity * (natural / total**2 * dead + fishing / total * (1 - dead))).sum(axis=0)
        f, before = np.minimum(f + (quota - landings) / np.maximum(slope, 1e-290), highest), f
        if np.all(f - before <= 1e-11 * f):
            return f
    raise ArithmeticError("no convergence")


def weigh(numbers, weight):
    return (numbers * weight).sum(axis=0)


def survive(numbers, natural, selectivity, limit, f, elapsed):
    return numbers * np.exp(-elapsed * (np.minimum(f * selectivity, limit) + natural))


def expose(numbers, natural, selectivity, limit, f):
    met = np.where(f * selectivity > limit, limit / np.maximum(selectivity, 1e-300), f)
    total = met * selectivity + natural
    return met * numbers * -np.expm1(-total) / total
