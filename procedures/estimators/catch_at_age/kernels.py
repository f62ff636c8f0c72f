"""The stock's years, what is observed of them, and its equilibria.

Beside each value runs its exact derivative by every parameter, on a last axis. Parameter 0 is log R0, and 1 the log of
the F before the first catch. Selectivity's come next, and the logs of yearly recruitment last, oldest first.

Recruitments are parameters, and deviations follow from them, because the other way round is unstable: under known
catches, a small change to an early deviation of a depleted stock grows with every generation.
"""

import math
from typing import NamedTuple

import numpy as np

from fishmse_common.compiling import compiled
from fishmse_common.settings import Array
from procedures.settings import Years

HIGHEST_F = 5.0
"""Above this, the catch taken falls short of that reported by the factor exp(−((F − 5)/5)²)."""
LEAST_SHARE = 1e-4
"""Added to each observed and predicted share, so that one stray fish cannot rule the fit."""


class Stock(NamedTuple):
    """The assumed biology. Arrays are [age], and the last age is a plus group."""

    m: Array
    fecundity: Array
    """Maturity times weight at spawning."""
    catch_weight: Array
    unfished: Array
    """Numbers per recruit on 1 January."""
    unfished_ssb: float
    """Per recruit."""
    steepness: float
    spawning_time: float
    recruitment_age: int
    ricker: bool = False
    """Whether `project` takes Ricker's curve, and not Beverton and Holt's. The equilibria never do."""


class Run(NamedTuple):
    """A history. Each `d_` array has the axes of its value, and then [parameter]."""

    selectivity: Array
    d_selectivity: Array
    """By the parameters before the recruitments only."""
    numbers: Array
    """[year, age], on 1 January."""
    d_log_numbers: Array
    f: Array
    d_f: Array
    shortfall: Array
    """[year]: the log of the catch reported over the catch taken."""
    deviations: Array
    """For each recruitment that is a parameter: its log over the stock-recruit curve."""
    d_deviations: Array


@compiled
def _add(total: Array, factors: Array, rows: Array) -> None:
    """Add a weighted sum of rows, which may be shorter than the total."""
    for row in range(len(factors)):
        factor = factors[row]
        if factor != 0:
            for place in range(rows.shape[1]):
                total[place] += factor * rows[row, place]


@compiled
def _weigh(run: Run, m: Array, year: int, weight: Array, time: float, work: Array, d_log: Array) -> float:
    """Biomass at a time of year. The derivative of its log, at fixed weights, replaces `d_log`.

    `work` is [3, age], and is left with the numbers then alive over that biomass in row 0.
    """
    numbers, selectivity, f, d_f = run.numbers, run.selectivity, run.f[year], run.d_f
    total = selected = 0.0
    for age in range(len(m)):
        work[0, age] = numbers[year, age] * (math.exp(-time * (m[age] + f * selectivity[age])) if time else 1.0)
        total += work[0, age] * weight[age]
    for age in range(len(m)):
        work[0, age] /= total
        work[1, age] = work[0, age] * weight[age]
        work[2, age] = -time * f * work[1, age]
        selected -= time * work[1, age] * selectivity[age]
    for place in range(len(d_log)):
        d_log[place] = selected * d_f[year, place]
    _add(d_log, work[1], run.d_log_numbers[year])
    _add(d_log, work[2], run.d_selectivity)
    return total


@compiled
def _mean_survival(z: float) -> tuple[float, float]:
    """(1 − e^−Z)/Z, and its slope."""
    survival = math.exp(-z)
    mean = (1 - survival) / z
    return mean, (survival - mean) / z


