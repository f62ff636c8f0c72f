"""The forecasts of several stocks under one rule, summed up as by Armelloni et al. (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.real_data.assessment.fit import Fit
from mse.real_data.assessment.forecast import Forecast
from mse.real_data.assessment.keys import Extras


@dataclass(frozen=True)
class JointForecast:
    """One method's projection of all the stocks."""

    keys: Extras
    stocks: pd.DataFrame
    """A row for every stock: its `status`, the `last_year` estimated, and any reason why it is `left_out`."""
    table: pd.DataFrame
    """By target and year. It is empty if every stock is left out, and has no catch unless every stock has an MSY."""


def _left_out(fit: Fit) -> str:
    if fit.assessment is None:
        return "no fit"
    if fit.assessment.status == "not-converged":
        return "not converged"
    if fit.forecast is None:
        return "no forecast"
    return "" if np.isfinite(list(fit.assessment.tables["forecast"].values())).all() else "forecast not finite"


def joint_forecast(fits: Sequence[Fit]) -> JointForecast | None:
    """From one method's fits; None unless there are several stocks, and a forecast."""
    forecasts = [fit.forecast for fit in fits if fit.forecast]
    if len(fits) < 2 or not forecasts:
        return None
    keys = forecasts[0].keys
    stocks = pd.DataFrame(
        {
            "stock": [fit.stock for fit in fits],
            "status": [fit.assessment.status if fit.assessment else "failed" for fit in fits],
            "last_year": pd.array([fit.forecast.year if fit.forecast else None for fit in fits], dtype="Int64"),
            "left_out": [_left_out(fit) for fit in fits],
        }
    )
    used = {fit.stock: fit.forecast for fit in fits if fit.forecast and not _left_out(fit)}
    parts = [_summary(used, keys, target) for target in dict.fromkeys(keys.targets) if used]
    return JointForecast(keys, stocks, pd.concat(parts, ignore_index=True) if parts else pd.DataFrame())


def _summary(forecasts: dict[str, Forecast], keys: Extras, target: float) -> pd.DataFrame:
    """From the latest last year on, so that the rule starts in the same year for all.

    Every stock is fitted with the same seed, which can make their draws move together. Each is therefore shuffled, by
    a stream of its own name, before the catches are added.
    """
    last_year = max(each.year for each in forecasts.values())
    years = last_year + np.arange(keys.forecast_years + 1)
    count = max(len(each.biomass) for each in forecasts.values())
    shares, total = np.zeros((2, len(years))), np.zeros((len(years), count))
    for stock, forecast in forecasts.items():
        biomass, catch = forecast.paths(target, last_year)
        shares += [(biomass >= level).mean(axis=1) for level in (1, 0.5)]
        if forecast.msy is not None:
            order = np.random.default_rng([keys.seed, *stock.encode()]).permutation(len(forecast.msy))
            total += (catch * forecast.msy)[:, np.resize(order, count)]
    shares /= len(forecasts)
    table = pd.DataFrame({"target": target, "year": years, "stocks": len(forecasts)})
    table["share_at_bmsy"], table["share_at_half_bmsy"] = shares
    if all(each.msy is not None for each in forecasts.values()):
        table["catch"], table["catch_low"], table["catch_high"] = np.quantile(total, [0.5, 0.025, 0.975], axis=1)
        table["mean_catch"] = total.mean(axis=1)
    return table
