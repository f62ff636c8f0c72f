"""Plain twins of the kernels of BSM and CMSY++, with dense matrices and explicit momenta."""

import numpy as np

from procedures.estimators.bsm.kernels import WINDOW_SPACING


def log_normal(miss, variance):
    return -0.5 * np.sum(miss**2 / variance + np.log(variance))


def process_misses(model, position):
    states, errors, (r, k) = position[:-5:2], position[1:-5:2], np.exp(position[-5:-3])
    stock = np.exp(states)
    grown = stock + r * stock * (1 - stock) * np.minimum(1, 4 * stock)
    return states[1:] - np.log(np.maximum(grown - model.catch * np.exp(model.catch_sd * errors) / k, 0.01))[:-1]


def log_posterior(model, position):
    from scipy.interpolate import BSpline

    states, (_, log_k, log_q), (process, observation) = position[:-5:2], position[-5:-2], np.exp(position[-2:])
    total = log_normal(position[1:-5:2], 1) + log_normal(process_misses(model, position), 1 / process)
    seen = np.isfinite(model.log_index)
    total += log_normal((model.log_index - log_q - log_k - states)[seen], model.least_variance + 1 / observation)
    total += model.process_shape * np.log(process) + 2 * np.log(observation) - 0.01 * (process + observation)
    offset = position[-5:-2] - model.means
    total -= offset @ model.precision @ offset / 2
    free = np.isnan(model.start_variance)
    total += states[0] if free else log_normal(states[0] - model.start_mean, model.start_variance + 1 / process)
    walled = states if free else states[1:]
    total -= 5000 * np.sum((walled - np.clip(walled, np.log(0.011), model.log_highest)) ** 2)
    total -= 500 * np.sum(np.maximum(model.log_least_biomass - log_k - states, 0) ** 2)
    for state, window, table in zip(states[model.places], model.log_windows, model.window_tables, strict=True):
        if len(table):
            total += BSpline((np.arange(len(table) + 3) - 1.5) * WINDOW_SPACING, table, 2)(np.exp(state))
        else:
            total -= 50 * (state - np.clip(state, *window)) ** 2
    return total


def gradient(model, position):
    shifts = 1e-6 * np.eye(len(position))
    return np.array([log_posterior(model, position + h) - log_posterior(model, position - h) for h in shifts]) / 2e-6


def below_the_top(log_mass, blur):
    terms = log_mass - blur
    return terms.max(axis=1), np.maximum(terms - terms.max(axis=1, keepdims=True), -50)


def curvature_factor(curvatures, damping):
    """From the lower triangles, [draw, row, column]."""
    return np.linalg.cholesky(np.mean(curvatures, axis=0) + damping * np.eye(len(curvatures[0])))


def advance(density, start, factor, noise, chances, step, leaps):
    """`density` gives a position's log posterior and gradient, and `factor` is a plain Cholesky factor."""
    inverse, draws = np.linalg.inv(factor @ factor.T), [start]
    for normal, (size, length, luck) in zip(noise, chances, strict=True):
        position, momentum, stride = draws[-1], factor @ normal, step * (0.3 + 1.4 * size)
        before = density(position)[0] - momentum @ inverse @ momentum / 2
        for _ in range(min(int((1 + 3 * length) / step) + 1, leaps)):
            momentum = momentum + stride / 2 * density(position)[1]
            position = position + stride * inverse @ momentum
            momentum = momentum + stride / 2 * density(position)[1]
        after = density(position)[0] - momentum @ inverse @ momentum / 2
        draws.append(position if np.log(luck) < after - before else draws[-1])
    return np.array(draws[1:])
