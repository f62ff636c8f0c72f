"""Which procedures keep risk within a limit, what they yield, and which differences could be chance."""

import json
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fishmse_common.formulas import Z_95, pareto_front
from mse.errors import InputError
from mse.loop.scores import HIGHER_IS_BETTER
from mse.results.results import StoredResults

_VALUES_AT_ONCE = 200_000


def choose_period(results: StoredResults, period: str | None) -> str:
    """The period asked for, or else the one that ends last, and starts last among those."""
    names = [str(name) for name in results.dataset["period"].values]
    if period is None:
        first, last = (results.dataset[f"period_{end}_year"].values.max(axis=0) for end in ("first", "last"))
        return names[max(range(len(names)), key=lambda place: (last[place], first[place], place))]
    if period not in names:
        raise InputError(f"period {period!r} was not scored. Use one of: {', '.join(names)}.")
    return period


def check_risk_limit(risk_limit: float) -> None:
    if not 0 <= risk_limit <= 1:
        raise InputError(f"risk_limit = {risk_limit} is not allowed. Give a share from 0 to 1, such as 0.05.")


def labelled_scores(results: StoredResults, period: str | None, *names: str) -> pd.DataFrame:
    """A row for every scenario, by number: its `procedure` and operating `model`, whether it `failed`, whether it
    was `tested` in the period (too short a scenario is not), and the named scores in that period."""
    data = results.dataset.sel(period=choose_period(results, period))
    failed = data["failure"].values != ""
    tested = failed | (data["period_first_year"].values > 0)
    return results._labels.assign(failed=failed, tested=tested, **{name: data[name].values for name in names})


def replicate_counts(results: StoredResults) -> NDArray[np.int64]:
    """How many replicates each scenario has."""
    experiment = json.loads(results.dataset.attrs["experiment"])
    counts = np.array([table["replicates"] for table in experiment["tables"]["general"]])
    return counts[experiment["scenarios"]["general"]]


def compared_scenarios(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of `labelled_scores` behind mean yields: the models that all procedures share, if there are any."""
    tested = scores[scores["tested"]].drop_duplicates(["procedure", "model"])
    everywhere = tested.groupby("model")["procedure"].transform("size") == tested["procedure"].nunique()
    return tested[everywhere] if everywhere.any() else tested


def standings(results: StoredResults, period: str | None, risk_limit: float, by: str = "yield_msy") -> pd.DataFrame:
    """The ranking without its Monte Carlo statistics, which take longer to read."""
    check_risk_limit(risk_limit)
    if by not in (known := [*HIGHER_IS_BETTER, *results._statistics]):
        raise InputError(f"by = {by!r} cannot rank procedures. Use one of: {', '.join(known)}.")
    scores = labelled_scores(results, period, "risk3", "risk3_se", "yield_msy", by)
    names = pd.Index(scores["procedure"].unique(), name="procedure")
    riskiest_first = scores.dropna(subset="risk3").sort_values("risk3", ascending=False, kind="stable")
    worst = riskiest_first.drop_duplicates("procedure").set_index("procedure").reindex(names)
    failed = scores.groupby("procedure")["failed"].sum()
    compared = compared_scenarios(scores).groupby("procedure")
    models = scores[scores["tested"]].groupby("procedure")["model"].nunique()
    table = pd.DataFrame(
        {
            "within_limit": (worst["risk3"] <= risk_limit) & (failed.reindex(names) == 0),
            "risk3": worst["risk3"],
            "risk3_se": worst["risk3_se"],
            "yield_msy": compared["yield_msy"].mean().where(compared["yield_msy"].count() == compared.size()),
            "operating_models": models.reindex(names, fill_value=0),
            "worst_model": worst["model"].fillna(""),
            "failed_scenarios": failed,
        },
        index=names,
    )
    table[by] = compared[by].mean().where(compared[by].count() == compared.size())
    merit = table[by].rank(method="dense").fillna(0).where(table["within_limit"], -1 - table["risk3"])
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


def rank_procedures(
    results: StoredResults, period: str | None, risk_limit: float, by: str = "yield_msy"
) -> pd.DataFrame:
    """See `Results.ranking`."""
    period = choose_period(results, period)
    table, scores = standings(results, period, risk_limit, by), labelled_scores(results, period, "risk3")

    # The error is that of a share at the limit, since a share's own error is zero when no replicate falls below Blim.
    margin = Z_95 * np.sqrt(risk_limit * (1 - risk_limit) / replicate_counts(results))
    could_pass, could_fail = (
        (scores["risk3"] + sign * margin).groupby(scores["procedure"]).max().reindex(table["procedure"]).to_numpy()
        for sign in (-1, 1)
    )
    table["near_limit"] = (could_pass <= risk_limit) & (could_fail > risk_limit) & (table["failed_scenarios"] == 0)
    table["fewer_models"] = table["operating_models"] < scores.loc[scores["tested"], "model"].nunique()

    own, to_first, to_previous = _yield_errors(results, period, table, compared_scenarios(scores))
    yields = table["yield_msy"]
    table["yield_msy_se"] = own
    table["yield_gap"] = (yields - yields.iloc[0]).where(~np.isnan(to_first))
    table["yield_gap_se"] = to_first
    table["tied_with_first"] = (table["yield_gap"].abs() <= Z_95 * to_first) & (table.index > 0)
    table["tied_with_previous"] = yields.diff().abs() <= Z_95 * to_previous

    data = results.dataset
    each = scores.assign(
        failed_share=np.fmax.reduce(data["failed_share"].values, axis=1),
        blim_b0=data["blim"].values / data["b0"].values,
    )
    table["failed_share"] = table["procedure"].map(each.groupby("procedure")["failed_share"].max())
    riskiest = each.dropna(subset="risk3").sort_values("risk3", ascending=False, kind="stable")
    table["blim_b0"] = table["procedure"].map(riskiest.groupby("procedure")["blim_b0"].first())
    return table if by == "yield_msy" else table.assign(**{by: table.pop(by)})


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
    rows = zip(compared["place"].astype(int), compared["model"], _deviations(results, period, compared), strict=True)
    errors = np.full((3, len(table)), np.nan)
    seen: dict[int, tuple[set[str], NDArray[np.float64]]] = {}
    for place, group in groupby(rows, key=lambda row: row[0]):
        models, total = set(), np.zeros(results.dataset.sizes["replicate"])
        for _, model, deviations in group:
            models.add(model)
            total += deviations
        total /= len(models)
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
