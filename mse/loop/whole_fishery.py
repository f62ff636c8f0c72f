"""The trajectories of a mixed fishery, from those of its stocks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from fishmse_common.settings import Array
from mse.loop.scenario import Mixed
from mse.loop.shared_fleets import TALLIES
from mse.loop.trajectories import Trajectories

_YEARLY = ("ssb", "biomass", "catch", "f", "recruits")
_SUMMED = ("ssb", "biomass", "catch", "recruits", "b0", "r0", "msy", "bmsy", "blim", "collapse")


def _total(each: Iterable[Array]) -> Array:
    return np.asarray(reduce(np.add, each))


def whole_fishery(mixed: Mixed, runs: Sequence[Trajectories], tallies: Array, efforts: Array) -> Trajectories:
    """Sums over the stocks, from the first year that all have. F is the mean of their F/FMSY, and so FMSY is 1.

    `tallies` and `efforts` are those of `SharedFleets`. A lone stock with no name is its own fishery.
    """
    years = max(len(run.ssb) for run in runs)
    runs = [_lengthened(run, years) for run in runs]
    for place, run in enumerate(runs):
        run.fleets.update({name: each[:, :, place] for name, each in zip(TALLIES, tallies, strict=True)})
    history = np.full((years - efforts.shape[1], efforts.shape[2]), np.nan)
    each_effort = {
        f"true_effort_{fleet.name}".rstrip("_"): np.vstack([history, effort])
        for fleet, effort in zip(mixed.fleets, efforts, strict=True)
        if runs[0].details
    }
    if not mixed.members[0].name:
        return replace(runs[0], details=runs[0].details | each_effort)

    leads = [runs[each.stocks[0]] for each in mixed.managed]
    limited = [run for run in leads if not np.isnan(run.quota).all()] or leads
    whole = Trajectories(
        **{name: _total(getattr(run, name) for run in runs) for name in _SUMMED},  # type: ignore[arg-type]
        f=_total(run.f / run.fmsy for run in runs) / len(runs),
        fmsy=np.ones_like(runs[0].fmsy),
        quota=_total(run.quota for run in limited),
        quota_caught=_total(run.quota_caught for run in limited),
        capped=reduce(np.fmax, (run.capped for run in leads)),
        failed=reduce(np.fmax, (run.failed for run in leads)),
        stocks=tuple(replace(run, details={}, observed={}) for run in runs),
    )
    if runs[0].details:
        whole.details.update({f"true_{name}": getattr(whole, name) for name in ("ssb", "biomass", "catch")})
        whole.details.update(
            each_effort,
            advice_failed=reduce(np.fmax, (run.details.get("advice_failed", np.nan * run.ssb) for run in runs)),
        )
        for member, run in zip(mixed.members, runs, strict=True):
            whole.details.update({f"{name}_{member.name}": values for name, values in run.details.items()})
    return whole


def _lengthened(run: Trajectories, years: int) -> Trajectories:
    """With NaN before its history starts."""

    def padded(values: Array) -> Array:
        gap = [(years - len(values), 0)] + [(0, 0)] * (values.ndim - 1)
        return np.pad(values, gap, constant_values=np.nan) if values.ndim > 1 and len(values) < years else values

    series = {name: padded(getattr(run, name)) for name in _YEARLY}
    return replace(run, **series, details={name: padded(values) for name, values in run.details.items()})  # type: ignore[arg-type]
