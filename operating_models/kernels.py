"""Compiled Baranov fishing. Arrays are [class, replicate] or [replicate]; rates are per season.

Replicates are the innermost, contiguous axis. They are taken `SPAN` at a time, as one vector that starts at replicate
r; or else by loops with no branches and unsigned indices, which LLVM vectorises. A `table` is from `rate_table`.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import overload

from fishmse_common.compiling import compiled
from fishmse_common.lanes import SPAN, Lanes, anywhere, multiply_add, power_of_two, read, span, where, write
from fishmse_common.settings import Array

BLOCK = 128  # Replicates solved together: few enough to stay in the first-level cache.
STEP_TOLERANCE = 1e-4  # Halley's method is cubic, so the error after so small a relative step is near 1e-12.
MAX_ITERATIONS = 200
EFFORT_TOLERANCE, MAX_ROUNDS, LEAPING_ROUNDS = 1e-9, 2000, 300
SMALLEST_QUOTA = 1e-290  # Below this, doubles have too few digits to iterate on, and the first guess stands.

_SERIES = tuple(1 / float(np.prod(np.arange(1, power + 1))) for power in range(11, -1, -1))
_inlined = numba.njit(error_model="numpy", forceinline=True)


@_inlined
def _survival(mortality: Lanes) -> Lanes:
    """exp(−mortality) to a relative 1e-14, as a polynomial: a call to libm could not be vectorised."""
    x = -min(mortality, 700.0)
    shifted = multiply_add(x, 1.4426950408889634, 6755399441055744.0)
    halvings = shifted - 6755399441055744.0
    rest = multiply_add(halvings, -1.9082149292705877e-10, multiply_add(halvings, -0.6931471803691238, x))
    total = _SERIES[0]
    for coefficient in _SERIES[1:]:
        total = multiply_add(total, rest, coefficient)
    return total * power_of_two(shifted)


NATURAL, SELECTIVITY, LANDED_WEIGHT, LIMIT, _UNFISHED, _AT_LIMIT, _POPE, _KIND = range(8)
_NEW, _REPEATED, _UNSELECTED = range(3)


def rate_table(natural: Array, selectivity: Array, landed_weight: Array, limit: Array) -> Array:
    """A season's rates as the kernels take them: [row, class, replicate], or [row, class] where replicates agree.

    `limit` is the highest F that pursuit of a quota can put on each class. A class that is selected like the one
    before it is marked, as it needs no exponential of its own.
    """
    given = natural, selectivity, landed_weight, limit
    table = np.empty((_KIND + 1, *np.broadcast_shapes(*(each.shape for each in given))))
    table[NATURAL], table[SELECTIVITY], table[LANDED_WEIGHT], table[LIMIT] = given
    table[_UNFISHED], table[_AT_LIMIT] = np.exp(-natural), np.exp(-limit)
    table[_POPE] = landed_weight * selectivity / (1 + 0.55 * natural)
    kinds = np.r_[_NEW, np.where((selectivity[1:] == selectivity[:-1]).all(axis=1), _REPEATED, _NEW)]
    table[_KIND] = np.where(selectivity.any(axis=1), kinds, _UNSELECTED)[:, None]
    return table.reshape(table.shape[:2]) if table.shape[2] == 1 else table


def _at(table: Array, row: int, c: int, r: int) -> Lanes:
    """A rate of class c. Each shape of table gets its own machine code."""
    return table[row, c] if table.ndim == 2 else read(table, row * table.shape[1] + c, r)


@overload(_at, inline="always")
def _compiled_at(table, row, c, r):  # type: ignore[no-untyped-def]
    if table.ndim == 2:
        return lambda table, row, c, r: table[row, c]
    return lambda table, row, c, r: read(table, row * table.shape[1] + c, r)


@_inlined
def _kind(table: Array, c: int) -> float:
    kind: float = table.flat[(_KIND * table.shape[1] + c) * (table.shape[-1] if table.ndim == 3 else 1)]
    return kind


@compiled
def solve_f(numbers: Array, table: Array, quota: Array, highest: Array) -> Array:
    """The F at which Baranov's equation lands `quota`, or `highest` if no lower F does.

    Halley steps inside a bracket. Each replicate stops on its own test, whatever its neighbours do.
    """
    classes, replicates = numbers.shape
    found = np.empty(replicates)
    for r in range(0, replicates, SPAN):
        wanted, most, landable = read(quota, 0, r), read(highest, 0, r), span(0)
        for c in range(classes):  # The first guess: Pope's approximation, with rational stand-ins for exp and log.
            landable += read(numbers, c, r) * _at(table, _POPE, c, r)
        harvest = min(wanted / max(landable, 1e-300), 1.4)
        f, low, high, moving = min(harvest / (1 - 0.55 * harvest), most), 0.0, np.inf, ~(wanted < SMALLEST_QUOTA)
        for _ in range(MAX_ITERATIONS):
            rate = slope = curve = left = span(0)  # Landings per unit of F, and two derivatives of that.
            for c in range(classes):
                if _kind(table, c) == _UNSELECTED:
                    continue
                selected = _at(table, SELECTIVITY, c, r)
                if _kind(table, c) == _NEW:
                    left = _survival(f * selected)
                alive = left * _at(table, _UNFISHED, c, r)
                inverse = 1 / multiply_add(f, selected, _at(table, NATURAL, c, r))
                mean = (1 - alive) * inverse  # Mean survival over the season, and its two derivatives in Z.
                mean_slope = (alive - mean) * inverse
                mean_curve = multiply_add(-2.0, mean_slope, -alive) * inverse
                biomass = read(numbers, c, r) * (_at(table, LANDED_WEIGHT, c, r) * selected)
                rate = multiply_add(biomass, mean, rate)
                slope = multiply_add(biomass * selected, mean_slope, slope)
                curve = multiply_add(biomass * selected * selected, mean_curve, curve)
            excess = f * rate - wanted
            low, high = where(excess < 0, f, low), where(excess < 0, high, f)
            inverse = 1 / max(rate + f * slope, 1e-300)
            newton = min(-excess * inverse, 1e100)  # In an empty sea it would be infinite.
            bend = 1 + 0.5 * newton * ((2 * slope + f * curve) * inverse)
            step = min(f + newton / where(bend > 0.05, bend, 0.05), most)
            inside = (step >= low) & (step <= high)
            step = where(inside, step, 0.5 * (low + min(high, most)))
            f, moving = where(moving, step, f), moving & ~(inside & (abs(step - f) <= STEP_TOLERANCE * f))
            if not anywhere(moving):
                break
        else:
            raise ArithmeticError("no F was found for a quota")
        write(found, 0, r, f)
    return found


@compiled
def fish(numbers: Array, table: Array, f: Array, limited: bool) -> tuple[Array, Array, Array]:
    """Fish for a season at `f`, with no class above its limit if `limited`: survivors, landings and the F met.

    Under a limit, that is the F of the most heavily fished class, over the highest selectivity. The survivors start
    with a spare row, so that they can grow a year older without being moved.
    """
    classes, replicates = numbers.shape
    survivors, landings, met = np.empty((classes + 1, replicates)), np.empty(replicates), np.empty(replicates)
    for r in range(0, replicates, SPAN):
        applied = read(f, 0, r)
        landed = peak = highest = left = span(0)
        for c in range(classes):
            before, selected = read(numbers, c, r), _at(table, SELECTIVITY, c, r)
            if _kind(table, c) == _UNSELECTED:
                write(survivors, c + 1, r, before * _at(table, _UNFISHED, c, r))
                continue
            fishing, limit = applied * selected, _at(table, LIMIT, c, r) if limited else np.inf
            if _kind(table, c) == _NEW:
                left = _survival(fishing)
            alive = where(fishing > limit, _at(table, _AT_LIMIT, c, r), left) * _at(table, _UNFISHED, c, r)
            fishing = min(fishing, limit)
            share = fishing * (1 - alive) / (fishing + _at(table, NATURAL, c, r))
            write(survivors, c + 1, r, before * alive)
            landed += before * _at(table, LANDED_WEIGHT, c, r) * share
            peak, highest = max(peak, fishing), max(highest, selected)
        write(landings, 0, r, landed)
        write(met, 0, r, peak / (highest + 1e-300) if limited else applied)
    return survivors, landings, met


@compiled
def weigh(numbers: Array, weight: Array) -> Array:
    """Σ numbers·weight over classes. The weights' last axis is the replicate, or has length 1."""
    classes, replicates = numbers.shape
    total = np.zeros(replicates)
    for c in range(classes):
        each = weight[c, 0]
        if weight.shape[1] > 1:
            for r in range(replicates):
                total[r] += numbers[c, r] * weight[c, r]
        elif each != 0:
            for r in range(replicates):
                total[r] += numbers[c, r] * each
    return total