@compiled
def _take_catch(run: Run, stock: Stock, year: int, catch: float, work: Array) -> None:
    """Solve Baranov's equation by Newton's method in log F, and differentiate the solution."""
    numbers, selectivity, m, weight = run.numbers, run.selectivity, stock.m, stock.catch_weight
    available = 0.0
    for age in range(len(m)):
        available += numbers[year, age] * selectivity[age] * weight[age] / (1 + 0.55 * m[age])
    f = min(catch / max(available - 0.45 * catch, 0.1 * catch), HIGHEST_F)
    total = slope = 0.0
    for _ in range(60):
        total, slope, excess = 0.0, 0.0, max(f / HIGHEST_F - 1, 0.0)
        for age in range(len(m)):
            mean, change = _mean_survival(m[age] + f * selectivity[age])
            biomass = numbers[year, age] * weight[age]
            work[0, age] = biomass * mean * selectivity[age]
            work[1, age] = biomass * (mean + f * selectivity[age] * change)
            total += work[0, age]
            slope += work[1, age] * selectivity[age]
        slope += 2 * excess * f * total / HIGHEST_F
        step = (math.log(catch / (f * total)) - excess**2) * total / slope
        f *= math.exp(min(max(step, -1.0), 0.7))
        if not abs(step) > 1e-7:
            break
    run.f[year], run.shortfall[year] = f, max(f / HIGHEST_F - 1, 0.0) ** 2
    for age in range(len(m)):
        work[0, age] *= -f / slope
        work[1, age] *= -f / slope
    _add(run.d_f[year], work[0], run.d_log_numbers[year])
    _add(run.d_f[year], work[1], run.d_selectivity)


@compiled
def _grow_older(run: Run, m: Array, year: int) -> None:
    """Carry the survivors of the year before into this one."""
    numbers, d_log, d_f, d_selectivity = run.numbers, run.d_log_numbers, run.d_f, run.d_selectivity
    oldest, f, parameters = len(m) - 1, run.f[year - 1], d_f.shape[1]
    for age in range(oldest + 1):
        selectivity, into, share = run.selectivity[age], min(age + 1, oldest), 1.0
        survivors = numbers[year - 1, age] * math.exp(-m[age] - f * selectivity) + 1e-300
        if age < oldest:
            numbers[year, into] = survivors
            for place in range(parameters):
                d_log[year, into, place] = d_log[year - 1, age, place] - selectivity * d_f[year - 1, place]
        else:
            numbers[year, age] += survivors
            share = survivors / numbers[year, age]
            for place in range(parameters):
                own = d_log[year - 1, age, place] - selectivity * d_f[year - 1, place]
                d_log[year, age, place] += share * (own - d_log[year, age, place])
        for place in range(d_selectivity.shape[1]):
            d_log[year, into, place] -= share * f * d_selectivity[age, place]


@compiled
def project(run: Run, stock: Stock, catches: Array, r0: float, first_f: float, log_recruits: Array) -> None:
    """Fill an empty run, from an unfished stock on. A year whose catch is NaN keeps the F of the year before.

    `log_recruits` are those of the last years. Earlier years follow the stock-recruit curve.
    """
    years, parameters = run.d_f.shape
    ssb, d_log_ssb, work = np.empty(years), np.empty((years, parameters)), np.empty((3, len(stock.m)))
    intercept, f, d_f, d_log = (1 - stock.steepness) / (4 * stock.steepness), run.f, run.d_f, run.d_log_numbers
    d_log[0].fill(0.0)
    d_f[0].fill(0.0)
    f[0] = d_f[0, 1] = first_f
    for age in range(len(stock.m)):
        run.numbers[0, age], d_log[0, age, 0] = r0 * stock.unfished[age], 1.0
    for year in range(years):
        if year > 0:
            _grow_older(run, stock.m, year)
            f[year], run.numbers[year, 0], born = f[year - 1], r0, year - stock.recruitment_age
            for place in range(parameters):
                d_f[year, place], d_log[year, 0, place] = d_f[year - 1, place], 0.0
            if born == year:  # This year's F depends on these recruits, so their parents meet last year's.
                ssb[year] = _weigh(run, stock.m, year, stock.fecundity, stock.spawning_time, work, d_log_ssb[year])
            elasticity = 0.0
            if born >= 0:
                depletion = ssb[born] / (r0 * stock.unfished_ssb)
                divisor = intercept + (1 - intercept) * depletion
                run.numbers[year, 0], elasticity = r0 * depletion / divisor, intercept / divisor
                if stock.ricker:
                    bend = 1.25 * math.log(5 * stock.steepness)
                    run.numbers[year, 0] = r0 * depletion * math.exp(bend * (1 - depletion))
                    elasticity = 1 - bend * depletion
                for place in range(parameters):
                    d_log[year, 0, place] = elasticity * d_log_ssb[born, place]
            d_log[year, 0, 0] += 1 - elasticity
            back = year - years
            if back + len(log_recruits) >= 0:
                run.deviations[back] = log_recruits[back] - math.log(run.numbers[year, 0])
                run.numbers[year, 0], slopes = math.exp(log_recruits[back]), run.d_deviations[back]
                for place in range(parameters):
                    slopes[place], d_log[year, 0, place] = -d_log[year, 0, place], 0.0
                slopes[back] = d_log[year, 0, back] = 1.0
        run.shortfall[year] = 0.0
        if not math.isnan(catches[year]):
            f[year] = 0.0
            d_f[year].fill(0.0)
            if catches[year] > 0:
                _take_catch(run, stock, year, catches[year], work)
        ssb[year] = _weigh(run, stock.m, year, stock.fecundity, stock.spawning_time, work, d_log_ssb[year])


