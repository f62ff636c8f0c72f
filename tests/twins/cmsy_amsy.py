"""The kernels of CMSY and AMSY in plain NumPy and double precision, with every trial at once."""

import numpy as np


def _errors(pool, offsets, pairs):
    return pool[offsets[..., None] + np.arange(pairs)].astype(float)


def _production(r, level):
    return r * level * (1 - level) * np.minimum(1, 4 * level)


def viable_paths(r, inverse_k, starts, catch, position, windows, growth_noise, catch_noise, offsets):
    """Arrays are [start, trial, year, pair]."""
    growth, error = _errors(growth_noise, offsets[..., 0], len(r)), _errors(catch_noise, offsets[..., 1], len(r))
    paths = np.empty(growth.shape)
    paths[:, :, 0] = starts[:, None]
    for year in range(len(catch) - 1):
        level = paths[:, :, year]
        change = _production(r, level) * growth[:, :, year] - catch[year] * inverse_k * error[:, :, year]
        paths[:, :, year + 1] = np.maximum(level + change, 0)
    viable = (paths[:, :, 1:] >= 0.01).all(axis=2)
    for year, (low, high) in zip((position, -1), windows, strict=True):
        viable &= (low <= paths[:, :, year]) & (paths[:, :, year] <= high)
    start, trial, pair = np.nonzero(viable & (viable.cumsum(axis=1) == 1))
    return pair, paths[start, trial, :, pair]


def passing_trials(r, inverse_k, index, position, window, filters, index_noise, process_noise, offsets):
    """Arrays are [trial, year, pair]."""
    seen = index[:, None].astype(float) * inverse_k
    biomass = seen * _errors(index_noise, offsets[..., 0], len(r))
    grown = (biomass + _production(r, biomass)) * _errors(process_noise, offsets[..., 1], len(r))
    catch = grown[:, :-1] - seen[1:]
    for year in range(1, len(index) - 1):
        catch[:, year] = catch[:, max(year - 2, 0) : year + 1].mean(axis=1)
    f_fmsy = (2 * catch / (r * seen[:-1]))[:, :-1]
    passes = ((catch >= filters[0]) & (catch / biomass[:, :-1] <= filters[1]) & (catch / (r / 4) <= filters[2])).all(1)
    passes &= ((filters[3] <= f_fmsy) & (f_fmsy <= filters[4])).all(axis=1)
    passes &= (window[0] <= biomass[:, position]) & (biomass[:, position] <= window[1])
    trial, pair = np.nonzero(passes)
    return pair, biomass[trial, :, pair], catch[trial, :, pair]