@compiled
def survive(numbers: Array, table: Array, f: Array, limited: bool, elapsed: float) -> Array:
    """The numbers left when the share `elapsed` of a season fished at `f` has gone."""
    classes, replicates = numbers.shape
    left = np.empty((classes, replicates))
    for c in range(classes):
        for r in range(0, replicates, SPAN):
            fishing, limit = read(f, 0, r) * _at(table, SELECTIVITY, c, r), _at(table, LIMIT, c, r)
            total = min(fishing, limit if limited else np.inf) + _at(table, NATURAL, c, r)
            write(left, c, r, read(numbers, c, r) * _survival(elapsed * total))
    return left


@compiled
def transform(matrix: Array, numbers: Array) -> Array:
    """Σ matrix[to, from]·numbers[from] for each replicate. The matrix's last axis is the replicate, or has length 1.

    BLAS would round a replicate's sums differently according to its place in the batch.
    """
    rows, classes, shared = matrix.shape[0], matrix.shape[1], matrix.shape[2] == 1
    replicates = numbers.shape[1]
    result = np.zeros((rows, replicates))
    for block in range(0, replicates, 4 * BLOCK):
        first, size = np.uint64(block), np.uint64(min(4 * BLOCK, replicates - block))
        for row in range(rows):
            for c in range(classes):
                share = matrix[row, c, 0]
                if not shared:
                    for i in range(size):
                        result[row, first + i] += matrix[row, c, first + i] * numbers[c, first + i]
                elif share != 0:
                    for i in range(size):
                        result[row, first + i] += share * numbers[c, first + i]
    return result


