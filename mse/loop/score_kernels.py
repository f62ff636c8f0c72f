"""Compiled scoring. Series are [projection year, replicate], and the replicate is the innermost loop."""

import numpy as np
from numpy.typing import NDArray

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array

Flags = NDArray[np.bool_]
CLOSED, LOW_CATCH = 0.01, 0.1
"""Shares of MSY."""
ROWS = (
    *("risk1", "risk2", "risk3", "collapse_risk1", "collapse_risk2", "collapse_risk3", "cap_bound", "failed_share"),
    *("catch", "ssb", "f_fmsy", "kobe_green", "catch_variability", "iav", "quota_caught", "yield_msy", "ssb_b0"),
    *("ssb_bmsy", "closure_risk", "low_catch_risk", "rebuild_chance", "rebuild_years", "risk3_corrected"),
)
"""The scores that `score_period` gives, in order."""
_COUNT = len(ROWS)


@compiled
def mark(ssb: Array, f: Array, points: Array, flags: Flags) -> None:
    """Fold a stock into `flags`: any below Blim, any collapsed, all at or above BMSY, all at or below FMSY.

    `points` are b0, r0, fmsy, msy, bmsy, blim and collapse, [7, replicate].
    """
    for year in range(len(ssb)):
        for r in range(ssb.shape[1]):
            flags[0, year, r] |= ssb[year, r] < points[5, r]
        for r in range(ssb.shape[1]):
            flags[1, year, r] |= ssb[year, r] < points[6, r]
        for r in range(ssb.shape[1]):
            flags[2, year, r] &= ssb[year, r] >= points[4, r] * (1 - 1e-9)
        for r in range(ssb.shape[1]):
            flags[3, year, r] &= f[year, r] <= points[2, r] * (1 + 1e-9)


@compiled
def count_flags(flags: Flags) -> Array:
    """The replicates with each flag, and then with both of the last two: [5, year]."""
    counts = np.zeros((5, flags.shape[1]))
    for year in range(flags.shape[1]):
        for row in range(5):
            one, other, total = flags[min(row, 3), year], flags[row - 2 * (row == 4), year], np.uint32(0)
            for r in range(len(one)):
                total = np.uint32(total + np.uint32(one[r] & other[r]))
            counts[row, year] = total
    return counts


@compiled
def score_period(
    series: tuple[Array, ...], flags: Flags, counts: Array, points: Array, first: int, last: int, out: Array
) -> None:
    """Each replicate's part in the scores of `ROWS`, over the years from row `first` up to `last`.

    `series` are SSB, catch, F, log biomass, the quota and what was caught of it, and where it was capped or failed.
    """
    ssb, catch, f, logs, quota, caught, capped, failed = series
    size, years = ssb.shape[1], last - first
    for row in range(_COUNT):
        for r in range(size):
            out[row, r] = 0
    for kind in range(2):
        total, worst, decisions = out[3 * kind], first, 0
        for year in range(first, last):
            worst = year if counts[kind, year] > counts[kind, worst] else worst
            for r in range(size):
                total[r] += flags[kind, year, r]
            decided = (capped, failed)[kind][year]
            if not np.isnan(decided[0]):
                decisions += 1
                for r in range(size):
                    out[6 + kind, r] += decided[r]
        for r in range(size):
            out[3 * kind + 1, r], out[3 * kind + 2, r] = total[r] > 0, flags[kind, worst, r]
            total[r], out[6 + kind, r] = total[r] / years, out[6 + kind, r] / decisions

    landed, spawners, pressure, green, changes, swings, taken = (
        out[8],
        out[9],
        out[10],
        out[11],
        out[12],
        out[13],
        out[14],
    )
    offered, lowest, reached, rebuilt = np.zeros(size), np.zeros(size), out[20], out[21]
    for year in range(last):
        for r in range(size):
            reached[r] = 1.0 if flags[2, year, r] else reached[r]
            rebuilt[r] += reached[r]
    for year in range(first, last):
        before = max(year - 1, first)
        for r in range(size):
            landed[r] += catch[year, r]
            lowest[r] = catch[year, r] if year == first or catch[year, r] < lowest[r] else lowest[r]
            changes[r] += abs(catch[year, r] - catch[before, r])
        for r in range(size):
            spawners[r] += ssb[year, r]
            pressure[r] += f[year, r]
        for r in range(size):
            green[r] += flags[2, year, r] & flags[3, year, r]
        for r in range(size):
            swings[r] += (logs[year, r] - logs[before, r]) ** 2
        for r in range(size):
            offered[r] += quota[year, r]
            taken[r] += caught[year, r]
    b0, fmsy, msy, bmsy, steps = points[0], points[2], points[3], points[4], years - 1 if years > 1 else np.nan
    for r in range(size):
        out[15, r], landed[r] = landed[r] / (years * msy[r]), landed[r] / years
    for r in range(size):
        changes[r] = changes[r] / steps / landed[r] if landed[r] != 0 else 0 * steps
    for r in range(size):
        spawners[r] /= years
        out[16, r], out[17, r] = spawners[r] / b0[r], spawners[r] / bmsy[r]
    for r in range(size):
        pressure[r], green[r] = pressure[r] / (years * fmsy[r]), green[r] / years
    for r in range(size):
        swings[r], taken[r] = np.sqrt(swings[r] / steps), taken[r] / offered[r] if offered[r] != 0 else 1.0
    for r in range(size):
        out[18, r], out[19, r] = lowest[r] < CLOSED * msy[r], lowest[r] < LOW_CATCH * msy[r]
    for r in range(size):
        rebuilt[r], out[22, r] = last - rebuilt[r], out[2, r]