@compiled
def catch_by_cohort(stock: Stock, selectivity: Array, f: Array, r0: float, recruits: Array) -> Array:
    """Under each year's F and recruits, from an unfished stock on: the catch, [year, year of recruitment].

    The fish of the first year all count as its recruits.
    """
    years, oldest = len(f), len(stock.m) - 1
    caught, numbers, in_plus_group = np.zeros((years, years)), r0 * stock.unfished, np.zeros(years)
    for year in range(years):
        if year > 0:
            numbers[0] = recruits[year]
        joined = max(year - oldest, 0)
        in_plus_group[joined] += numbers[oldest]
        for age in range(oldest, -1, -1):
            fishing = f[year] * selectivity[age]
            survival = math.exp(-stock.m[age] - fishing)
            each = (1 - survival) * fishing / (stock.m[age] + fishing) * stock.catch_weight[age]
            if age < oldest:
                caught[year, max(year - age, 0)] += numbers[age] * each
                numbers[age + 1] = numbers[age] * survival
            else:
                for cohort in range(joined + 1):
                    caught[year, cohort] = in_plus_group[cohort] * each
                    in_plus_group[cohort] *= survival
    return caught


@compiled
def log_biomass(
    run: Run, m: Array, years: Years, weight: Array, d_weight: Array, time: float, logs: Array, d_logs: Array
) -> None:
    """Fill `logs` and `d_logs` with the log of biomass at a time of some years, under a weight for each age."""
    work = np.empty((3, len(m)))
    for row in range(len(years)):
        logs[row] = math.log(_weigh(run, m, years[row], weight, time, work, d_logs[row]))
        _add(d_logs[row], work[0], d_weight)


@compiled
def fit_samples(
    run: Run,
    m: Array,
    years: Years,
    observed: Array,
    sizes: Array,
    key: Array,
    d_key: Array,
    fitted: Array,
    residuals: Array,
    slopes: Array,
) -> float:
    """Half the multinomial deviance of shares [sample, class], with `key` [class, age] selecting and sorting the fish.

    Fills the `fitted` shares, and the first Pearson `residuals` and `slopes`, whose product is the gradient.
    """
    numbers, d_log, d_f, d_selectivity = run.numbers, run.d_log_numbers, run.d_f, run.d_selectivity
    (classes, ages), parameters, cost = key.shape, d_f.shape[1], 0.0
    exposed, d_exposed, d_total = np.empty(ages), np.empty((ages, parameters)), np.empty(parameters)
    for sample in range(len(years)):
        year, size, total = years[sample], sizes[sample], 0.0
        f = run.f[year]
        for age in range(ages):
            mean, change = _mean_survival(m[age] + f * run.selectivity[age])
            mean, change = numbers[year, age] * mean, numbers[year, age] * change
            exposed[age], by_f = mean, change * run.selectivity[age]
            for parameter in range(parameters):
                d_exposed[age, parameter] = mean * d_log[year, age, parameter] + by_f * d_f[year, parameter]
            for parameter in range(d_selectivity.shape[1]):
                d_exposed[age, parameter] += change * f * d_selectivity[age, parameter]
        d_total.fill(0.0)
        for place in range(classes):
            caught, row = 0.0, sample * classes + place
            for parameter in range(parameters):
                slopes[row, parameter] = 0.0
            for age in range(ages):
                chance = key[place, age]
                if chance > 0:
                    caught += chance * exposed[age]
                    for parameter in range(parameters):
                        slopes[row, parameter] += chance * d_exposed[age, parameter]
                    for parameter in range(d_key.shape[2]):
                        slopes[row, parameter] += exposed[age] * d_key[place, age, parameter]
            fitted[sample, place] = caught
            total += caught
            for parameter in range(parameters):
                d_total[parameter] += slopes[row, parameter]
        for place in range(classes):
            share, row = fitted[sample, place] / total, sample * classes + place
            seen, expected = observed[sample, place] + LEAST_SHARE, share + LEAST_SHARE
            scale = math.sqrt(size / expected)
            cost += size * seen * math.log(seen / expected)
            fitted[sample, place], residuals[row] = share, scale * (expected - seen)
            scale /= total
            for parameter in range(parameters):
                slopes[row, parameter] = scale * (slopes[row, parameter] - share * d_total[parameter])
    return cost


