"""Stored scores held against the objectives."""

from typing import Any

import numpy as np
import pandas as pd

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from mse.errors import InputError
from mse.experiment.objectives import Condition, Objectives
from mse.loop.risk import risk3_interval
from mse.loop.scores import HIGHER_IS_BETTER, STOCK
from mse.results.results import StoredResults

SHORT_TERM, _SHORT_YEARS = "short_term_risk3", 5
_BEYOND_REACH = 1e7


def last_period(results: StoredResults, objectives: Objectives | None = None) -> str:
    """The one that ends last, and starts last among those: of the objectives' own, if they name any."""
    data = results.dataset
    spans = zip(*(data[f"period_{end}_year"].values.max(axis=0) for end in ("first", "last")), strict=True)
    return (objectives or Objectives()).period(dict(zip(map(str, data["period"].values), spans, strict=True)))


def choose_period(results: StoredResults, period: str | None) -> str:
    """The period asked for, or else the one in which the objectives compare procedures."""
    if period is None:
        return last_period(results, results._objectives)
    if period not in (names := [str(name) for name in results.dataset["period"].values]):
        raise InputError(f"period {period!r} was not scored. Use one of: {', '.join(names)}.")
    return period


def asked(results: StoredResults, period: str | None, risk_limit: float | None, by: str | None = None) -> Objectives:
    """The experiment's objectives, with whichever of these is given in place of their own."""
    if risk_limit is not None and not 0 <= risk_limit <= 1:
        raise InputError(f"risk_limit = {risk_limit} is not allowed. Give a share from 0 to 1, such as 0.05.")
    if by is not None and by not in (known := [*HIGHER_IS_BETTER, *results._statistics]):
        raise InputError(f"by = {by!r} cannot rank procedures. Use one of: {', '.join(known)}.")
    given: dict[str, Any] = {"periods": period and choose_period(results, period), "risk_limit": risk_limit}
    given |= {"maximise": by}
    return results._objectives.model_copy(update={key: value for key, value in given.items() if value is not None})


def labelled_scores(results: StoredResults, period: str | None, *names: str) -> pd.DataFrame:
    """A row for every scenario, by number: its labels, whether it `failed`, whether it was `tested` in the period
    (too short a scenario is not), and the named scores in that period. Those that older results lack are NaN."""
    data = results.dataset
    place = list(data["period"].values).index(choose_period(results, period))

    def column(name: str) -> Array:
        if name in ("risk3_low", "risk3_high"):
            return risk3_interval(column("risk3"), column("risk3_corrected"), results._replicates)[name == "risk3_high"]
        if ":" in name:
            stock, _, own = name.partition(":")
            return np.asarray(data[STOCK + own].sel(stock=stock).values[:, place])
        values = data[name].values if name in data else np.full(data.sizes["scenario"], np.nan)
        return values[:, place] if values.ndim == 2 else values

    failed = data["failure"].values != ""
    tested = failed | (column("period_first_year") > 0)
    return results._labels.assign(failed=failed, tested=tested, **{name: column(name) for name in names})


def short_term_risk(results: StoredResults) -> Array:
    """Each scenario's risk 3 in its period "short", or else in its first five years of management."""
    data = results.dataset
    ahead = np.arange(data.sizes["year"]) - data["history_years"].values[:, None]
    risks = np.fmax.reduce(np.where((ahead >= 0) & (ahead < _SHORT_YEARS), data["yearly_risk"].values, np.nan), axis=1)
    own = data["risk3"].sel(period="short").values if "short" in data["period"].values else risks
    return np.where(np.isnan(own), risks, own)


def pooled(scores: pd.DataFrame, values: pd.Series, worst: bool, by: str = "procedure") -> pd.Series:
    """For each procedure, the largest or the weighted mean of values that go with rows of `labelled_scores`."""
    if worst:
        return values.groupby(scores[by]).max()
    weights = scores["weight"].where(values.notna() & ~scores.duplicated(["procedure", "model"]), 0)
    return (values * weights).groupby(scores[by]).sum(min_count=1) / weights.groupby(scores[by]).sum()


