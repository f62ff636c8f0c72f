"""What `mse assess mean-length` makes of a fit: estimates with limits, reference points and checks."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.assessment import Assessment
from procedures.estimators.mean_length.fit import Fit

_FEWEST_FOR_SCATTER = 3
_CLOSE_AIC = 2.0
_VAGUE = 4.0
"""The ratio of Z's upper limit to its lower one, from which it says little."""
_ERRATIC = 1 / 3
"""The residuals' SD, as a share of the mean length's excess over Lc."""
_TREND = 0.2
_TARGET_SPR = 0.35


def add_fit(assessment: Assessment, fit: Fit, fish: Array, effort_unit: float) -> None:
    """Z, F and F/M by year, the parameters, and the fit to the means. `fish` is each year's sample size, or NaN."""
    record, seen = fit.record, fit.record.weights > 0
    covariance, reach = _uncertainty(fit, fish)
    errors, slopes, z = np.sqrt(np.diag(covariance)), fit.z_slopes, fit.z

    def spread(slopes: Array) -> Array:
        width: Array = reach * np.sqrt(np.einsum("yi,ij,yj->y", slopes, covariance, slopes))
        return width

    def limits(rate: Array, width: Array) -> tuple[Array, Array]:
        factor = np.exp(np.minimum(width / rate, 50))
        return rate / factor, np.minimum(rate * factor, np.maximum(rate, record.z_range[1]))

    low, high = limits(z, spread(slopes))
    assessment.add_series("z", record.years, z, low, high)
    if fit.with_effort:
        (q, m), effort = fit.parameters, record.effort[1:]
        q_limits = np.array([q, max(q - reach * errors[0], 0), q + reach * errors[0]])
        assessment.add("q", *q_limits / effort_unit)
        if record.m is None:
            assessment.add("m", m, *(each[0] for each in limits(fit.parameters[1:], reach * errors[1:])))
        ratio, width = q * effort / m, spread(np.outer(effort, [1 / m, -q / m**2]))
        assessment.add_series("f", record.years, *np.outer(q_limits, effort))
        assessment.add_series("f_m", record.years, ratio, np.maximum(ratio - width, 0), ratio + width)
        if record.m is None and not q_limits[1] > 0:
            assessment.doubt("The data cannot tell F from M: the limits of q reach 0. Set m if you can.")
    else:
        if record.m is not None:
            f = np.maximum(np.array([z, low, high]) - record.m, 0)
            assessment.add_series("f", record.years, *f)
            assessment.add_series("f_m", record.years, *f / record.m)
        count = fit.changes + 1
        rates, times = fit.parameters[:count], fit.parameters[count:] + record.years[0]
        assessment.add("change_points", fit.changes)
        for number, (time, error) in enumerate(zip(times, errors[count:], strict=True), 1):
            ends = np.clip([time - reach * error, time + reach * error], record.years[0], record.years[-1])
            assessment.add(f"change_year_{number}", time, *ends)
        if fit.changes:
            periods = {"from": ["", *(f"{time:.1f}" for time in times)], "z": rates, "z_se": errors[:count]}
            lows, highs = limits(rates, reach * errors[:count])
            assessment.tables["periods"] = periods | {"low": lows, "high": highs}
    assessment.add("lc", record.lc)
    assessment.add_series("mean_length", record.years[seen], record.means[seen])

    alone = record.equilibrium_z(record.means)
    defined, width = np.isfinite(alone), Z_95 * _sampling_error(fit, record.means, fish)
    rows = (each[defined] for each in (alone, *limits(alone, width)))
    assessment.add_series("z_equilibrium", record.years[defined], *rows)
    fitted = record.predicted(fit.parameters)
    residuals = (record.means - fitted) * np.sqrt(record.weights) / fit.sigma
    columns = {"observed": record.means, "fitted": fitted, "weight": record.weights, "residual": residuals}
    assessment.tables["residuals"] = {"year": record.years, **columns}
    _check_fit(assessment, fit, residuals[seen])


