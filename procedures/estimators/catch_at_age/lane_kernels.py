"""The cost, gradient and information of `sca` for `LANES` replicates at once. `Model` is its twin, and explains it.

The last axis of every array is the lane. Derivatives are kept for two years only, and reach no further than the newest
recruitment, so that they stay in the processor's cache.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from fishmse_common.compiling import compiled
from fishmse_common.lanes import LANES, Lanes, exp, if_above, load, log, spread, store
from fishmse_common.settings import Array
from procedures.estimators.catch_at_age.dynamics import EARLIER_CATCH_SD, SHORTFALL_SD
from procedures.estimators.catch_at_age.kernels import HIGHEST_F, LEAST_SHARE
from procedures.estimators.catch_at_age.model import INDEX_SD, INDEX_SD_WEIGHT
from procedures.settings import Years

_LOG_19, _LOG_2 = math.log(19), math.log(2)
_ZERO: Any = np.int64(0)
"""With a literal, numba would compile each part that it is passed to twice."""

_part = register_jitable(_nrt=False, error_model="numpy")
"""For a part of a kernel that makes no array, and so need not count references to the many that it is passed."""


class Stocks(NamedTuple):
    """What is known. Anything that was not observed has a weight of zero."""

    m: Array
    fecundity: Array
    catch_weight: Array
    unfished: Array
    traits: Array
    """Unfished SSB per recruit, steepness, recruitment SD, and the log of the earlier catch."""
    catches: Array
    samples: Array
    """[year, 1 + class]: the sample's size, and its shares."""
    indices: Array
    """[index, year, 3 + age]: the precision, log and time of an observation, and the weights at age."""
    index_sds: Array
    """NaN where it is estimated."""
    class_ages: Years
    """The place of each class's first age, and then the number of ages. It has no lanes."""
    spawning_time: float
    recruitment_age: int
    last_early_year: int
    """The year before the first catch, if the stock was fished then; or else −1."""


class Work(NamedTuple):
    """The state at some parameters. It starts as zeros, and the axis of parameters is filled up to a multiple of 4."""

    links: Years
    """[value of `seen`, 3]: the parameters that it depends on, and then zeros. It has no lanes."""
    seen: Array
    """[fishery and then index, age]: selectivity."""
    d_seen: Array
    """Its derivatives by the parameters before the recruitments."""
    offsets: Array
    numbers: Array
    """[2, age]: of two years in turn, so that the last year ends up second."""
    d_log_numbers: Array
    f: Array
    d_f: Array
    ssb: Array
    d_log_ssb: Array
    deviations: Array
    d_deviations: Array
    errors: Array
    """[index, year]."""
    d_log_index: Array
    factors: Array
    """[3, age]: slopes of a sum by log numbers, by the fishery's selectivity, and by the weights."""
    rows: Array
    """[row, parameter]: slopes that wait to join the gradient and information."""
    residuals: Array
    """[row, 2]: each one's residual and precision."""
    cost: Array
    gradient: Array
    information: Array
    """Its lower triangle; or empty, if it is not wanted."""


@compiled
def select(sizes: Array, parameters: Array, first: int, end: int, flexible: bool, seen: Array, d_seen: Array) -> None:
    """Fill in `Curve.at` for the parameters from `first` to `end`. A third makes a dome, unless it is flexible."""
    for lane in range(LANES):
        width = math.exp(parameters[first + 1, lane])
        for age in range(len(sizes)):
            beyond = sizes[age] - parameters[first, lane]
            logit = _LOG_19 * beyond / width
            value = 1 / (1 + math.exp(-logit - (parameters[first + 2 + age, lane] if flexible else 0.0)))
            change, fall = value * (1 - value), 0.0
            if flexible:
                d_seen[age, first + 2 + age, lane] = change
            elif end > first + 2:
                reach = math.exp(parameters[first + 2, lane])
                falling = max(beyond - width, 0.0) / reach
                kept = math.exp(-_LOG_2 * falling**2)
                value, change, fall = value * kept, change * kept, 2 * _LOG_2 * falling * value * kept / reach
                d_seen[age, first + 2, lane] = fall * falling * reach
            seen[age, lane] = value + 1e-12
            d_seen[age, first, lane] = fall - change * _LOG_19 / width
            d_seen[age, first + 1, lane] = fall * width - change * logit


@_part
def _survival(z: Lanes) -> Lanes:
    return exp(0 - if_above(z, 40, 40, z))