@compiled
def equilibrium(stock: Stock, selectivity: Array, f: float) -> tuple[float, float, float, float]:
    """Under a constant F: the SPR, SSB/B0, the yield over R0, and yield over exploitable biomass on 1 January."""
    alive, ssb, caught, exploitable = 1.0, 0.0, 0.0, 0.0
    for age in range(len(selectivity)):
        z = stock.m[age] + f * selectivity[age]
        survival = math.exp(-z)
        if age == len(selectivity) - 1:
            alive /= 1 - survival
        ssb += alive * stock.fecundity[age] * (math.exp(-stock.spawning_time * z) if stock.spawning_time else 1.0)
        biomass = alive * selectivity[age] * stock.catch_weight[age]
        exploitable += biomass
        caught += biomass * f * (1 - survival) / z
        alive *= survival
    spr, intercept = ssb / stock.unfished_ssb, (1 - stock.steepness) / (4 * stock.steepness)
    depletion = max(spr - intercept, 0.0) / (1 - intercept)
    return spr, depletion, caught * depletion / (spr + 1e-300), caught / exploitable


@compiled
def spr_table(stock: Stock, curves: Array, rates: Array) -> Array:
    """The SPR of each selectivity at each F, [curve, rate]."""
    table = np.empty((len(curves), len(rates)))
    for row in range(len(curves)):
        for column in range(len(rates)):
            table[row, column] = equilibrium(stock, curves[row], rates[column])[0]
    return table


@compiled
def _below_reference(stock: Stock, selectivity: Array, spr: float, f: float) -> float:
    """A number that falls through zero as F rises through the reference."""
    if spr > 0:
        return float(equilibrium(stock, selectivity, f)[0] - spr)
    return float(equilibrium(stock, selectivity, f * 1.0001)[2] - equilibrium(stock, selectivity, f / 1.0001)[2])


@compiled
def reference_f(stock: Stock, selectivity: Array, spr: float) -> float:
    """The F that leaves this SPR or, if that is 0, the first peak of yield. NaN if there is none up to an F of 100."""
    low, high, f = 0.0, math.inf, 0.01
    while high - low > 1e-8 * f:
        too_low = _below_reference(stock, selectivity, spr, f) > 0
        low, high = (f, high) if too_low else (low, f)
        f = min(2 * f, (low + high) / 2)
        if low > 100 or high < 1e-6:
            return math.nan
    return f


@compiled
def reference_points(stock: Stock, curves: Array, spr: float, alike: bool) -> Array:
    """`reference_f` and the last three values of its `equilibrium`, [curve, 4].

    If the curves are `alike`, each F is sought by the chord method from the first.
    """
    points, first = np.empty((len(curves), 4)), reference_f(stock, curves[0], spr)
    slope = _below_reference(stock, curves[0], spr, first * 1.0001) - _below_reference(stock, curves[0], spr, first)
    for row in range(len(curves)):
        f, step = first, math.inf if row else 0.0
        for _ in range(5 * alike):
            if abs(step) > 1e-6:
                step = 1e-4 * _below_reference(stock, curves[row], spr, f) / slope
                f -= step * first
        if not abs(step) <= 1e-6:
            f = reference_f(stock, curves[row], spr)
        points[row, 0] = f
        _, points[row, 1], points[row, 2], points[row, 3] = equilibrium(stock, curves[row], f)
    return points
