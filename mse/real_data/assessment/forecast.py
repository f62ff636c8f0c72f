"""Production forecasts under ramped F rules (Froese et al. 2018; Armelloni et al. 2021), or fixed catches."""

from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array
from mse.real_data.assessment.keys import Extras
from procedures.assessment import Assessment

AUTHORS_DRAWS = 20_000
_STEPS = 32
_LOW_DEPLETION = 0.2
"""The B/k below which WKLIFE V asks whether a catch would take the stock."""


def project(
    biomass: Array,
    f_now: Array,
    fmsy: Array,
    target: float,
    years: int,
    from_current_f: bool = False,
    shape: Array | None = None,
    delay: int = 0,
    authors: bool = False,
) -> tuple[Array, Array]:
    """B/BMSY and catch/MSY, [year, draw], from the last year of data on; it and `delay` more are fished at its F.

    Arguments are [draw]; `biomass` is B/BMSY, and `f_now` F over the unramped FMSY. With g = min(1, 2b), Schaefer's
    b' = b + 2·FMSY·g·b·(1 − b/2) − F·b. Below half of BMSY, F is cut by g, or to zero for a target of 0.5 or less.
    With a `shape`, production is Pella and Tomlinson's with no g, and is integrated in continuous time.

    The `authors`' program differs from their paper. While it waits, it sets F = g·FMSY if b < 0.2 and F > FMSY/2. It
    does not cut an F of 0.95·FMSY or more, and closes a fishery, to 0.01·FMSY, only if the reference is FMSY. It raises
    b to 0.01 once F is set, and does not limit the catch to the stock. We depart from it only in keeping F ≥ 0.
    """
    stocks, catches = [], []
    aim = target * (f_now if from_current_f else np.ones_like(f_now))
    for year in range(years + 1):
        ramp = np.clip(2 * biomass, 0, 1)
        if year <= delay:
            f = np.where((biomass < 0.2) & (f_now > 0.5), ramp, f_now) if authors else f_now
        elif not authors:
            f = aim * (np.floor(ramp) if target <= 0.5 else ramp)
        elif target <= 0.5 and not from_current_f:
            f = np.where(ramp < 1, min(target, 0.01), aim)
        else:
            f = np.where(aim < 0.95, aim * ramp, aim)
        if authors:
            biomass = np.maximum(biomass, 0.01)
        stocks.append(biomass)
        if shape is None:
            grown = biomass + 2 * fmsy * np.minimum(1, 2 * biomass) * biomass * (1 - biomass / 2)
            catch = f * biomass if authors else np.minimum(f * biomass, np.maximum(grown, 0) / fmsy)
            biomass = np.maximum(grown - fmsy * catch, 1e-6)
        else:
            catch, power = np.zeros_like(biomass), _power(shape)
            for _ in range(_STEPS):
                catch += f * biomass / _STEPS
                growth = np.clip(fmsy * (1 - np.expm1(power * np.log(biomass)) / power - f) / _STEPS, -1, 1)
                biomass = np.maximum(biomass * np.exp(growth), 1e-6)
        catches.append(catch)
    return np.array(stocks), np.array(catches)


def project_catch(
    biomass: Array, catch: Array, fmsy: Array, years: int, shape: Array | None = None
) -> tuple[Array, Array]:
    """B/BMSY and the catch/MSY taken, [year, draw], when `catch`, over MSY, is asked for in each of `years`.

    Production is as in `project`, with C/BMSY for F·b. A catch that is not there takes what is, and b stays at zero.
    """
    steps = 1 if shape is None else _STEPS
    stocks, catches = np.zeros((2, years, len(biomass)))
    for year in range(years):
        stocks[year] = biomass
        for _ in range(steps):
            if shape is None:
                rate = np.minimum(1, 2 * biomass) * (2 - biomass)
            else:
                rate = 1 - np.expm1(_power(shape) * np.log(np.maximum(biomass, 1e-6))) / _power(shape)
            grown = np.maximum(biomass * (1 + fmsy * rate / steps), 0)
            taken = np.minimum(catch * fmsy / steps, grown)
            biomass = grown - taken
            catches[year] += taken / fmsy
    return stocks, catches


def _power(shape: Array) -> Array:
    """n − 1, kept from zero, where the curve is Fox's."""
    return np.where(np.abs(shape - 1) < 1e-6, 1e-6, shape - 1)


@dataclass(frozen=True)
class Forecast:
    """A stock in its last year of data, as `project` takes it, and the keys that say how to go on."""

    keys: Extras
    year: int
    biomass: Array
    f_now: Array
    fmsy: Array
    msy: Array | None
    shape: Array | None = None

    def paths(self, target: float, last_year: int) -> tuple[Array, Array]:
        """B/BMSY and catch/MSY, [year, draw], from `last_year` on. If the data end sooner, F is held until then."""
        keys, gap = self.keys, last_year - self.year
        stocks, catches = project(
            self.biomass,
            self.f_now,
            self.fmsy,
            target,
            gap + keys.forecast_years,
            keys.forecast_from_current_f,
            self.shape,
            gap + keys.delay,
            keys.forecast_convention == "authors",
        )
        if keys.forecast_catch:
            start, asked = gap + keys.delay + 1, target * self.reference_catch()
            stocks[start:], catches[start:] = project_catch(
                stocks[start], asked, self.fmsy, len(stocks) - start, self.shape
            )
        return stocks[gap:], catches[gap:]

    def reference_catch(self) -> Array:
        """The catch that the targets multiply, over each draw's MSY. If MSY is known, all draws get one weight."""
        share = np.ones_like(self.biomass)
        if self.keys.forecast_catch == "current":
            share = project(self.biomass, self.f_now, self.fmsy, 0, 0, shape=self.shape)[1][0]
        return share if self.msy is None else np.median(share * self.msy) / self.msy

    def depletion(self, biomass: Array) -> Array:
        """B/k from B/BMSY."""
        power = 1.0 if self.shape is None else _power(self.shape)
        return biomass * (1 + power) ** (-1 / power)