@compiled
def quantiles_of_sorted(ordered: NDArray[np.float32], levels: Array) -> Array:
    """Linear quantiles of each row, [level, row]. One sort is faster than `np.quantile`'s partitions."""
    found = np.empty((len(levels), len(ordered)))
    for place in range(len(levels)):
        position = levels[place] * (ordered.shape[1] - 1)
        for row in range(len(ordered)):
            low, high = ordered[row, int(position)], ordered[row, int(np.ceil(position))]
            found[place, row] = low + position % 1 * (np.float64(high) - low)
    return found


@compiled
def percentile_parts(values: NDArray[np.float32], ordered: NDArray[np.float32], levels: Array, out: Array) -> None:
    """Percentiles over years and replicates, plus each replicate's influence on them, [level, replicate].

    Their errors then come as a mean's do (Woodruff 1952). `ordered` holds the same values in one sorted row.
    """
    years, size = values.shape
    reach = min(0.04, 0.5 / np.sqrt(size))
    around = np.empty(3)
    for place in range(len(levels)):
        around[0], around[1], around[2] = levels[place], levels[place] - reach, levels[place] + reach
        points, below, total = quantiles_of_sorted(ordered, around), np.zeros(size), 0
        middle = np.float32(points[0, 0])
        for year in range(years):
            for r in range(size):
                below[r] += values[year, r] <= middle
        for r in range(size):
            total += int(below[r])
        slope = (points[2, 0] - points[1, 0]) / (2 * reach * years)
        for r in range(size):
            out[place, r] = points[0, 0] + (total / size - below[r]) * slope


@compiled
def worst_year(below: Flags, normal: Array) -> tuple[float, float, float]:
    """Of the largest yearly share of flags: its SD over seeds, its value less its bias, and the error of that.

    It is a parametric bootstrap on `normal` draws, [year, draw]. Noise has spread the years' shares, so they are first
    drawn towards their mean until what is left of the spread is what noise cannot explain. A plain bootstrap finds too
    little bias where the years are alike.
    """
    years, count = below.shape
    together, shares = np.zeros((years, years)), np.zeros(years)
    for row in range(years):
        for column in range(row, -1, -1):
            total = np.uint32(0)
            for r in range(count if column == row or shares[row] * shares[column] else 0):
                total = np.uint32(total + np.uint32(below[row, r] & below[column, r]))
            shares[row] = total / count if column == row else shares[row]
            together[row, column] = together[column, row] = total / count - shares[row] * shares[column]
    most = mean = noise = spread = 0.0
    for row in range(years):  # Loops, as array expressions take seconds to compile.
        most, mean = max(most, shares[row]), mean + shares[row] / years
        for column in range(years):
            noise += together[row, column] * ((row == column) - 1 / years) / count
    if count < 2:
        return np.nan, most, np.nan
    bias, narrowing, draws = 0.0, 1.0, normal.shape[1]
    if 0 < most < 1 and years > 1:
        for row in range(years):
            spread += (shares[row] - mean) ** 2
        kept = np.sqrt(max(1 - noise / max(spread, 1e-30), 0.0))
        lower, drawn, own = np.zeros((years, years)), np.zeros(draws), np.zeros(draws)
        for row in range(years):
            likely = mean + (shares[row] - mean) * kept
            for draw in range(draws):
                own[draw] = likely
            for column in range(row + 1):  # Cholesky's factor of the years' correlations.
                scale = np.sqrt(max(together[row, row] * together[column, column], 1e-60))
                rest = 1 + 1e-6 if column == row else together[row, column] / scale
                for earlier in range(column):
                    rest -= lower[row, earlier] * lower[column, earlier]
                lower[row, column] = np.sqrt(rest) if column == row else rest / lower[column, column]
                weight = np.sqrt(likely * (1 - likely) / count) * lower[row, column]
                for draw in range(draws):
                    own[draw] += weight * normal[column, draw]
            for draw in range(draws):
                drawn[draw] = max(drawn[draw], own[draw]) if row else own[draw]
        top, squares = mean + (most - mean) * kept, 0.0
        for draw in range(draws):
            bias, squares = bias + (drawn[draw] - top) / draws, squares + (drawn[draw] - top) ** 2 / draws
        narrowing = min(np.sqrt((squares - bias**2) * count / (top * (1 - top))), 1.0)
    plain = np.sqrt(most * (1 - most) / (count - 1))
    return narrowing * plain, min(max(most - bias, mean), most), np.sqrt(narrowing) * plain
