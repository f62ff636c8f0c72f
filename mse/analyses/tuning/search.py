"""Searching for the most yield within a risk limit. A candidate that could not be run has NaN for both.

Any other statistic that is maximised takes the place of yield here, and other objectives are folded into risk.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.analyses.tuning.parameters import TuningParameter

Point = tuple[float, ...]
"""A value for each parameter."""

SCAN = 11
MOST_ROUNDS = 14
EVERY_WHOLE_NUMBER = 30  # A whole-number range no wider than this is tried in full.
YIELD_TOLERANCE = 2e-3  # A gap is not split for less than this share of the best yield.
_RISK_TOLERANCE = 5e-4
_SPLITS_A_ROUND = 4
_NARROWEST_DIP = 0.01  # Of the range. Narrower dips in risk are taken for noise.


def within(risk: Array | float, limit: float) -> NDArray[np.bool_]:
    """Whether risks meet the limit, whatever rounding a weighted mean has added."""
    return np.asarray(np.less_equal(risk, limit * (1 + 1e-9)))


def ranked(risks: Array, yields: Array, limit: float) -> NDArray[np.intp]:
    """Candidates from the best down: those within the limit by yield, then the others by risk, then the failed."""
    return np.lexsort((risks, -yields, np.where(within(risks, limit), 0, risks)))


def scan(parameter: TuningParameter) -> list[float]:
    """The values tried first, which include both ends."""
    if parameter.whole and parameter.high - parameter.low <= EVERY_WHOLE_NUMBER:
        return list(range(round(parameter.low), round(parameter.high) + 1))
    return list(dict.fromkeys(parameter.value(position) for position in np.linspace(0, 1, SCAN).tolist()))


def refinements(
    parameter: TuningParameter,
    values: Sequence[float],
    risks: Array,
    yields: Array,
    limit: float,
    tolerance: float = YIELD_TOLERANCE,
) -> list[float]:
    """A value in each gap between the sorted values that could hold a better one. None left means done."""
    positions = np.array([parameter.position(value) for value in values])
    widths, best = np.diff(positions), ranked(risks, yields, limit)[0]
    most_yield = _hope(yields)
    least_risk = np.where(widths > _NARROWEST_DIP, -_hope(-risks), np.fmin(risks[:-1], risks[1:]))
    if within(risks[best], limit):
        promising, promise = (
            within(least_risk, limit) & (most_yield > yields[best] * (1 + np.sign(yields[best]) * tolerance)),
            most_yield,
        )
    else:
        promising, promise = within(least_risk, limit) | (least_risk < risks[best] - _RISK_TOLERANCE), -least_risk
    wanted = []
    for gap in np.argsort(-promise, kind="stable"):
        if promising[gap]:
            shares = crossing(risks[gap], risks[gap + 1], limit), 0.5
            inside = (parameter.value(float(positions[gap] + share * widths[gap])) for share in shares)
            wanted += [value for value in inside if value not in values][:1]
    return wanted[:_SPLITS_A_ROUND]


def crossing(first: float, second: float, limit: float) -> float:
    """How far across a gap risk should pass the limit, kept off the ends so that the gap shrinks. Else the middle.

    The root of risk is nearer a straight line than risk is.
    """
    if not (first < limit < second or second < limit < first):
        return 0.5
    return float(np.clip((limit**0.5 - first**0.5) / (second**0.5 - first**0.5), 0.15, 0.85))


def _hope(heights: Array) -> Array:
    """How high a curve might be in each gap: its higher end, and beside a peak as much again as the peak stands out."""
    padded = np.r_[np.nan, heights, np.nan]
    before, after = heights - padded[:-2], heights - padded[2:]
    peak = ~(before < 0) & ~(after < 0)
    tops = heights + np.where(peak, np.nan_to_num(np.fmax(before, after)), 0)
    return np.asarray(np.fmax(tops[:-1], tops[1:]))


def evolve(
    parameters: Sequence[TuningParameter],
    score: Callable[[list[Point]], tuple[Array, Array]],
    limit: float,
    budget: int,
    seed: int,
) -> None:
    """Differential evolution over several parameters, giving `score` at most `budget` points, a generation at a time.

    `score` gives risks and yields, and keeps what it is asked. A Latin hypercube comes first. Most of the rest is spent
    at the limit. The remainder draws out the Pareto front, at other limits and with none.
    """
    from scipy.optimize import differential_evolution
    from scipy.stats import qmc

    generator, size = np.random.default_rng(seed), max(5, min(6 * len(parameters), budget // 10))
    tried: dict[Point, tuple[Array, float, float]] = {}

    def scored(positions: Array) -> tuple[Array, Array]:
        points = [
            tuple(parameter.value(at) for parameter, at in zip(parameters, row, strict=True))
            for row in positions.tolist()
        ]
        risks, yields = score(points)
        tried.update(zip(points, zip(positions.copy(), risks, yields, strict=True), strict=True))
        return risks, yields

    def loss(positions: Array, level: float) -> Array:
        risks, yields = scored(positions.T)
        shortfall = -yields / (1 - np.minimum(yields, 0))  # Under 1, for a statistic below zero too.
        return np.where(within(risks, level), shortfall, np.nan_to_num(1 + risks, nan=3))

    # The box reaches past both ends, so that the ends themselves get tried.
    box = (-0.05, 1.05)
    scored(box[0] + (box[1] - box[0]) * qmc.LatinHypercube(len(parameters), seed=generator).random(budget // 5))
    for level, share in ((limit / 2, 0.3), (2 * limit, 0.4), (4 * limit, 0.47), (1.0, 0.54), (limit, 1.0)):
        positions, risks, yields = (np.array(column) for column in zip(*tried.values(), strict=True))
        generations = int(share * budget - len(tried)) // size
        if generations > 0 and len(tried) >= 5:
            differential_evolution(
                loss,
                [box] * len(parameters),
                args=(level,),
                init=positions[ranked(risks, yields, level)[:size]],
                maxiter=generations,
                tol=0,
                recombination=0.9,
                seed=generator,
                polish=False,
                updating="deferred",
                vectorized=True,
            )
