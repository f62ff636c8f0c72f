"""Scores: a scenario's trajectories reduced to the numbers that are kept."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.loop.mixed_scores import MIXED_SCORES, fleet_scores, mixed_scores
from mse.loop.risk import bootstrap_draws
from mse.loop.scenario import Scenario
from mse.loop.score_kernels import CLOSED, LOW_CATCH, ROWS, means_and_errors, percentile_parts, score_period, worst_year
from mse.loop.trajectories import KEPT, Trajectories
from mse.loop.yearly import REFERENCE_POINTS, Years, yearly

_LEVELS = (5, 50, 95)
_SHARES = np.divide(_LEVELS, 100)
_ROWS = (*ROWS, *(f"{name}_p{level}" for name in ("ssb", "catch") for level in _LEVELS))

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


def _replicate_scores(run: Trajectories, years: Years, spans: Collection[tuple[int, int]], more: int) -> Array:
    """Each replicate's part in the scores of `_ROWS`, [period, score, replicate]: the scores are their means.

    `years` start with the history's last. Room is left for `more` scores.
    """
    each, count = np.empty((len(spans), len(_ROWS) + more, run.ssb.shape[1])), len(run.quota)
    managed = run.quota, run.quota_caught, run.capped, run.failed
    for out, (first, last) in zip(each, spans, strict=True):
        series = [whole[-count:][first - 1 : last] for whole in (run.ssb, run.catch, run.f, run.biomass, *managed)]
        series[3] = np.log(logs := np.maximum(series[3], LOWEST_BIOMASS * years.points[0]), out=logs)
        score_period(tuple(series), years.flags, years.counts, years.points, first, out)
        both = years.single[:2, first : last + 1]
        ordered = np.sort(both.reshape(2, 1, -1))
        for place in range(2):
            percentile_parts(both[place], ordered[place], _SHARES, out[len(ROWS) + place * len(_LEVELS) :])
    return each


def summarise(
    scenario: Scenario, run: Trajectories, known: dict[str, Any] | None = None, stock: int | None = None
) -> Summary:
    """Scores with their Monte Carlo errors, yearly quantiles and risk, and a few whole trajectories.

    Passing the same dictionary as `known` for scenarios with one history saves sorting that history again.
    A fishery's summary holds its stocks' as `stock_NAME`, along a first axis; `stock` is the place of such a one.
    """
    replicates, shared = run.ssb.shape[1], scenario.world.fishery.history_years - 1
    years, more = Years(run, slice(shared, None)), mixed_scores(scenario, run, stock) | run.statistics
    names = list(dict.fromkeys((*_ROWS, *more)))
    each = _replicate_scores(run, years, scenario.periods.values(), len(names) - len(_ROWS))
    for name, values in more.items():
        each[:, names.index(name)] = values
    summary: Summary = {
        f"replicate_{name}": each[:, names.index(name)].astype(np.float32)
        for name in (names if scenario.keeps_years else (*REPLICATE_SCORES, *run.statistics))
    }
    means, errors = means_and_errors(each.reshape(-1, replicates)).reshape(2, -1, len(names)).swapaxes(1, 2)
    summary |= zip(names, means, strict=True)
    summary |= zip([f"{name}_se" for name in names], errors, strict=True)
    del each

    for place, (first, last) in enumerate(scenario.periods.values() if scenario.corrects_risk3 else ()):
        rows, normal = slice(first, last + 1), bootstrap_draws(last - first + 1)
        found = worst_year(years.flags[0, rows], normal)
        summary["risk3_se"][place], summary["risk3_corrected"][place], summary["risk3_corrected_se"][place] = found
        summary["collapse_risk3_se"][place] = worst_year(years.flags[1, rows], normal)[0]
    summary |= yearly(scenario, run, years, {} if known is None else known)
    middle = years.points[:, 0] if years.fixed.all() else np.sort(years.points)[:, (replicates - 1) // 2]
    summary |= zip(REFERENCE_POINTS, middle, strict=True)
    if scenario.keeps_years:
        summary["years_yield_msy"] = (run.catch[shared + 1 :] / run.msy).astype(np.float32)
        summary["years_below_blim"], summary["replicate_msy"] = years.flags[0, 1:], np.array(run.msy)
    summary |= fleet_scores(scenario, run, stock)
    if run.stocks:
        known = {} if known is None else known
        own = [
            summarise(scenario, each, known.setdefault(f"{STOCK}{at}", {}), at) for at, each in enumerate(run.stocks)
        ]
        summary |= {STOCK + name: np.stack([each[name] for each in own]) for name in own[0]}
    return summary | {KEPT + name: run.details[name] for name in sorted(run.details)}