def _is_ramped(assessment: Assessment) -> bool:
    return bool(assessment.curves.get("fmsy_is_ramped", "shape" not in assessment.draws))


def _from_draws(assessment: Assessment, keys: Extras) -> Forecast | None:
    draws = assessment.draws
    if not {"b_bmsy", "f_fmsy"} <= set(draws) or not {"r", "fmsy"} & set(draws):
        return None
    shape, biomass = draws.get("shape"), np.maximum(draws["b_bmsy"], 1e-6)
    fmsy = draws["r"] / 2 if shape is None and "r" in draws else draws["fmsy"]
    f_now = np.maximum(draws["f_fmsy"], 0) * (np.minimum(1, 2 * biomass) if _is_ramped(assessment) else 1)
    return Forecast(keys, assessment["b_bmsy"].year or 0, biomass, f_now, fmsy, draws.get("msy"), shape)


def _from_limits(assessment: Assessment, keys: Extras) -> Forecast | None:
    """The authors' draws: independent lognormal FMSY and BMSY, and logit-normal B/k, from 95% limits. F is fixed."""
    last = {row.quantity: np.array(row[2:]) for row in assessment.rows}
    halves = {name: last[whole] / 2 for name, whole in (("fmsy", "r"), ("bmsy", "k")) if whole in last}
    last = halves | last
    if not {"b_bmsy", "f_fmsy", "fmsy"} <= set(last):
        return None
    random = np.random.default_rng(keys.seed)

    def lognormal(estimate: float, low: float, _: float) -> Array:
        return random.lognormal(np.log(estimate), np.log(estimate / low) / 1.96, AUTHORS_DRAWS)

    depletion = np.clip(last["b_bmsy"] / 2, 0.001, 0.999)
    centre, low, high = np.log(depletion / (1 - depletion))
    biomass = 2 / (1 + np.exp(-random.normal(centre, (high - low) / 3.92, AUTHORS_DRAWS)))
    fmsy = lognormal(*last["fmsy"])
    f = last["f_fmsy"][0] * last["fmsy"][0] * (min(1, 2 * last["b_bmsy"][0]) if _is_ramped(assessment) else 1)
    msy = fmsy * lognormal(*last["bmsy"]) if "bmsy" in last else None
    if not np.isfinite([biomass, f / fmsy]).all():
        return None
    return Forecast(keys, assessment["b_bmsy"].year or 0, biomass, max(f, 0) / fmsy, fmsy, msy)


def add_forecast(assessment: Assessment, keys: Extras) -> Forecast | None:
    """Add the table `forecast`, over draws. There is no process error and no reassessment."""
    forecast = (_from_limits if keys.forecast_convention == "authors" else _from_draws)(assessment, keys)
    if forecast is None:
        assessment.notes.append("There is no forecast: this method does not estimate productivity, biomass and F.")
        return None
    if "shape" in assessment.draws and forecast.shape is None:
        assessment.notes.append("The authors' forecast uses Schaefer's curve, and not the one that was fitted.")
    years = keys.forecast_years
    table: dict[str, list[float]] = {}
    for target in keys.targets:
        stocks, catches = (each[1:] for each in forecast.paths(target, forecast.year))
        columns = {"target": np.full(years, target), "year": forecast.year + np.arange(1, years + 1)}
        series = {"b_bmsy": stocks, "catch_msy": catches} | (
            {} if forecast.msy is None else {"catch": catches * forecast.msy}
        )
        for name, values in series.items():
            limits = np.quantile(values, [0.5, 0.025, 0.975], axis=1)
            columns |= dict(zip((name, f"{name}_low", f"{name}_high"), limits, strict=True))
        columns["chance_above_bmsy"] = (stocks >= 1).mean(axis=1)
        if keys.forecast_catch:
            columns["chance_below_fifth_of_k"] = (forecast.depletion(stocks) < _LOW_DEPLETION).mean(axis=1)
        for name, column in columns.items():
            table.setdefault(name, []).extend(column.tolist())
    assessment.tables["forecast"] = table
    assessment.curves["forecast_of"] = keys.reference if keys.forecast_catch else "F"
    if keys.forecast_catch:
        assessment.notes.append(_catch_note(forecast, table["chance_below_fifth_of_k"][years - 1 :: years]))
    return forecast


def _catch_note(forecast: Forecast, chances: list[float]) -> str:
    keys, msy = forecast.keys, forecast.msy
    size = "" if msy is None else f", fitted as {np.median(forecast.reference_catch() * msy):.6g}"
    risks = ", ".join(f"{chance:.0%} at {target:g}" for target, chance in zip(keys.targets, chances, strict=True))
    return (
        f"The forecast fixes the catch at multiples of {keys.reference}{size}. The chance that B/k is under "
        f"{_LOW_DEPLETION:g} at the start of {forecast.year + keys.forecast_years} is {risks}."
    )
