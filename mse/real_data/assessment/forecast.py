"""Forecasts of a production model under ramped F rules (Froese et al. 2018; Armelloni et al. 2021)."""

from collections.abc import Sequence

import numpy as np

from fishmse_common.settings import Array
from procedures.assessment import Assessment


def project(
    biomass: Array,
    f_now: Array,
    fmsy: Array,
    target: float,
    years: int,
    from_current_f: bool = False,
    shape: Array | None = None,
) -> tuple[Array, Array]:
    """B/BMSY and catch/MSY, [year, draw], from the last year of data on; that year is fished at its own F.

    Arguments are [draw]; `biomass` is B/BMSY, and `f_now` F over the unramped FMSY. With g = min(1, 2b), Schaefer's
    b' = b + 2·FMSY·g·b·(1 − b/2) − F·b. Below half of BMSY, F is cut by g, or to zero for a target of 0.5 or less.
    With a `shape`, production is Pella and Tomlinson's with no g, and is integrated in continuous time.
    """
    stocks, catches = [], []
    for year in range(years + 1):
        ramp = np.minimum(1, 2 * biomass)
        f = (
            f_now
            if year == 0
            else target * (f_now if from_current_f else 1) * (np.floor(ramp) if target <= 0.5 else ramp)
        )
        stocks.append(biomass)
        if shape is None:
            grown = biomass + 2 * fmsy * ramp * biomass * (1 - biomass / 2)
            catch = np.minimum(f * biomass, np.maximum(grown, 0) / fmsy)
            biomass = np.maximum(grown - fmsy * catch, 1e-6)
        else:
            catch, power = np.zeros_like(biomass), np.where(np.abs(shape - 1) < 1e-6, 1e-6, shape - 1)
            for _ in range(steps := 32):
                catch += f * biomass / steps
                growth = np.clip(fmsy * (1 - np.expm1(power * np.log(biomass)) / power - f) / steps, -1, 1)
                biomass = np.maximum(biomass * np.exp(growth), 1e-6)
        catches.append(catch)
    return np.array(stocks), np.array(catches)


def add_forecast(assessment: Assessment, years: int, targets: Sequence[float], from_current_f: bool) -> None:
    """Add the table `forecast`, over the method's draws. There is no process error and no reassessment."""
    draws = assessment.draws
    if not {"b_bmsy", "f_fmsy"} <= set(draws) or not {"r", "fmsy"} & set(draws):
        assessment.notes.append("There is no forecast: this method does not estimate productivity, biomass and F.")
        return
    shape, biomass = draws.get("shape"), np.maximum(draws["b_bmsy"], 1e-6)
    fmsy = draws["r"] / 2 if shape is None else draws["fmsy"]
    ramped = assessment.curves.get("fmsy_is_ramped", shape is None)
    f_now = np.maximum(draws["f_fmsy"], 0) * (np.minimum(1, 2 * biomass) if ramped else 1)
    table: dict[str, list[float]] = {}
    for target in targets:
        stocks, catches = (each[1:] for each in project(biomass, f_now, fmsy, target, years, from_current_f, shape))
        columns = {"target": np.full(years, target), "year": (assessment["b_bmsy"].year or 0) + np.arange(1, years + 1)}
        series = {"b_bmsy": stocks, "catch_msy": catches} | (
            {"catch": catches * draws["msy"]} if "msy" in draws else {}
        )
        for name, values in series.items():
            limits = np.quantile(values, [0.5, 0.025, 0.975], axis=1)
            columns |= dict(zip((name, f"{name}_low", f"{name}_high"), limits, strict=True))
        for name, column in (columns | {"chance_above_bmsy": (stocks >= 1).mean(axis=1)}).items():
            table.setdefault(name, []).extend(column.tolist())
    assessment.tables["forecast"] = table
