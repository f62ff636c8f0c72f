"""The scores that only a mixed fishery has."""

from functools import reduce

import numpy as np

from fishmse_common.settings import Array
from mse.loop.scenario import Scenario
from mse.loop.trajectories import Trajectories

MIXED_SCORES = {
    "effort": "The fleets' mean effort, over their recent effort. For a stock, weighed by their shares of its F.",
    "overquota_discards": "The share of the landable catch that was over quota, and so discarded.",
    "total_catch_msy": "Mean yearly landings and over-quota discards, as a share of MSY.",
    "choke": "How often the stock's advice was the first to run out, over the fleets that catch it.",
    "above_bmsy": "The share of years, and of stocks, with SSB at or above BMSY.",
    "revenue": "Mean yearly landings times their prices.",
}
FLEET_SCORES = {
    "effort": "Its mean effort, over its recent effort.",
    "landings": "Its mean yearly landings of the stock.",
    "discards": "Its mean yearly over-quota discards of the stock.",
    "quota_caught": "Its landings over its share of the quota.",
    "choke": "How often the stock's advice was the first of the fleet's to run out.",
}


def _over(top: Array, bottom: Array, where_empty: float) -> Array:
    return np.divide(top, bottom, out=np.full_like(top, where_empty), where=bottom != 0)


def mixed_scores(scenario: Scenario, run: Trajectories, stock: int | None) -> dict[str, Array]:
    """[period, replicate], for a whole fishery or its `stock`. A fishery's `yield_msy` weighs its stocks by price."""
    if (mixed := scenario.mixed) is None:
        return {}
    runs: list[Trajectories] = list(run.stocks) or [run]
    places = range(len(runs)) if run.stocks else [stock or 0]
    history, shares = len(run.ssb) - len(run.quota), np.array([each.f_shares for each in mixed.fleets])
    spans = [slice(history + first - 1, history + last) for first, last in scenario.periods.values()]

    def over_fleets(each: Trajectories, name: str, weights: Array | None = None) -> Array:
        values = each.fleets[name] if weights is None else each.fleets[name] * (weights / weights.sum())[:, None]
        return np.asarray(reduce(np.add, values.swapaxes(0, 1)))

    def yearly_mean(values: Array) -> Array:
        return np.array([values[years].mean(axis=0) for years in spans])

    landings, discards = (
        sum(over_fleets(each, name) for each in runs) * np.ones(1) for name in ("landings", "discards")
    )
    prices = [mixed.members[place].price for place in places]
    revenue = yearly_mean(reduce(np.add, (price * each.catch for price, each in zip(prices, runs, strict=True))))
    own = np.ones(len(shares)) if run.stocks else shares[:, places[0]]
    scores = {
        "effort": over_fleets(runs[0], "effort", own),
        "overquota_discards": _over(discards, landings + discards, 0),
        "total_catch_msy": (landings + discards) / run.msy,
        "choke": np.nan * landings if run.stocks else over_fleets(run, "choke", (own > 0).astype(float)),
        "above_bmsy": yearly_mean(sum(1.0 * (each.ssb >= each.bmsy * (1 - 1e-9)) for each in runs) * np.ones(1))
        / len(runs),
        "revenue": revenue,
    }
    if run.stocks:
        scores["yield_msy"] = revenue / sum(price * each.msy for price, each in zip(prices, runs, strict=True))
    return scores


def fleet_scores(scenario: Scenario, run: Trajectories, stock: int | None) -> dict[str, Array]:
    """A stock's `FLEET_SCORES`, [period, fleet]. They are NaN for a fleet that does not catch it."""
    if scenario.mixed is None or not run.fleets:
        return {}
    catches = np.where([each.f_shares[stock or 0] > 0 for each in scenario.mixed.fleets], 1, np.nan)
    values = run.fleets | {"quota_caught": _over(run.fleets["quota_landings"], run.fleets["quota"], 1)}
    return {f"fleet_{name}": values[name].mean(axis=2) * catches for name in FLEET_SCORES}
