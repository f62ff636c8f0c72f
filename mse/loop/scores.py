"""Scores: a scenario's trajectories reduced to the numbers that are kept."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.loop.mixed_scores import MIXED_SCORES, fleet_scores, mixed_scores
from mse.loop.risk import worst_year
from mse.loop.scenario import Scenario
from mse.loop.trajectories import KEPT, Trajectories
from mse.loop.yearly import kobe_sides, quantiles_of_sorted, yearly

CLOSED, LOW_CATCH = 0.01, 0.1
_LEVELS = (5, 50, 95)

SCORES = {
    "risk1": "The chance that SSB is below Blim, averaged over the years.",
    "risk2": "The chance that SSB is below Blim in at least one year.",
    "risk3": "The chance that SSB is below Blim in the worst year.",
    "yield_msy": "Mean yearly catch, as a share of MSY.",
    "ssb_b0": "Mean SSB, as a share of its unfished level.",
    "f_fmsy": "Mean fishing mortality, as a multiple of FMSY.",
    "ssb_bmsy": "Mean SSB, as a multiple of SSB at MSY.",
    "kobe_green": "The share of years with SSB at or above that at MSY, and F at or below FMSY.",
    "collapse_risk1": "The chance that the stock is collapsed, averaged over the years.",
    "collapse_risk2": "The chance that the stock is collapsed in at least one year.",
    "collapse_risk3": "The chance that the stock is collapsed in the worst year.",
    "catch_variability": "The mean change in catch from one year to the next, as a share of the mean catch.",
    "iav": "Biomass variability: the root mean square of yearly changes in log total biomass.",
    "quota_caught": "The share of the quota that was caught.",
    "cap_bound": "The share of decisions that a cap changed.",
    "failed_share": "The share of decisions at which the procedure failed and its fallback was used.",
}
LATER_SCORES = {
    "catch": "Mean yearly catch, in the stock's own unit.",
    "ssb": "Mean SSB, in the stock's own unit.",
    "risk3_corrected": "Risk 3, less the bias that comes of picking the worst of noisy years.",
    "rebuild_years": "Years of management before SSB first reaches BMSY, counted no further than the period's end.",
    "rebuild_chance": "The chance that SSB has reached BMSY by the period's end.",
    "closure_risk": f"The chance of a year with the fishery all but closed: catch under {CLOSED:.0%} of MSY.",
    "low_catch_risk": f"The chance of a year with catch under {LOW_CATCH:.0%} of MSY.",
} | {
    f"{name}_p{level}": f"The {level}th percentile of {words}, over years and replicates."
    for name, words in (("catch", "yearly catch"), ("ssb", "SSB"))
    for level in _LEVELS
}
"""These follow `failure` in `scores.csv`, and results of the first release lack them."""
REPLICATE_SCORES = ("risk1", "yield_msy", "ssb_b0", "f_fmsy", "catch_variability", "iav")
"""The scores that are also kept for each replicate, for paired comparisons."""
HIGHER_IS_BETTER = ("yield_msy", "ssb_b0")
"""Those of them that procedures can be ranked and tuned on, as they can on the user's own."""
REFERENCE_POINTS = ("b0", "r0", "fmsy", "msy", "bmsy", "blim", "collapse")
STOCK = "stock_"
JUDGED_RISKS = ("risk1", "risk2", "risk3", "risk3_corrected")
"""A fishery is judged on these in its worst stock."""
LOWEST_BIOMASS = 1e-12  # Of B0. The floor under logs, so that a collapsed stock has a finite score.

Summary = dict[str, NDArray[Any]]
"""A scenario's arrays, under their names in `results.nc`, without the scenario axis."""


def is_taken(name: str) -> bool:
    """Whether stored results need this name, so that a user's statistic cannot have it."""
    starts = (
        "replicate",
        "quantile",
        "trajectory_",
        "yearly_",
        "years_",
        "period",
        "analysis",
        "draw",
        STOCK,
        "fleet",
        KEPT,
    )
    labels = (
        "scenario",
        "year",
        "sample",
        "fingerprint",
        "failure",
        "history_years",
        "size_class",
        "procedure",
        "model",
    )
    keys: tuple[str, ...] = (
        "seed",
        "projection_years",
        "keep_trajectories",
        "failed",
        "tested",
        "reference",
        "weight",
        "tuned",
    )
    keys += ("risk3_low", "risk3_high", "series", "percentile", "observed_series", "risk", "unmet")
    return (
        name
        in (
            "first_year",
            "history_first_year",
            *SCORES,
            *LATER_SCORES,
            *MIXED_SCORES,
            "stock",
            *REFERENCE_POINTS,
            *labels,
            *keys,
        )
        or name.startswith(starts)
        or name.endswith("_se")
    )


