"""LBB in plain NumPy and SciPy, on the parameters' own scales: Linf, M/K, F/K, Lc or μ, α or σ, and pile-up."""

import numpy as np
from scipy import optimize, special


def decline(lengths, linf, z_k):
    curve = (linf - lengths) ** z_k
    return curve / curve.sum()


def fit_decline(lengths, shares, low, high, least_z_k, most_z_k):
    bounds = np.array([(low, least_z_k), (high, most_z_k)])
    fit = optimize.least_squares(
        lambda x: decline(lengths, *x) - shares, bounds.mean(axis=0), bounds=bounds, xtol=1e-14, ftol=1e-14, gtol=1e-14
    )
    return fit.x


def predict(values, lengths, gillnet):
    """[..., class after the first], for `values` [..., parameter]."""
    linf, m_k, f_k, lc, shape, pile_up = np.moveaxis(np.asarray(values), -1, 0)[..., None]
    if gillnet:
        selected = np.exp(-((lengths[1:] - lc) ** 2) / (2 * shape**2))
    else:
        selected = special.expit(shape * ((lengths[1:] + lengths[:-1]) / 2 - lc) / linf)
    z_k = m_k + f_k * selected
    surviving = ((linf - lengths[1:]) / (linf - lengths[:-1])) ** z_k
    alive = np.cumprod(surviving, axis=-1)
    catch = selected * ((1 - pile_up) * alive + pile_up * (alive / surviving - alive) / z_k)
    return catch / catch.sum(axis=-1, keepdims=True)


def log_density(values, lengths, shares, priors, gillnet):
    """The log posterior less a constant, within the priors' limits."""
    weights = 10_000 * predict(values, lengths, gillnet)
    density = ((weights - 1) * np.log(shares[1:]) - special.gammaln(weights)).sum(axis=-1)
    normal = [0, 1, 3, 4]
    density -= (((values[..., normal] - priors[normal, 0]) / priors[normal, 1]) ** 2).sum(axis=-1) / 2
    log_f_k = np.log(values[..., 2])
    return density if gillnet else density - log_f_k - ((log_f_k - priors[2, 0]) / priors[2, 1]) ** 2 / 2