def _uncertainty(fit: Fit, fish: Array) -> tuple[Array, float]:
    """The parameters' covariance, and the standard errors that 95% limits reach to."""
    from scipy.special import stdtrit

    record = fit.record
    if record.count < _FEWEST_FOR_SCATTER:
        total = np.array([fish[record.weights > 0].sum()])
        return _sampling_error(fit, np.array([record.mean]), total)[None] ** 2, Z_95
    freedom = record.count - fit.free
    return fit.covariance(), float(stdtrit(freedom, 0.975)) * math.sqrt(record.count / freedom)


def _sampling_error(fit: Fit, means: Array, fish: Array) -> Array:
    """The standard error of Beverton and Holt's Z, from the spread of lengths that this Z itself implies."""
    record = fit.record
    z, k, span = record.equilibrium_z(means), record.k, record.linf - record.lc
    first, second = (np.expm1(-z) / np.expm1(-z - c) if record.annual else z / (z + c) for c in (k, 2 * k))
    slope = (z - record.equilibrium_z(means + 1e-7 * span)) / 1e-7
    error: Array = slope * np.sqrt((second - first**2) / fish)
    return error


def _check_fit(assessment: Assessment, fit: Fit, residuals: Array) -> None:
    record, newest = fit.record, assessment["z"]
    low, high = record.z_range
    if fit.m is not None and newest.estimate <= fit.m * (1 + 1e-6) and (not fit.with_effort or record.effort[-1] > 0):
        assessment.doubt(
            f"F is 0: the mean lengths call for a Z of no more than M = {fit.m:.3g}. M may be too high, or linf or k "
            "too low."
        )
    elif record.m is None and (fit.m or newest.estimate) <= low:
        assessment.doubt(f"{'M' if fit.with_effort else 'Z'} is at its lower bound, {low:g}. Check linf and k.")
    if fit.z.max() >= high:
        assessment.doubt(f"Z reaches its upper bound, {high:g}. A pulse of recruits or a change of gear is likelier.")
    if newest.high > _VAGUE * newest.low or (record.count >= _FEWEST_FOR_SCATTER and math.isnan(newest.high)):
        assessment.doubt("The data say little about the newest Z.")
    if fit.changes and (after := (record.weights[int(fit.parameters[-1]) + 1 :] > 0).sum()) < 3:
        assessment.doubt(f"The newest Z rests on {after} of the years. A strong or weak year class looks the same.")
    if newest.estimate > 2:
        assessment.doubt(
            "At a Z over 2 the catch is mostly one or two age classes, and mean length follows recruitment."
        )
    scatter = fit.sigma / math.sqrt(record.weights.sum() / record.count)
    if scatter > _ERRATIC * (record.mean - record.lc):
        assessment.doubt(
            f"The mean lengths miss the fit by {scatter:.3g} on average, which is more than mortality can explain. "
            "Sampling, gear or recruitment differs much between years."
        )
    if record.count >= 8 and np.nanstd(record.means) > 1e-4 * record.linf:
        correlation = float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-300)
        if correlation > Z_95 / math.sqrt(record.count):
            assessment.doubt(
                f"The residuals run in streaks (autocorrelation {correlation:.2f}), so the limits are too narrow. "
                "Recruitment or Z varies more than the model allows."
            )
    if record.count < _FEWEST_FOR_SCATTER:
        assessment.notes.append("With so few years, Z is an equilibrium one and any limits show sampling error alone.")
    if fit.m is None:
        assessment.notes.append("Set m to get F and its reference points.")


def add_models(assessment: Assessment, fits: Sequence[Fit], chosen: Fit) -> None:
    """The table of the models that were fitted, with AICc beside the AIC that chooses."""
    count = chosen.record.count
    if count < _FEWEST_FOR_SCATTER:
        return
    sizes, aic = np.array([fit.free + 1 for fit in fits]), np.array([fit.aic for fit in fits])
    corrected = aic + 2 * sizes * (sizes + 1) / np.where(count > sizes + 1, count - sizes - 1, np.nan)
    place = next(place for place, fit in enumerate(fits) if fit is chosen)
    assessment.tables["models"] = {
        "model": [_name(fit) for fit in fits],
        "used": ["yes" if fit is chosen else "" for fit in fits],
        "newest_z": [float(fit.z[-1]) for fit in fits],
        "sigma": [fit.sigma for fit in fits],
        "nll": [fit.negative_log_likelihood for fit in fits],
        "delta_aic": aic - aic[place],
        "delta_aicc": corrected - corrected[place],
    }
    for fit, gap in zip(fits, aic - aic[place], strict=True):
        if gap < -2 * _CLOSE_AIC:
            assessment.doubt(f"The model with {_name(fit)} fits better than effort does, by {-gap:.1f} in AIC.")
        elif gap < _CLOSE_AIC and abs(fit.z[-1] / chosen.z[-1] - 1) > _TREND:
            assessment.notes.append(f"The model with {_name(fit)} fits about as well, and ends at Z = {fit.z[-1]:.3g}.")


