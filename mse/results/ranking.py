"""Which procedures meet the objectives, what they yield, and which differences could be chance."""

from collections.abc import Callable, Iterator
from functools import wraps
from itertools import groupby
from typing import TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fishmse_common.formulas import Z_95, pareto_front
from mse.results.judging import SHORT_TERM, asked, choose_period, judged, labelled_scores, pooled, short_term_risk
from mse.results.results import StoredResults

Ranker = TypeVar("Ranker", bound=Callable[..., pd.DataFrame])
_VALUES_AT_ONCE = 200_000
_RISKS = ("risk3", "risk3_se", "risk3_corrected", "risk3_low", "risk3_high")
_FIRST_COLUMNS = (
    *("procedure", "within_limit", "risk3", "risk3_se", "yield_msy", "operating_models", "worst_model"),
    *("failed_scenarios", "near_limit", "fewer_models", "yield_msy_se", "yield_gap", "yield_gap_se"),
    *("tied_with_first", "tied_with_previous"),
)


def compared_scenarios(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of `labelled_scores` behind means: the reference models that all procedures share, if there are any."""
    tested = scores[scores["tested"] & scores["reference"]].drop_duplicates(["procedure", "model"])
    everywhere = tested.groupby("model")["procedure"].transform("size") == tested["procedure"].nunique()
    return tested[everywhere] if everywhere.any() else tested


def reference_means(scores: pd.DataFrame, name: str) -> pd.Series:
    """Each procedure's weighted mean of a column over `compared_scenarios`. Undefined if it is in any of them."""
    compared = compared_scenarios(scores)
    whole = compared[name].notna().groupby(compared["procedure"]).all()
    return pooled(compared, compared[name], worst=False).where(whole)


def _remembered(rank: Ranker) -> Ranker:
    """The printed answer, the files and the figures all ask for the same table."""

    @wraps(rank)
    def ranked(
        results: StoredResults, period: str | None = None, risk_limit: float | None = None, by: str | None = None
    ) -> pd.DataFrame:
        if (key := (rank.__name__, repr((period, risk_limit, by)))) not in results._rankings:
            results._rankings[key] = rank(results, period, risk_limit, by)
        return results._rankings[key].copy()

    return cast(Ranker, ranked)


@_remembered
def standings(
    results: StoredResults, period: str | None = None, risk_limit: float | None = None, by: str | None = None
) -> pd.DataFrame:
    """The ranking without the Monte Carlo statistics of yield, which take longer to read."""
    objectives = asked(results, period, risk_limit, by)
    by, period = objectives.maximise, choose_period(results, period)
    scores = labelled_scores(results, period, *_RISKS, "yield_msy", by)
    names, scores = pd.Index(scores["procedure"].unique(), name="procedure"), scores[scores["reference"]]
    riskiest_first = scores.dropna(subset="risk3").sort_values("risk3", ascending=False, kind="stable")
    worst = riskiest_first.drop_duplicates("procedure").set_index("procedure").reindex(names)
    table = judged(results, objectives, period).reindex(names)
    for name in _RISKS:
        table[name] = worst[name] if objectives.models == "worst" else pooled(scores, scores[name], worst=False)
    table["operating_models"] = (
        scores[scores["tested"]].groupby("procedure")["model"].nunique().reindex(names, fill_value=0)
    )
    table["worst_model"], table["tuned"] = worst["model"].fillna(""), scores.groupby("procedure")["tuned"].any()
    for name in ("yield_msy", by):
        table[name] = reference_means(scores, name)
    merit = table[by].rank(method="dense").fillna(0).where(table["meets_objectives"], -1 - table.pop("shortfall"))
    merit = merit.where(table["failed_scenarios"] == 0)
    return table.loc[merit.sort_values(ascending=False, kind="stable").index].reset_index()


def efficient_procedures(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a ranking that no other beats on risk or yield without losing on the other, safest first."""
    whole = table[table["failed_scenarios"] == 0].dropna(subset=["risk3", "yield_msy"])
    points = whole[["risk3", "yield_msy"]]
    corners = points.iloc[pareto_front(*points.to_numpy().T)]
    return whole[pd.MultiIndex.from_frame(points).isin(pd.MultiIndex.from_frame(corners))].sort_values(
        "risk3", kind="stable"
    )


@_remembered
def rank_procedures(
    results: StoredResults, period: str | None = None, risk_limit: float | None = None, by: str | None = None
) -> pd.DataFrame:
    """See `Results.ranking`."""
    table, objectives = standings(results, period, risk_limit, by), asked(results, period, risk_limit, by)
    period = choose_period(results, period)
    scores = labelled_scores(results, period, "risk3", "blim", "b0")
    scores["failed_share"] = np.fmax.reduce(results.dataset["failed_share"].values, axis=1)
    scores[SHORT_TERM] = short_term_risk(results)
    scores = scores[scores["reference"]]
    table["fewer_models"] = table["operating_models"] < scores.loc[scores["tested"], "model"].nunique()

    own, to_first, to_previous = _yield_errors(results, period, table, compared_scenarios(scores))
    yields = table["yield_msy"]
    table["yield_msy_se"] = own
    table["yield_gap"] = (yields - yields.iloc[0]).where(~np.isnan(to_first))
    table["yield_gap_se"] = to_first
    table["tied_with_first"] = (table["yield_gap"].abs() <= Z_95 * to_first) & (table.index > 0)
    table["tied_with_previous"] = yields.diff().abs() <= Z_95 * to_previous

    riskiest = scores.dropna(subset="risk3").sort_values("risk3", ascending=False, kind="stable")
    by_procedure = {
        "failed_share": scores.groupby("procedure")["failed_share"].max(),
        "blim_b0": (riskiest["blim"] / riskiest["b0"]).groupby(riskiest["procedure"]).first(),
        SHORT_TERM: pooled(scores, scores[SHORT_TERM], objectives.models == "worst"),
    }
    table = table.assign(**{name: table["procedure"].map(values) for name, values in by_procedure.items()})
    last = [objectives.maximise] * (objectives.maximise != "yield_msy")
    return table[[*_FIRST_COLUMNS, *(name for name in table if name not in (*_FIRST_COLUMNS, *last)), *last]]


def robustness(results: StoredResults, period: str | None = None, risk_limit: float | None = None) -> pd.DataFrame:
    """See `Results.robustness`."""
    objectives = asked(results, period, risk_limit)
    ranking, period = standings(results, period, risk_limit), choose_period(results, period)
    names = list(dict.fromkeys(["yield_msy", objectives.maximise]))
    scores = labelled_scores(results, period, *names)
    scores = scores[~scores["reference"]].drop_duplicates(["procedure", "model"])
    verdicts = judged(results, objectives, period, scores.index)
    table = scores[["procedure", "model"]].join(verdicts[["meets_objectives", "unmet", "risk"]]).join(scores[names])
    for name in ("risk", *names):
        change = table[name] - table["procedure"].map(ranking.set_index("procedure")[name])
        table.insert(list(table).index(name) + 1, f"{name}_change", change)
    places = pd.Index(ranking["procedure"]).get_indexer(table["procedure"])
    return table.iloc[np.argsort(places, kind="stable")].reset_index(drop=True)


def _yield_errors(
    results: StoredResults, period: str, table: pd.DataFrame, compared: pd.DataFrame
) -> NDArray[np.float64]:
    """Standard errors of each mean yield, and of its paired differences from the first row and the row before.

    Operating models share draws, so their errors are added within a replicate before they are squared. Means over
    different operating models are not compared.
    """
    places = pd.Series(table.index, index=table["procedure"])[table["yield_msy"].notna().to_numpy()]
    compared = compared.assign(place=compared["procedure"].map(places)).dropna(subset="place")
    compared = compared.sort_values("place", kind="stable")
    rows = zip(
        compared["place"].astype(int),
        compared["model"],
        compared["weight"],
        _deviations(results, period, compared),
        strict=True,
    )
    errors = np.full((3, len(table)), np.nan)
    seen: dict[int, tuple[set[str], NDArray[np.float64]]] = {}
    for place, group in groupby(rows, key=lambda row: row[0]):
        models, weights, total = set(), 0.0, np.zeros(results.dataset.sizes["replicate"])
        for _, model, weight, deviations in group:
            models.add(model)
            total += weight * deviations
            weights += weight
        total /= weights
        seen = {other: seen[other] for other in (0, place - 1) if other in seen} | {place: (models, total)}
        errors[0, place] = np.linalg.norm(total)
        for row, other in ((1, 0), (2, place - 1)):
            if other in seen and seen[other][0] == models:
                errors[row, place] = np.linalg.norm(total - seen[other][1])
    return errors


def _deviations(results: StoredResults, period: str, scenarios: pd.DataFrame) -> Iterator[NDArray[np.float64]]:
    """For each scenario, its replicates' yields less their mean, scaled so that their length is the mean's error."""
    stored = results.dataset["replicate_yield_msy"].sel(period=period)
    rows = results.scenarios.index.get_indexer(scenarios.index)
    step = max(1, _VALUES_AT_ONCE // stored.sizes["replicate"])
    for start in range(0, len(rows), step):
        ordered, back = np.unique(rows[start : start + step], return_inverse=True)
        values = stored.isel(scenario=ordered).values[back].astype(float)
        count = np.isfinite(values).sum(axis=1, keepdims=True)
        centred = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
        yield from centred / np.sqrt(np.where(count > 1, count * (count - 1), np.nan))