def judged(results: StoredResults, objectives: Objectives, period: str, alone: pd.Index | None = None) -> pd.DataFrame:
    """The verdict on each procedure over the reference set; or on each of some scenarios `alone`, by number.

    `shortfall` orders those that fail: it is the risk, plus more for any bound that is missed.
    """
    conditions = objectives.conditions(period)
    rows = [_condition(results, condition, objectives.models == "worst", alone) for condition in conditions]
    value, excess, could_hold, could_fail, needed, holds, likely = (
        pd.concat([each[name] for each in rows], axis=1, keys=range(len(rows)))
        for name in ("value", "excess", "could_hold", "could_fail", "needed", "holds", "likely")
    )
    # One failure settles a verdict, and a pass needs every condition settled.
    needed_in_all = needed.mask(likely).min(axis=1).fillna(needed.where(could_fail).max(axis=1))
    risks, failed = [condition.is_risk for condition in conditions], rows[0]["failed"]
    near, risk = could_hold.all(axis=1) & could_fail.any(axis=1) & (failed == 0), value.loc[:, risks].max(axis=1)
    missed = excess.loc[:, np.logical_not(risks)].clip(lower=0).sum(axis=1)
    unmet = ["; ".join(str(each) for each, met in zip(conditions, row, strict=True) if not met) for row in holds.values]
    return pd.DataFrame(
        {
            "within_limit": holds.loc[:, risks].all(axis=1) & (failed == 0),
            "meets_objectives": holds.all(axis=1) & (failed == 0),
            "unmet": unmet,
            "risk": risk,
            "near_limit": near,
            "replicates_needed": _rounded_up(needed_in_all.where(near)),
            "failed_scenarios": failed,
            "shortfall": risk + objectives.risk_limit * missed,
        }
    )


def _condition(results: StoredResults, condition: Condition, worst: bool, alone: pd.Index | None) -> pd.DataFrame:
    name, side, bound = condition.statistic, condition.side, condition.bound
    scores = labelled_scores(results, condition.period, name, f"{name}_se", "risk3_corrected")
    scores = scores.assign(replicates=results._replicates, number=scores.index)
    scores, by = (scores[scores["reference"]], "procedure") if alone is None else (scores.loc[alone], "number")
    # A risk's error is that of a share at the limit, since its own is zero when no replicate falls below Blim.
    margin = Z_95 * (np.sqrt(bound * (1 - bound) / scores["replicates"]) if condition.is_risk else scores[f"{name}_se"])
    truer = scores["risk3_corrected"].fillna(scores[name]) if name == "risk3" else scores[name]
    value, best, poorest, likely = (
        side * pooled(scores, each, worst, by)
        for each in (side * scores[name], side * scores[name] - margin, side * scores[name] + margin, side * truer)
    )
    undefined = (scores["tested"] & ~scores["failed"] & scores[name].isna()).groupby(scores[by]).any()
    value = value.mask(undefined)
    # Both the error and the bias shrink with the root of the replicates.
    reach = (poorest - np.where(condition.holds(likely), likely, value)).abs()
    needed = scores["replicates"].groupby(scores[by]).min() * (reach / (likely - bound).abs()) ** 2
    columns = {"value": value, "excess": condition.excess(value), "holds": condition.holds(value), "needed": needed}
    columns["likely"] = condition.holds(likely)
    columns |= {"could_hold": condition.holds(best), "could_fail": poorest.notna() & ~condition.holds(poorest)}
    return pd.DataFrame(columns | {"failed": scores["failed"].groupby(scores[by]).sum()})


def _rounded_up(counts: pd.Series) -> pd.Series:
    """To two significant digits."""
    counts = counts.clip(1, _BEYOND_REACH)
    step = 10 ** np.floor(np.log10(counts) - 1).clip(lower=0)
    return pd.Series(np.ceil(counts / step) * step)