def _name(fit: Fit) -> str:
    return "effort" if fit.with_effort else {0: "constant Z", 1: "1 change"}.get(fit.changes, f"{fit.changes} changes")


def add_lc_check(assessment: Assessment, refits: Sequence[tuple[float, Fit]]) -> None:
    """Z at larger cutoffs, each given with the share of the fish that it keeps. It should not depend on them."""
    if len(refits) < 2:
        return
    shares, fits = zip(*refits, strict=True)
    means = np.array([fit.z[fit.record.weights > 0].mean() for fit in fits])
    table: dict[str, Any] = {"lc": [fit.record.lc for fit in fits], "share_of_fish": shares, "mean_z": means}
    assessment.tables["lc_check"] = table | {"newest_z": [float(fit.z[-1]) for fit in fits]}
    change = means[-1] / means[0] - 1
    if abs(change) > _TREND and (np.diff(means) * np.sign(change) > -_TREND / 4 * means[0]).all():
        cause = "the gear misses large fish, linf is too high, or small fish are not yet fully selected"
        assessment.doubt(
            f"Z {'rises' if change > 0 else 'falls'} by {abs(change):.0%} as Lc goes up to {table['lc'][-1]:g}. "
            f"Perhaps {cause if change > 0 else 'linf is too low, or growth varies much among fish'}."
        )


def add_reference_points(assessment: Assessment, fit: Fit, l50: Array | None, weight_b: float) -> None:
    """F0.1 and, if maturity is known, F35%; and each year's F over them."""
    if fit.m is None:
        return
    record, maturity = fit.record, None if l50 is None else float(l50[0])
    points = reference_points(record.linf, record.k, fit.m, record.lc, maturity, weight_b)
    for name, point in points.items():
        if math.isnan(point):
            assessment.notes.append(f"{'F0.1' if name == 'f01' else 'F35%'} is undefined: no F above Lc reaches it.")
            continue
        assessment.add(name, point)
        years, *f = np.array([row[1:] for row in assessment.series("f")]).T
        assessment.add_series("f_" + name.replace("_", ""), years, *np.array(f) / point)
    assessment.notes.append(
        f"The reference points take knife edges, and weight as length^{weight_b:g}."
        + (" Set l50 to get F35% too." if l50 is None else "")
    )


def reference_points(linf: float, k: float, m: float, lc: float, l50: float | None, b: float) -> dict[str, float]:
    """Per recruit, in continuous time, with no oldest age and knife edges at Lc and L50. NaN if there is none."""
    from scipy.optimize import brentq
    from scipy.special import hyp2f1

    def biomass(length: float, z: float) -> float:
        """The integral of survival × (length / Linf)^b over the life of a fish of that length."""
        return float(hyp2f1(-b, z / k, z / k + 1, 1 - length / linf)) / z

    def survival(start: float, end: float, z: float) -> float:
        return float(((linf - end) / (linf - start)) ** (z / k))

    def spawners(f: float, l50: float) -> float:
        if l50 >= lc:
            return survival(lc, l50, m + f) * biomass(l50, m + f)
        return biomass(l50, m) - survival(l50, lc, m) * (biomass(lc, m) - biomass(lc, m + f))

    def slope(f: float) -> float:
        return ((f + 1e-6) * biomass(lc, m + f + 1e-6) - (f - 1e-6) * biomass(lc, m + f - 1e-6)) / 2e-6

    def root(gap: Callable[[float], float]) -> float:
        return float(brentq(gap, 0, 20 * m)) if gap(20 * m) < 0 else math.nan

    points = {"f01": root(lambda f: slope(f) / slope(0) - 0.1)}
    if l50 is not None:
        points["f_spr35"] = root(lambda f: spawners(f, l50) / spawners(0, l50) - _TARGET_SPR)
    return points
