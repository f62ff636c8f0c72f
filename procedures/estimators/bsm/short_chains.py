"""The loop's fit: one short chain for each replicate, run side by side."""

from collections.abc import Sequence

import numpy as np

from fishmse_common.lanes import LANES, aligned
from fishmse_common.settings import Array
from procedures.estimators.bsm.fit import FIRST_STEP, SHORT, find_mode, first_guess
from procedures.estimators.bsm.kernels import SHARED, Model, curvature_factor
from procedures.estimators.bsm.lane_kernels import BORDER, DIAGONAL, EDGES, FAR, NEAR, WIDTH, advance


def short_chains(models: Sequence[Model], randoms: Sequence[np.random.Generator]) -> Array:
    """For up to `LANES` models of one shape, the draws [model, position, draw] of a `Chain` on the budget `SHORT`."""
    model, steps = Model._make(map(side_by_side, zip(*models, strict=True))), np.full(LANES, FIRST_STEP)
    seen = draws = side_by_side([find_mode(each, first_guess(each))[None] for each in models])
    for stage, count in enumerate((*SHORT.warm_up, SHORT.draws)):
        if stage < len(SHORT.warm_up) - 1:
            factors = (curvature_factor(each, seen[..., lane].copy(), 0.0) for lane, each in enumerate(models))
            factor = side_by_side([*map(packed, factors)])
        noise, chances = np.empty((LANES, count, len(factor))), []
        for lane, random in enumerate(randoms):
            random.standard_normal(out=noise[lane])
            chances.append(random.random((count, 3)))
        noise[len(randoms) :] = noise[len(randoms) - 1]
        tuning = min(5 / count, 0.4) if stage < len(SHORT.warm_up) else 0.0
        draws = advance(model, draws[-1], factor, noise, side_by_side(chances), steps, SHORT.leaps, tuning)
        seen = draws[count // 4 :]
    return draws.T[: len(models)]


def side_by_side(values: Sequence[Array]) -> Array:
    """[..., lane], with the last repeated in any spare lanes."""
    given = np.array([*values, *[values[-1]] * (LANES - len(values))])
    together = aligned(given[0].size).view(given.dtype)
    together.T[:] = given.reshape(LANES, -1)
    return together.reshape(*given.shape[1:], LANES)


def packed(factor: Array) -> Array:
    """A `curvature_factor` in the rows that `lane_kernels` reads."""
    rows, band = np.zeros((len(factor), WIDTH)), len(factor) - SHARED
    rows[:, DIAGONAL], rows[:, BORDER:] = factor.diagonal(), factor[band : band + EDGES].T
    rows[1:band, NEAR], rows[2:band, FAR] = factor.diagonal(-1)[: band - 1], factor.diagonal(-2)[: band - 2]
    np.fill_diagonal(rows[band:, BORDER:], 0)
    return rows