def replicate_scores(
    run: Trajectories, first: int, last: int, sides: tuple[Any, Any] | None = None
) -> dict[str, Array]:
    """Each replicate's part in every score over projection years `first` to `last`: the scores are their means."""
    history = len(run.ssb) - len(run.quota)
    years, quota_years = slice(history + first - 1, history + last), slice(first - 1, last)
    ssb, catch, count = run.ssb[years], run.catch[years], last - first + 1
    undefined = np.full(ssb.shape[1], np.nan)
    large, light = sides or kobe_sides(run)
    mean_ssb, green, lowest_catch = ssb.sum(axis=0) / count, large[years] & light[years], catch.min(axis=0)
    rebuilt = np.logical_or.accumulate(large[history : history + last])
    scores = {
        "catch": catch.sum(axis=0) / count,
        "ssb": mean_ssb,
        "ssb_bmsy": mean_ssb / run.bmsy,
        "kobe_green": green.sum(axis=0, dtype=np.int16) / count,
        "yield_msy": catch.sum(axis=0) / (count * run.msy),
        "ssb_b0": mean_ssb / run.b0,
        "f_fmsy": run.f[years].sum(axis=0) / (count * run.fmsy),
        "quota_caught": _ratio(run.quota_caught[quota_years].sum(axis=0), run.quota[quota_years].sum(axis=0), 1.0),
        "catch_variability": undefined,
        "iav": undefined,
        "rebuild_years": last - rebuilt.sum(axis=0, dtype=np.int16),
        "rebuild_chance": rebuilt[-1],
        "closure_risk": lowest_catch < CLOSED * run.msy,
        "low_catch_risk": lowest_catch < LOW_CATCH * run.msy,
    }
    scores |= _percentiles("catch", catch) | _percentiles("ssb", ssb)
    for prefix, limit in (("", "blim"), ("collapse_", "collapse")):
        below = run.below(limit, years)
        years_below = below.sum(axis=0, dtype=np.int16)
        scores[prefix + "risk1"] = years_below / count
        scores[prefix + "risk2"] = years_below > 0
        scores[prefix + "risk3"] = below[np.argmax([np.count_nonzero(year) for year in below])]
    if count > 1:
        changes = np.abs(catch[1:] - catch[:-1]).sum(axis=0) / (count - 1)
        scores["catch_variability"] = _ratio(changes, catch.sum(axis=0) / count, 0.0)
        logs = np.log(np.maximum(run.biomass[years], LOWEST_BIOMASS * run.b0))
        scores["iav"] = np.sqrt(np.square(logs[1:] - logs[:-1]).sum(axis=0) / (count - 1))
    for name, flags in (("cap_bound", run.capped[quota_years]), ("failed_share", run.failed[quota_years])):
        decisions = flags[~np.isnan(flags[:, 0])]
        scores[name] = decisions.sum(axis=0) / len(decisions) if len(decisions) else undefined
    return scores | {"risk3_corrected": scores["risk3"]}


def _percentiles(name: str, values: Array) -> dict[str, Array]:
    """Each replicate's influence on them, added to them, so that their errors come as a mean's do (Woodruff 1952)."""
    single, levels = values.astype(np.float32), np.divide(_LEVELS, 100)
    reach = min(0.04, 0.5 / values.shape[1] ** 0.5)
    points = quantiles_of_sorted(np.sort(single, axis=None), np.r_[levels, levels - reach, levels + reach])
    middle, low, high = points.reshape(3, -1, 1)
    below = (single <= middle[..., None].astype(np.float32)).sum(axis=1, dtype=np.int16) / len(values)
    each = middle + (below.mean(axis=1, keepdims=True) - below) * (high - low) / (2 * reach)
    return {f"{name}_p{level}": row for level, row in zip(_LEVELS, each, strict=True)}


def _ratio(top: Array, bottom: Array, where_empty: float) -> Array:
    return np.divide(top, bottom, out=np.full_like(top, where_empty), where=bottom != 0)


def summarise(
    scenario: Scenario, run: Trajectories, known: dict[str, Any] | None = None, stock: int | None = None
) -> Summary:
    """Scores with their Monte Carlo errors, yearly quantiles and risk, and a few whole trajectories.

    Passing the same dictionary as `known` for scenarios with one history saves sorting that history again.
    A fishery's summary holds its stocks' as `stock_NAME`, along a first axis; `stock` is the place of such a one.
    """
    replicates, shared = run.ssb.shape[1], scenario.world.fishery.history_years - 1
    sides = kobe_sides(run)
    periods = [replicate_scores(run, first, last, sides) for first, last in scenario.periods.values()]
    more = mixed_scores(scenario, run, stock) | run.statistics
    rows = {name: [period[name] for period in periods] for name in SCORES | LATER_SCORES} | more
    each = np.array([*rows.values()])
    means = each.mean(axis=2)
    spread = np.square(each - means[..., None]).sum(axis=2)
    errors = np.sqrt(spread / (replicates * (replicates - 1))) if replicates > 1 else np.full_like(means, np.nan)

    summary: Summary = {}
    for row, name in enumerate(rows):
        summary[name], summary[f"{name}_se"] = means[row], errors[row]
        if name in REPLICATE_SCORES or name in run.statistics or scenario.keeps_years:
            summary[f"replicate_{name}"] = each[row].astype(np.float32)
    for place, (first, last) in enumerate(scenario.periods.values() if scenario.corrects_risk3 else ()):
        years = slice(shared + first, shared + last + 1)
        found = worst_year(run.below("blim", years))
        summary["risk3_se"][place], summary["risk3_corrected"][place], summary["risk3_corrected_se"][place] = found
        if summary["collapse_risk3"][place] > 0:
            summary["collapse_risk3_se"][place] = worst_year(run.below("collapse", years)).error
    summary |= yearly(scenario, run, {} if known is None else known)
    for name in REFERENCE_POINTS:
        summary[name] = np.sort(getattr(run, name))[(replicates - 1) // 2]
    if scenario.keeps_years:
        summary["years_yield_msy"] = (run.catch[shared + 1 :] / run.msy).astype(np.float32)
        summary["years_below_blim"] = run.below("blim", slice(shared + 1, None))
        summary["replicate_msy"] = np.array(run.msy)
    summary |= fleet_scores(scenario, run, stock)
    if run.stocks:
        known = {} if known is None else known
        own = [
            summarise(scenario, each, known.setdefault(f"{STOCK}{at}", {}), at) for at, each in enumerate(run.stocks)
        ]
        summary |= {STOCK + name: np.stack([each[name] for each in own]) for name in own[0]}
    return summary | {KEPT + name: run.details[name] for name in sorted(run.details)}
