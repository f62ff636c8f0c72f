"""Compiled scoring. Series are [projection year, replicate], and the replicate is the innermost loop."""

import math

import numpy as np
from numpy.typing import NDArray

from fishmse_common.compiling import compiled
from fishmse_common.lanes import SPAN, read, span, total, where, write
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
            one, other, count = flags[min(row, 3), year], flags[row - 2 * (row == 4), year], np.uint32(0)
            for r in range(len(one)):
                count = np.uint32(count + np.uint32(one[r] & other[r]))
            counts[row, year] = count
    return counts


@compiled
def score_period(series: tuple[Array, ...], flags: Flags, counts: Array, points: Array, first: int, out: Array) -> None:
    """Each replicate's part in the scores of `ROWS`, over a period that starts with projection year `first`.

    `series` are SSB, catch, F, log biomass, the quota and what was caught of it, and where it was capped or failed.
    They hold the period alone; `flags` and `counts` start with the history's last year.
    """
    ssb, catch, f, logs, quota, caught, capped, failed = series
    rows, years, last = flags.shape[1], len(ssb), first + len(ssb) - 1
    steps = years - 1 if years > 1 else np.nan
    for kind in range(2):
        worst, decided = first, (capped, failed)[kind]
        for year in range(first, last + 1):
            worst = year if counts[kind, year] > counts[kind, worst] else worst
        for r in range(0, ssb.shape[1], SPAN):
            below, marked, decisions = span(0), span(0), 0
            for year in range(first, last + 1):
                below += read(flags, kind * rows + year, r)
                if not np.isnan(decided[year - first, 0]):
                    marked, decisions = marked + read(decided, year - first, r), decisions + 1
            write(out, 3 * kind, r, below / years)
            write(out, 3 * kind + 1, r, min(below, 1))
            write(out, 3 * kind + 2, r, read(flags, kind * rows + worst, r))
            write(out, 6 + kind, r, marked / decisions)

    for r in range(0, ssb.shape[1], SPAN):
        landed = changes = spawners = pressure = green = swings = offered = taken = reached = rebuilt = span(0)
        lowest = span(np.inf)
        for year in range(1, last + 1):
            reached = max(reached, read(flags, 2 * rows + year, r))
            rebuilt += reached
        for row in range(years):
            before, now = max(row - 1, 0), read(catch, row, r)
            landed, lowest, changes = landed + now, min(lowest, now), changes + abs(now - read(catch, before, r))
            spawners, pressure = spawners + read(ssb, row, r), pressure + read(f, row, r)
            green += read(flags, 2 * rows + first + row, r) * read(flags, 3 * rows + first + row, r)
            swing = read(logs, row, r) - read(logs, before, r)
            swings, offered, taken = swings + swing * swing, offered + read(quota, row, r), taken + read(caught, row, r)
        b0, fmsy, msy, bmsy = read(points, 0, r), read(points, 2, r), read(points, 3, r), read(points, 4, r)
        write(out, 8, r, landed / years)
        write(out, 9, r, spawners / years)
        write(out, 10, r, pressure / (years * fmsy))
        write(out, 11, r, green / years)
        write(out, 12, r, where(abs(landed / years) <= 0, 0 * steps, changes / steps / (landed / years)))
        write(out, 13, r, math.sqrt(swings / steps))
        write(out, 14, r, where(abs(offered) <= 0, 1.0, taken / offered))
        write(out, 15, r, landed / (years * msy))
        write(out, 16, r, spawners / years / b0)
        write(out, 17, r, spawners / years / bmsy)
        write(out, 18, r, where(lowest < CLOSED * msy, 1.0, 0.0))
        write(out, 19, r, where(lowest < LOW_CATCH * msy, 1.0, 0.0))
        write(out, 20, r, reached)
        write(out, 21, r, last - rebuilt)
        write(out, 22, r, read(out, 2, r))


@compiled
def means_and_errors(values: Array) -> Array:
    """Each row's mean, and the standard error of that, [2, row]."""
    rows, size = values.shape
    found, ones = np.empty((2, rows)), np.ones(size)
    for row in range(rows):
        sums = squares = span(0)
        for r in range(0, size, SPAN):
            sums += read(values, row, r)
        mean = found[0, row] = total(sums) / size
        for r in range(0, size, SPAN):
            gap = (read(values, row, r) - mean) * read(ones, 0, r)
            squares += gap * gap
        found[1, row] = math.sqrt(total(squares) / (size * (size - 1))) if size > 1 else np.nan
    return found


@compiled
def to_single(values: Array, single: NDArray[np.float32], means: Array) -> None:
    """Copy a series into single precision, and take each year's mean on the way."""
    for year in range(len(values)):
        sums = span(0)
        for r in range(0, values.shape[1], SPAN):
            write(single, year, r, read(values, year, r))
            sums += read(values, year, r)
        means[year] = total(sums) / values.shape[1]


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
        points, below, count = quantiles_of_sorted(ordered, around), np.zeros(size, np.int32), 0
        middle = np.float32(points[0, 0])
        for year in range(years):
            for r in range(size):
                below[r] += np.int32(values[year, r] <= middle)
        for r in range(size):
            count += below[r]
        slope = (points[2, 0] - points[1, 0]) / (2 * reach * years)
        for r in range(size):
            out[place, r] = points[0, 0] + (count / size - below[r]) * slope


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
            both = np.uint32(0)
            for r in range(count if column == row or shares[row] * shares[column] else 0):
                both = np.uint32(both + np.uint32(below[row, r] & below[column, r]))
            shares[row] = both / count if column == row else shares[row]
            together[row, column] = together[column, row] = both / count - shares[row] * shares[column]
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
