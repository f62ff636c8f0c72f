"""Scores: a scenario's trajectories reduced to the numbers that are kept."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.loop.scenario import Scenario
from mse.loop.trajectories import KEPT, Trajectories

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
LATER_SCORES = {"catch": "Mean yearly catch, in the stock's own unit.", "ssb": "Mean SSB, in the stock's own unit."}
"""These follow `failure` in `scores.csv`, and results of the first release lack them."""
REPLICATE_SCORES = ("risk1", "yield_msy", "ssb_b0", "f_fmsy", "catch_variability", "iav")
"""The scores that are also kept for each replicate, for paired comparisons."""
HIGHER_IS_BETTER = ("yield_msy", "ssb_b0")
"""Those of them that procedures can be ranked and tuned on, as they can on the user's own."""
SERIES = ("ssb_b0", "yield_msy", "f_fmsy")
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
REFERENCE_POINTS = ("b0", "r0", "fmsy", "msy", "bmsy", "blim", "collapse")
SAMPLE_TRAJECTORIES = 5
LOWEST_BIOMASS = 1e-12  # Of B0. The floor under logs, so that a collapsed stock has a finite score.

Summary = dict[str, NDArray[Any]]
"""A scenario's arrays, under their names in `results.nc`, without the scenario axis."""


def is_taken(name: str) -> bool:
    """Whether stored results need this name, so that a user's statistic cannot have it."""
    starts = ("replicate", "quantile", "trajectory_", "yearly_", "years_", "period", "analysis", KEPT)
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
    keys = ("seed", "projection_years", "keep_trajectories", "failed", "tested")
    return (
        name in ("first_year", "history_first_year", *SCORES, *LATER_SCORES, *REFERENCE_POINTS, *labels, *keys)
        or name.startswith(starts)
        or name.endswith("_se")
    )


def replicate_scores(run: Trajectories, first: int, last: int) -> dict[str, Array]:
    """Each replicate's part in every score over projection years `first` to `last`: the scores are their means."""
    history = len(run.ssb) - len(run.quota)
    years, quota_years = slice(history + first - 1, history + last), slice(first - 1, last)
    ssb, catch, count = run.ssb[years], run.catch[years], last - first + 1
    undefined = np.full(ssb.shape[1], np.nan)
    mean_ssb, green = ssb.sum(axis=0) / count, (ssb >= run.bmsy * (1 - 1e-9)) & (run.f[years] <= run.fmsy * (1 + 1e-9))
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
    }
    for prefix, limit in (("", run.blim), ("collapse_", run.collapse)):
        below = ssb < limit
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
    return scores


def _ratio(top: Array, bottom: Array, where_empty: float) -> Array:
    return np.divide(top, bottom, out=np.full_like(top, where_empty), where=bottom != 0)


def _quantiles(values: NDArray[np.floating]) -> NDArray[np.floating]:
    """Linear quantiles, [quantile, year], of [year, replicate]. One sort is faster than `np.quantile`'s partitions."""
    ordered = np.sort(values, axis=1)
    position = np.array(QUANTILES) * (values.shape[1] - 1)
    low, high = ordered[:, np.floor(position).astype(int)], ordered[:, np.ceil(position).astype(int)]
    return (low + (position % 1) * (high - low)).T.astype(values.dtype)


def summarise(scenario: Scenario, run: Trajectories, known: dict[str, Any] | None = None) -> Summary:
    """Scores with their Monte Carlo errors, yearly quantiles and risk, and a few whole trajectories.

    Passing the same dictionary as `known` for scenarios with one history saves sorting that history again.
    """
    known = {} if known is None else known
    replicates, shared = run.ssb.shape[1], scenario.world.fishery.history_years - 1
    periods = [replicate_scores(run, first, last) for first, last in scenario.periods.values()]
    each = np.array(
        [[period[name] for period in periods] for name in SCORES | LATER_SCORES] + [*run.statistics.values()]
    )
    means = each.mean(axis=2)
    spread = np.square(each - means[..., None]).sum(axis=2)
    errors = np.sqrt(spread / (replicates * (replicates - 1))) if replicates > 1 else np.full_like(means, np.nan)

    summary: Summary = {}
    for row, name in enumerate([*SCORES, *LATER_SCORES, *run.statistics]):
        summary[name], summary[f"{name}_se"] = means[row], errors[row]
        if name in REPLICATE_SCORES or name in run.statistics:
            summary[f"replicate_{name}"] = each[row].astype(np.float32)
    for name, values, unit in zip(SERIES, (run.ssb, run.catch, run.f), (run.b0, run.msy, run.fmsy), strict=True):
        relative = np.multiply(values, 1 / unit, out=np.empty(values.shape, np.float32), casting="same_kind")
        past, future = relative[:shared], relative[shared:]
        if name not in known or not np.array_equal(known[name][0], past):
            known[name] = past, _quantiles(past)
        summary[f"quantile_{name}"] = np.hstack([known[name][1], _quantiles(future)])
        summary[f"trajectory_{name}"] = relative[:, :SAMPLE_TRAJECTORIES].T.copy()
    summary["yearly_risk"] = (run.ssb < run.blim).sum(axis=1, dtype=np.int32) / replicates
    summary["yearly_collapse_risk"] = (run.ssb < run.collapse).sum(axis=1, dtype=np.int32) / replicates
    for name in REFERENCE_POINTS:
        summary[name] = np.sort(getattr(run, name))[(replicates - 1) // 2]
    if scenario.keeps_years:
        summary["years_yield_msy"] = (run.catch[shared + 1 :] / run.msy).astype(np.float32)
        summary["years_below_blim"] = run.ssb[shared + 1 :] < run.blim
        summary["replicate_msy"] = np.array(run.msy)
    return summary | {KEPT + name: run.details[name] for name in sorted(run.details)}
