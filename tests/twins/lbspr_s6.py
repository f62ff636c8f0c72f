"""Plain twins of the kernels of LB-SPR and S6, in the units and symbols of their equations."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.stats import norm


def logistic(length, l50, l95):
    return 1 / (1 + np.exp(-np.log(19) * (length - l50) / (l95 - l50)))


def group_shares(edges, linf, m_k, cv, sl50, sl95, f_m, groups=13, shift=0.0):
    middles, asymptotes = (edges[:-1] + edges[1:]) / 2, linf * (1 + cv * np.linspace(-2, 2, groups))
    z = m_k * (1 + f_m * logistic(middles - shift * np.diff(edges), sl50, sl95))
    alive, caught = norm.pdf(asymptotes, linf, cv * linf), []
    for low, high, rate in zip(edges[:-1], edges[1:], z, strict=True):
        left = alive * (np.maximum(asymptotes - high, 0) / np.maximum(asymptotes - low, 1e-300)) ** rate
        caught.append((alive - left).sum() / rate)
        alive = left
    caught = caught * logistic(middles, sl50, sl95)
    return caught / caught.sum()


def age_shares(edges, linf, m_k, cv, sl50, sl95, f_m):
    relative = 1 - 0.01 ** (np.linspace(0, 1, 100) / m_k)
    mean, bounds = np.maximum(linf * relative, 1e-9)[:, None], np.r_[-np.inf, edges[1:-1], np.inf]
    key, selected = np.diff(norm.cdf(bounds, mean, cv * mean)), logistic((edges[:-1] + edges[1:]) / 2, sl50, sl95)
    so_far = np.cumsum(key @ selected) / np.arange(1, 101)
    caught = selected * ((1 - relative) ** (m_k * (1 + f_m * so_far)) @ key)
    return caught / caught.sum()


def s6_rates(w, winf, a, wmat, w50, f):
    """Maturity, selectivity, mortality and growth."""
    mature, selected = 1 / (1 + (w / wmat) ** -10), 1 / (1 + (w / w50) ** -10)
    growth = 4.47 * w**0.75 * (1 - (w / winf) ** 0.25 * (0.8 + 0.2 * mature))
    return mature, selected, a * 4.47 * w**-0.25 + f * selected, growth


def s6_cohort(*parameters):
    """A cohort followed through time from the egg: its weight, log numbers, numbers caught over F, spawning biomass
    and yield over F, as a function of age up to 300 years."""

    def change(_, state):
        mature, selected, mortality, growth = s6_rates(state[0], *parameters)
        alive = np.exp(state[1])
        return growth, -mortality, selected * alive, mature * alive * state[0], selected * alive * state[0]

    return solve_ivp(change, (0, 300), [0.001, 0, 0, 0, 0], "LSODA", dense_output=True, rtol=1e-9, atol=1e-14).sol


def s6_shares(weights, *parameters):
    """The share of the catch between weights."""
    weight, _, caught, *_ = s6_cohort(*parameters)(np.r_[0, np.geomspace(0.01, 300, 6000)])
    return np.diff(np.interp(weights, weight, caught)) / caught[-1]


def s6_midpoint_shares(weights, *parameters):
    _, selected, mortality, growth = s6_rates((weights[:-1] + weights[1:]) / 2, *parameters)
    caught = selected * np.exp(-np.cumsum(mortality / growth * np.diff(weights))) / growth
    return caught / caught.sum()


def s6_equilibrium(winf, a, wmat, w50, f):
    """Spawning biomass per recruit, and yield."""
    *_, biomass, catch = s6_cohort(winf, a, wmat, w50, f)(300)
    return biomass, (1 - winf**0.25 * 0.001 / (0.1 * 0.2 * 4.47 * biomass)) * f * catch