@_part
def _any(values: Array, row: int) -> bool:
    found = False
    for lane in range(LANES):
        found |= bool(values.flat[row * LANES + lane] > 0)
    return found


@_part
def _plus(a: Lanes, b: Lanes, c: Lanes, d: Lanes, factor: Lanes, rows: Array, row: int) -> tuple[Lanes, ...]:
    """Four sums, with a multiple of four rows added. The processor can work on so many at once."""
    a, b = a + factor * load(rows, row), b + factor * load(rows, row + 1)
    return a, b, c + factor * load(rows, row + 2), d + factor * load(rows, row + 3)


@_part
def _store_four(rows: Array, row: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    store(rows, row, a)
    store(rows, row + 1, b)
    store(rows, row + 2, c)
    store(rows, row + 3, d)


@_part
def _add_selectivity(work: Work, place: int, factor: Lanes, into: Array, first: int) -> None:
    """Add a multiple of the derivatives of one of the values `seen` to a row."""
    for entry in range(work.links.shape[1]):
        parameter = work.links[place, entry]
        if parameter:
            slope = load(work.d_seen, place * work.d_seen.shape[2] + parameter)
            store(into, first + parameter, load(into, first + parameter) + factor * slope)


@_part
def _chain(work: Work, year: int, width: int, ages: tuple[int, int], by_f: Lanes, into: Array, row: int) -> None:
    """Fill a row with the derivatives of a sum over a range of ages, from its `factors` and its slope by F."""
    _, oldest, count, _ = work.d_log_numbers.shape
    now = (year - len(work.f)) % 2 * oldest
    for place in range(0, width, 4):
        a, b, c, d = _plus(spread(0.0), spread(0.0), spread(0.0), spread(0.0), by_f, work.d_f, year * count + place)
        for age in range(ages[0], ages[1]):
            a, b, c, d = _plus(a, b, c, d, load(work.factors, age), work.d_log_numbers, (now + age) * count + place)
        _store_four(into, row * count + place, a, b, c, d)
    for age in range(ages[0], ages[1]):
        _add_selectivity(work, age, load(work.factors, oldest + age), into, row * count)


@_part
def _weigh(
    stocks: Stocks, work: Work, year: int, width: int, time: Lanes, curve: int, weights: Array, into: Array, row: int
) -> Lanes:
    """Biomass at a time of year, as seen by a curve (−1: none). Fills a row with the derivatives of its log."""
    ages, f, total, by_f = len(stocks.m), load(work.f, year), spread(0.0), spread(0.0)
    now, count = (year - len(work.f)) % 2 * ages, len(work.gradient)
    for age in range(ages):
        survival = _survival(time * (load(stocks.m, age) + f * load(work.seen, age)))
        weighed = load(work.numbers, now + age) * survival * load(weights, age)
        biomass = weighed * load(work.seen, curve * ages + age) if curve >= 0 else weighed
        store(work.factors, age, biomass)
        store(work.factors, 2 * ages + age, weighed)
        total += biomass
    scale = 1 / total
    for age in range(ages):
        share = load(work.factors, age) * scale
        store(work.factors, age, share)
        store(work.factors, ages + age, 0 - time * f * share)
        by_f -= time * share * load(work.seen, age)
    _chain(work, year, width, (0, ages), by_f, into, row)
    for age in range(ages if curve >= 0 else 0):
        _add_selectivity(work, curve * ages + age, load(work.factors, 2 * ages + age) * scale, into, row * count)
    return total


@_part
def _expose(stocks: Stocks, work: Work, now: int, f: Lanes, weighed: bool) -> tuple[Lanes, Lanes]:
    """The catch over F, and the slope of the catch by F. Each age's catch over F is left in the `factors`."""
    ages, total, slope = len(stocks.m), spread(0.0), spread(0.0)
    for age in range(ages):
        selected = load(work.seen, age)
        fish = load(work.numbers, now + age) * (load(stocks.catch_weight, age) if weighed else spread(1.0))
        z = load(stocks.m, age) + f * selected
        survival, per_z = _survival(z), 1 / z
        mean, change = fish * (1 - survival) * per_z, fish * (survival - (1 - survival) * per_z) * per_z * selected
        store(work.factors, age, mean * selected)
        store(work.factors, ages + age, mean + f * change)
        store(work.factors, 2 * ages + age, change * selected)
        total, slope = total + mean * selected, slope + (mean + f * change) * selected
    return total, slope


@_part
def _take_catch(stocks: Stocks, work: Work, year: int, width: int) -> Lanes:
    """Find F and its derivatives, where the catch is known. Returns how far it is above `HIGHEST_F`, as a share."""
    ages, _count, reported, available = len(stocks.m), len(work.gradient), load(stocks.catches, year), spread(0.0)
    now = (year - len(work.f)) % 2 * ages
    for age in range(ages):
        biomass = load(work.numbers, now + age) * load(work.seen, age) * load(stocks.catch_weight, age)
        available += biomass / (1 + 0.55 * load(stocks.m, age))
    catch = if_above(reported, 0, reported, 0.1 * available)
    f = catch / if_above(available, 0.65 * catch, available - 0.45 * catch, catch / HIGHEST_F)
    excess = slope = spread(0.0)
    for _ in range(60):
        excess = if_above(f, HIGHEST_F, f / HIGHEST_F - 1, 0)
        total, slope = _expose(stocks, work, now, f, True)
        slope += 2 * excess * f * total / HIGHEST_F
        step = (log(catch / (f * total)) - excess * excess) * total / slope
        store(work.residuals, 0, step * step - 1e-16)
        if not _any(work.residuals, 0):
            break
        f = if_above(load(work.residuals, 0), 0, f * exp(if_above(step, 0.7, 0.7, if_above(-1, step, -1, step))), f)
    for row in range(2 * ages):
        store(work.factors, row, load(work.factors, row) * if_above(reported, 0, 0 - f / slope, 0))
    _chain(work, year, width, (0, ages), if_above(reported, -1, 0, 1), work.d_f, year)
    store(work.f, year, if_above(reported, 0, f, if_above(reported, -1, 0, load(work.f, year))))
    return if_above(reported, 0, excess, 0)


@_part
def _grow_older(stocks: Stocks, work: Work, year: int, width: int) -> None:
    ages, count, d_log = len(stocks.m), len(work.gradient), work.d_log_numbers
    now, f = (year - len(work.f)) % 2 * ages, load(work.f, year - 1)
    for age in range(ages):
        selected, old, new = load(work.seen, age), ages - now + age, now + min(age + 1, ages - 1)
        survivors = load(work.numbers, old) * _survival(load(stocks.m, age) + f * selected) + 1e-300
        store(work.numbers, new, survivors + load(work.numbers, new) if age == ages - 1 else survivors)
        share = survivors / load(work.numbers, new)
        for place in range(width):
            own = load(d_log, old * count + place) - selected * load(work.d_f, (year - 1) * count + place)
            if age == ages - 1:
                own = share * own + (1 - share) * load(d_log, new * count + place)
            store(d_log, new * count + place, own)
        _add_selectivity(work, age, 0 - f * share, d_log, new * count)
    store(work.f, year, f)
    for place in range(width):
        store(work.d_f, year * count + place, load(work.d_f, (year - 1) * count + place))


@_part
def _recruit(stocks: Stocks, work: Work, year: int, width: int, exponentials: Array) -> None:
    count, born, free = len(work.gradient), year - stocks.recruitment_age, year - len(work.f) + len(work.offsets)
    now, r0, steepness = (year - len(work.f)) % 2 * len(stocks.m), load(exponentials, 0), load(stocks.traits, 1)
    recruits, elasticity, own = r0, spread(0.0), work.d_seen.shape[2] + free
    if born >= 0:
        depletion, intercept = load(work.ssb, born) / (r0 * load(stocks.traits, 0)), (1 - steepness) / (4 * steepness)
        divisor = intercept + (1 - intercept) * depletion
        recruits, elasticity = r0 * depletion / divisor, intercept / divisor
    for place in range(width):
        slope = elasticity * load(work.d_log_ssb, max(born, 0) * count + place) + (place == 0) * 1.0 * (1 - elasticity)
        if free >= 0:
            store(work.d_deviations, free * count + place, (place == own) * 1.0 - slope)
        store(work.d_log_numbers, now * count + place, spread((place == own) * 1.0) if free >= 0 else slope)
    if free >= 0:
        store(work.deviations, free, log(load(exponentials, own) / recruits))
    store(work.numbers, now, load(exponentials, own) if free >= 0 else recruits)


@_part
def _note(work: Work, row: int, residual: Lanes, precision: Lanes, cost: Lanes) -> int:
    """Complete one of the `rows`, and return the next."""
    store(work.residuals, 2 * row, residual)
    store(work.residuals, 2 * row + 1, precision)
    store(work.cost, 0, load(work.cost, 0) + cost)
    return row + 1


@_part
def _note_normal(work: Work, row: int, width: int, residual: Lanes, sd: Lanes, slopes: Array, scale: Lanes) -> int:
    for place in range(width):
        store(work.rows, row * len(work.gradient) + place, scale * load(slopes, place))
    return int(_note(work, row, residual, 1 / (sd * sd), residual * residual / (2 * sd * sd)))


@_part
def _fit_sample(stocks: Stocks, work: Work, year: int, width: int, first: int) -> int:
    ages, count, classes = len(stocks.m), len(work.gradient), len(stocks.class_ages) - 1
    scale = 1 / _expose(stocks, work, (year - len(work.f)) % 2 * ages, load(work.f, year), False)[0]
    size, shares = load(stocks.samples, year * (classes + 1)), (first + classes) * count
    for place in range(classes):
        share, by_f, span = spread(0.0), spread(0.0), (stocks.class_ages[place], stocks.class_ages[place + 1])
        for age in range(span[0], span[1]):
            share, by_f = share + scale * load(work.factors, age), by_f + load(work.factors, 2 * ages + age)
        _chain(work, year, width, span, by_f, work.rows, first + place)
        seen, expected = load(stocks.samples, year * (classes + 1) + 1 + place) + LEAST_SHARE, share + LEAST_SHARE
        _note(work, first + place, expected - seen, size / expected, size * seen * log(seen / expected))
        store(work.rows, shares + place, share)
    for parameter in range(width):
        total, top = spread(0.0), first * count + parameter
        for place in range(classes):
            total += load(work.rows, top + place * count)
        for place in range(classes):
            slope = load(work.rows, top + place * count) - load(work.rows, shares + place) * total
            store(work.rows, top + place * count, scale * slope)
    return first + classes


@_part
def _absorb(work: Work, rows: int, width: int) -> None:
    """Add the first `rows` to the gradient and the information, in tiles of two by four."""
    count, slopes, matrix = len(work.gradient), work.rows, work.information
    for row in range(rows):
        pull = load(work.residuals, 2 * row) * load(work.residuals, 2 * row + 1)
        for place in range(width):
            store(work.gradient, place, load(work.gradient, place) + pull * load(slopes, row * count + place))
    for i in range(0, min(width, len(matrix)), 2):
        for j in range(0, i + 2, 4):
            top, low = i * count + j, (i + 1) * count + j
            a, b, c, d = load(matrix, top), load(matrix, top + 1), load(matrix, top + 2), load(matrix, top + 3)
            e, f, g, h = load(matrix, low), load(matrix, low + 1), load(matrix, low + 2), load(matrix, low + 3)
            for row in range(rows):
                precision, at = load(work.residuals, 2 * row + 1), row * count
                a, b, c, d = _plus(a, b, c, d, precision * load(slopes, at + i), slopes, at + j)
                e, f, g, h = _plus(e, f, g, h, precision * load(slopes, at + i + 1), slopes, at + j)
            _store_four(matrix, top, a, b, c, d)
            _store_four(matrix, low, e, f, g, h)


@_part
def _fit_index(stocks: Stocks, work: Work, index: int) -> None:
    years, count, observed, errors = len(work.f), len(work.gradient), stocks.indices[index], work.errors[index]
    slopes, centre, stride = work.d_log_index[index], (len(work.rows) - 1) * count, observed.shape[1]
    total = mean = squares = spread(0.0)
    freedom = spread(INDEX_SD_WEIGHT - 1)
    for year in range(years):
        precision = load(observed, year * stride)
        total, mean = total + precision, mean + precision * load(errors, year)
        freedom += if_above(precision, 0, 1, 0)
    for place in range(count):
        slope = spread(0.0)
        for year in range(years):
            slope += load(observed, year * stride) * load(slopes, year * count + place)
        store(work.rows, centre + place, slope / total)
    for year in range(years):
        store(errors, year, load(errors, year) - mean / total)
        squares += load(observed, year * stride) * load(errors, year) * load(errors, year)
    sd, with_prior, row = load(stocks.index_sds, index), squares + INDEX_SD_WEIGHT * INDEX_SD**2, _ZERO
    variance = if_above(sd, 0, sd * sd, with_prior / freedom)
    store(work.cost, 0, load(work.cost, 0) + if_above(sd, 0, squares / variance, freedom * log(with_prior)) / 2)
    for year in range(years):
        if _any(observed, year * stride):
            for place in range(count):
                store(
                    work.rows, row * count + place, load(slopes, year * count + place) - load(work.rows, centre + place)
                )
            row = _note(work, row, 0 - load(errors, year), load(observed, year * stride) / variance, spread(0.0))
        if row == len(work.rows) - 1 or year == years - 1:
            _absorb(work, row, np.int64(count))
            row = _ZERO


@compiled
def evaluate(stocks: Stocks, work: Work, exponentials: Array) -> None:
    """Add the data's part to the cost, gradient and information, at the parameters that have these exponentials."""
    years, ages, count, none = len(work.f), len(stocks.m), len(work.gradient), np.int64(-1)
    first_f = load(exponentials, 1) * (1.0 if stocks.last_early_year >= 0 else 0.0)
    spawning, one = spread(stocks.spawning_time), spread(1.0)
    store(work.f, 0, first_f)
    store(work.d_f, 1, first_f)
    for age in range(ages):
        store(work.numbers, years % 2 * ages + age, load(exponentials, 0) * load(stocks.unfished, age))
        store(work.d_log_numbers, (years % 2 * ages + age) * count, 1.0)
    for year in range(years):
        free, row = year - years + len(work.offsets), _ZERO
        width = -(-(work.d_seen.shape[2] + max(free + 1, 0)) // 4) * 4
        if year > 0:
            _grow_older(stocks, work, year, width)
            if stocks.recruitment_age == 0:
                store(
                    work.ssb,
                    year,
                    _weigh(stocks, work, year, width, spawning, none, stocks.fecundity, work.d_log_ssb, year),
                )
            _recruit(stocks, work, year, width, exponentials)
        excess = _take_catch(stocks, work, year, width)
        store(work.ssb, year, _weigh(stocks, work, year, width, spawning, none, stocks.fecundity, work.d_log_ssb, year))
        store(work.residuals, 0, excess)
        if _any(work.residuals, 0):
            sd, scale = spread(SHORTFALL_SD), 2 * excess / HIGHEST_F
            row = _note_normal(work, row, width, excess * excess, sd, work.d_f[year], scale)
        if year == stocks.last_early_year:
            biomass = _weigh(stocks, work, year, width, spread(0.5), none + 1, stocks.catch_weight, work.rows, row)
            store(work.rows, row * count + 1, load(work.rows, row * count + 1) + 1)
            gap = log(biomass * first_f) - load(stocks.traits, 3)
            row = _note_normal(work, row, width, gap, spread(EARLIER_CATCH_SD), work.rows[row], one)
        if free >= 0:
            gap = load(work.deviations, free) - load(work.offsets, free)
            row = _note_normal(work, row, width, gap, load(stocks.traits, 2), work.d_deviations[free], one)
        if _any(stocks.samples[year], 0):
            row = _fit_sample(stocks, work, year, width, row)
        _absorb(work, row, width)
        for index in range(len(stocks.indices)):
            observed, slopes = stocks.indices[index, year], work.d_log_index[index]
            if _any(observed, 0):
                biomass = _weigh(stocks, work, year, width, load(observed, 2), 1 + index, observed[3:], slopes, year)
                store(work.errors, index * years + year, load(observed, 1) - log(biomass))
    for index in range(len(stocks.indices)):
        _fit_index(stocks, work, index)


@compiled
def invert(matrix: Array, size: int, column: Array, lanes: Years, inverse: Array) -> None:
    """Sweep a lower triangle in place, and fill some lanes of `inverse`, [lane, size, size]. NaN unless definite."""
    count = len(matrix)
    for pivot in range(size):
        for i in range(size):
            store(column, i, load(matrix, max(i, pivot) * count + min(i, pivot)))
        scale = if_above(load(column, pivot), 0, 1 / load(column, pivot), np.nan)
        for i in range(size):
            factor = load(column, i) * scale
            for j in range(i + 1):
                store(matrix, i * count + j, load(matrix, i * count + j) - factor * load(column, j))
        for i in range(size):
            store(matrix, max(i, pivot) * count + min(i, pivot), 0 - scale if i == pivot else load(column, i) * scale)
    for i in range(size):
        for j in range(i + 1):
            for lane in lanes:
                inverse[lane, i, j] = inverse[lane, j, i] = -matrix[i, j, lane]