@compiled
def expose(numbers: Array, table: Array, f: Array, limited: bool) -> Array:
    """F times the mean numbers over the season, with F lowered where a class is at its limit."""
    classes, replicates = numbers.shape
    exposed = np.empty((classes, replicates))
    for c in range(classes):
        for r in range(0, replicates, SPAN):
            selected, limit = _at(table, SELECTIVITY, c, r), _at(table, LIMIT, c, r)
            met = min(read(f, 0, r), limit / (selected + 1e-300)) if limited else read(f, 0, r)
            total = met * selected + _at(table, NATURAL, c, r)
            write(exposed, c, r, met * read(numbers, c, r) * (1 - _survival(total)) / total)
    return exposed


@compiled
def solve_efforts(
    numbers: Array,
    natural: Array,
    gears: Array,
    catchability: Array,
    quotas: Array,
    limits: Array,
    capacity: Array,
    layout: tuple[Any, Any, Any, Any, Any],
) -> tuple[Array, Array, Array]:
    """The efforts of fleets that share stocks: [fleet, replicate]. Then the effort that would use each quota, and the
    share of the landable catch that is kept: both [fleet, quota, replicate].

    The stocks' classes follow one another in `numbers`. `gears` is [3, gear, class, replicate]: per unit of F, the
    deaths, the weight landable, and the deaths spared if none of it is kept. `catchability` is [fleet, stock,
    replicate]. `quotas`, and `limits` on effort, are [fleet, quota, replicate], and infinite where there is none.
    `layout` has each stock's first class and its quota; each fleet's gear for each stock, or −1; which quotas each
    fleet heeds; and whether it stops at the first of those (−1), at the last (1), or heeds none (0).

    It is the fixed point of effort = quota / catch rate, from zero effort, with Aitken's leap every third round. Each
    replicate stops on its own test, whatever its neighbours do.
    """
    starts, quota_of, gear_of, heeds, sides = layout
    (fleets, groups, replicates), kinds = quotas.shape, gears.shape[1]
    effort, needed, kept = np.zeros((fleets, replicates)), np.zeros(quotas.shape), np.ones(quotas.shape)
    spares = np.zeros(len(quota_of), np.bool_)
    for s in range(len(quota_of)):
        spares[s] = gears[2, :, starts[s] : starts[s + 1]].any()
    f, put_back, rate = np.empty((kinds, BLOCK)), np.empty((kinds, BLOCK)), np.empty((kinds, BLOCK))
    rates, steps = np.empty((fleets, groups, BLOCK)), np.empty((fleets, BLOCK))
    total, chosen, change, moving = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK)
    for block in range(0, replicates, BLOCK):
        first, size = np.uint64(block), np.uint64(min(BLOCK, replicates - block))
        moving[:], steps[:] = 1.0, 0.0
        for done in range(MAX_ROUNDS):
            rates[:], change[:] = 0.0, 0.0
            for s in range(len(quota_of)):
                f[:], put_back[:], rate[:], used = 0.0, 0.0, 0.0, gear_of[:, s].max() + 1
                for fleet in range(fleets):
                    g = gear_of[fleet, s]
                    if g >= 0:
                        q, level, share = catchability[fleet, s], effort[fleet], kept[fleet, quota_of[s]]
                        for i in range(size):
                            f[g, i] += q[first + i] * level[first + i]
                            put_back[g, i] += q[first + i] * level[first + i] * (1 - share[first + i])
                for c in range(starts[s], starts[s + 1]):
                    for i in range(size):
                        total[i] = natural[c, first + i]
                    for g in range(used):
                        for i in range(size):
                            total[i] += f[g, i] * gears[0, g, c, first + i]
                        if spares[s]:
                            for i in range(size):
                                total[i] -= put_back[g, i] * gears[2, g, c, first + i]
                    for i in range(0, min(BLOCK, replicates - block), SPAN):
                        z = read(total, 0, i)
                        write(total, 0, i, read(numbers, c, block + i) * (1 - _survival(z)) / z)
                    for g in range(used):
                        for i in range(size):
                            rate[g, i] += total[i] * gears[1, g, c, first + i]
                for fleet in range(fleets):
                    g = gear_of[fleet, s]
                    if g >= 0:
                        q, summed = catchability[fleet, s], rates[fleet, quota_of[s]]
                        for i in range(size):
                            summed[i] += q[first + i] * rate[g, i]

            for fleet in range(fleets):
                side, level = sides[fleet], effort[fleet]
                chosen[:] = -np.inf
                for group in range(groups):
                    quota, limit, own, need = (
                        quotas[fleet, group],
                        limits[fleet, group],
                        rates[fleet, group],
                        needed[fleet, group],
                    )
                    for i in range(size):
                        r = first + i
                        found = min(quota[r] / own[i] if own[i] > 0 else np.inf, limit[r])
                        need[r] = found if moving[i] > 0 else need[r]
                        counts = heeds[fleet, group] & (found < np.inf)
                        chosen[i] = max(chosen[i], side * found) if counts else chosen[i]
                leaps = done % 3 == 2 and done < LEAPING_ROUNDS
                for i in range(size):
                    r = first + i
                    wanted = min(side * chosen[i] if chosen[i] > -np.inf else 1.0, capacity[fleet])
                    step = wanted - level[r]
                    ratio = step / steps[fleet, i]
                    leap = step * ratio / (1 - ratio) if leaps & (ratio > 0) & (ratio < 0.99) else 0.0
                    change[i] = max(change[i], abs(step) / (wanted + 1e-300))
                    leap = leap if abs(step) > EFFORT_TOLERANCE * wanted else 0.0
                    level[r] = min(max(wanted + leap, 0.0), capacity[fleet]) if moving[i] > 0 else level[r]
                    steps[fleet, i] = step
                for group in range(groups):
                    quota, own, share = quotas[fleet, group], rates[fleet, group], kept[fleet, group]
                    for i in range(size):
                        r = first + i
                        now = quota[r] / (own[i] * level[r]) if own[i] * level[r] > quota[r] else 1.0
                        change[i] = max(change[i], abs(now - share[r]))
                        share[r] = now if moving[i] > 0 else share[r]
            for i in range(size):
                moving[i] = moving[i] if change[i] > EFFORT_TOLERANCE else 0.0
            if moving[:size].sum() == 0:
                break
    return effort, needed, kept
