"""The generalised depletion model in plain NumPy, with SciPy's least squares."""

import numpy as np
from scipy.optimize import least_squares


def predict(parameters, series, pulses):
    """Abundance, from N0 to a step after the data, and each step's catch."""
    log_k, alpha, beta = parameters[:3]
    m, first, *sizes = np.exp(parameters[3:])
    catch, effort = series
    steps = np.arange(len(catch) + 1)
    since = steps[:, None] - steps
    arrivals = np.bincount(pulses, sizes, len(steps))
    fish = first * np.exp(-m * (steps + 1)) + np.tril(np.exp(-m * since)) @ arrivals
    fish -= np.tril(np.exp(-m * (since - 0.5)), -1)[:, :-1] @ catch
    return np.append(first, fish), np.exp(log_k - m / 2) * effort**alpha * fish[:-1] ** beta


def gaps(parameters, series, pulses, lognormal):
    fished = series[1] > 0
    expected, catch = predict(parameters, series, pulses)[1][fished], series[0, fished]
    return np.log(expected / catch) if lognormal else expected - catch


def minimise(start, free, series, pulses, lognormal, held=-1, level=0.0):
    def whole(values):
        parameters = start.copy()
        parameters[free] = values
        return parameters

    def residuals(values):
        pull = 100 * (np.log(predict(whole(values), series, pulses)[0][held]) - level) * (held >= 0)
        return np.append(gaps(whole(values), series, pulses, lognormal), pull)

    found = least_squares(residuals, start[free], xtol=1e-14, ftol=1e-14, gtol=1e-14)
    return whole(found.x), (found.fun[:-1] ** 2).sum()
