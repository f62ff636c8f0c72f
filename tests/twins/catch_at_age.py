"""The catch-at-age kernels in plain NumPy, with no derivatives."""

import numpy as np
from scipy.optimize import brentq, minimize_scalar


def history(stock, selectivity, catches, r0, first_f, log_recruits):
    """Numbers [year, age], F, SSB, and the deviations of the recruitments that are given."""
    h, years, m = stock.steepness, len(catches), stock.m
    numbers, rates, ssb, deviations = [r0 * stock.unfished], [], [], []

    def spawners(f):
        return numbers[-1] * np.exp(-stock.spawning_time * (m + f * selectivity)) @ stock.fecundity

    def gap(f, catch):
        z = m + f * selectivity
        taken = numbers[-1] * f * selectivity / z * (1 - np.exp(-z)) @ stock.catch_weight
        return np.log(taken / catch) + max(f / 5 - 1, 0) ** 2

    f = first_f
    for year, catch in enumerate(catches):
        if year:
            left = numbers[-1] * np.exp(-m - f * selectivity)
            numbers.append(np.array([0, *left[:-2], left[-2] + left[-1]]))
            born = year - stock.recruitment_age
            d = 1 if born < 0 else (ssb[born] if born < year else spawners(f)) / (r0 * stock.unfished_ssb)
            per_spawner = (5 * h) ** (1.25 * (1 - d)) if stock.ricker else 4 * h / (1 - h + (5 * h - 1) * d)
            numbers[-1][0] = curve = r0 * d * per_spawner
            if years - year <= len(log_recruits):
                numbers[-1][0] = np.exp(log_recruits[year - years])
                deviations.append(np.log(numbers[-1][0] / curve))
        if not np.isnan(catch):
            f = brentq(gap, 1e-12, 500, args=(catch,), xtol=1e-14) if catch else 0.0
        rates.append(f)
        ssb.append(spawners(f))
    return np.array(numbers), np.array(rates), np.array(ssb), np.array(deviations)


def shares(stock, selectivity, numbers, f, key):
    """The catch's share in each class, [year, class]."""
    z = stock.m + f[:, None] * selectivity
    caught = numbers * (1 - np.exp(-z)) / z @ key.T
    return caught / caught.sum(axis=1, keepdims=True)


def fmsy_and_msy(stock, selectivity):
    """MSY over R0, with the plus group spelled out as 600 more ages."""
    m, chosen, fecundity, weight = (
        np.pad(each, (0, 600), mode="edge") for each in (stock.m, selectivity, stock.fecundity, stock.catch_weight)
    )

    def loss(f):
        z, h = m + f * chosen, stock.steepness
        alive = np.exp(z - np.cumsum(z))
        spr = alive * np.exp(-stock.spawning_time * z) @ fecundity / stock.unfished_ssb
        return -(4 * h * spr - 1 + h) / ((5 * h - 1) * spr) * (alive * f * chosen / z * (1 - np.exp(-z)) @ weight)

    best = minimize_scalar(loss, bounds=(0.01, 1.5), options={"xatol": 1e-9})
    return best.x, -best.fun
