"""Forecasts of a production model under ramped F rules (Froese et al. 2018; Armelloni et al. 2021)."""

from dataclasses import dataclass

import numpy as np

from fishmse_common.settings import Array
from mse.real_data.assessment.keys import Extras
from procedures.assessment import Assessment

AUTHORS_DRAWS = 20_000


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
            catch, power = np.zeros_like(biomass), np.where(np.abs(shape - 1) < 1e-6, 1e-6, shape - 1)
            for _ in range(steps := 32):
                catch += f * biomass / steps
                growth = np.clip(fmsy * (1 - np.expm1(power * np.log(biomass)) / power - f) / steps, -1, 1)
                biomass = np.maximum(biomass * np.exp(growth), 1e-6)
        catches.append(catch)
    return np.array(stocks), np.array(catches)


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
        return stocks[gap:], catches[gap:]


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
    for target in keys.forecast_targets:
        stocks, catches = (each[1:] for each in forecast.paths(target, forecast.year))
        columns = {"target": np.full(years, target), "year": forecast.year + np.arange(1, years + 1)}
        series = {"b_bmsy": stocks, "catch_msy": catches} | (
            {} if forecast.msy is None else {"catch": catches * forecast.msy}
        )
        for name, values in series.items():
            limits = np.quantile(values, [0.5, 0.025, 0.975], axis=1)
            columns |= dict(zip((name, f"{name}_low", f"{name}_high"), limits, strict=True))
        for name, column in (columns | {"chance_above_bmsy": (stocks >= 1).mean(axis=1)}).items():
            table.setdefault(name, []).extend(column.tolist())
    assessment.tables["forecast"] = table
    return forecast
