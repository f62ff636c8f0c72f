"""What the page opens with: the answer, its caveats, and the scenarios that failed."""

from typing import Any

import pandas as pd

from fishmse_common.formulas import Z_95
from mse.results.grounds import fallback_clause, grounds
from mse.results.judging import labelled_scores
from mse.results.ranking import compared_scenarios
from mse.results.results import StoredResults

_MOST_LISTED = 1000


def answer(results: StoredResults, ranking: pd.DataFrame, period: str, risk_limit: float) -> dict[str, Any]:
    """The words and rows of the first section."""
    scores = labelled_scores(results, period)
    models = scores.loc[scores["tested"], "model"].nunique()
    passing, limit = ranking[ranking["within_limit"]], f"{100 * risk_limit:g}%"
    where = " in every operating model" if models > 1 else ""
    if passing["fewer_models"].any():
        complete = (~passing["fewer_models"]).sum()
        where = f" where tried, but {f'only {complete:,}' if complete else 'none'} in all {models:,} operating models"
    if scores["failed"].all():
        headline = "There is no answer: every scenario failed."
    elif len(ranking) == 1:
        verb = "keeps" if len(passing) else "does not keep" if ranking["risk3"].max() > risk_limit else ""
        headline = f"The procedure {verb} the risk within {limit}{where}." if verb else "The procedure failed in part."
    elif passing.empty:
        headline = f"None of the {len(ranking):,} procedures keeps the risk within {limit}{where}."
    else:
        verb = "keeps" if len(passing) == 1 else "keep"
        headline = f"{len(passing):,} of the {len(ranking):,} procedures {verb} the risk within {limit}{where}."
    failed = scores[scores["failed"]].assign(cause=results.dataset["failure"].values[scores["failed"].to_numpy()])
    return {
        "headline": headline + fallback_clause(ranking),
        "lead": _lead(ranking),
        "caveats": grounds(results)
        + _caveats(results, ranking, scores, models)
        + _other_periods(results, ranking, risk_limit),
        "rows": [_row(row, models) for row in ranking.head(_MOST_LISTED).itertuples()],
        "unlisted": max(0, len(ranking) - _MOST_LISTED),
        "models": models,
        "failed": list(failed.itertuples()),
        "limit": limit,
    }


def _percent(share: float, sign: str = "") -> str:
    return "–" if pd.isna(share) else f"{share:{sign}.1%}".replace("-", "−")


def _error(error: float) -> str:
    return "" if pd.isna(error) else "± <0.1" if 0 < Z_95 * error < 0.0005 else f"± {100 * Z_95 * error:.1f}"


def _ranks(rows: pd.DataFrame) -> str:
    ranks = [str(place + 1) for place in rows.index]
    *most, last = ranks if len(ranks) <= 8 else [*ranks[:7], f"{len(ranks) - 7:,} more"]
    return f"nos. {', '.join(most)} and {last}" if most else f"no. {last}"


def _lead(ranking: pd.DataFrame) -> dict[str, str] | None:
    first, passing = ranking.iloc[0], ranking["within_limit"].sum()
    if first["failed_scenarios"] or pd.isna(first["risk3"]):
        return None
    opening = "The highest yield among them comes from" if passing > 1 else "It is" if passing else "The safest is"
    text = f"Its yield is {_percent(first['yield_msy'])} of MSY, and its risk at worst {_percent(first['risk3'])}."
    return {"opening": opening if len(ranking) > 1 else "", "name": first["procedure"], "text": text}


def _caveats(results: StoredResults, ranking: pd.DataFrame, scores: pd.DataFrame, models: int) -> list[str]:
    passing = ranking[ranking["within_limit"]]
    notes: list[str] = []
    if scores["failed"].all():
        return notes
    if results._replicates.min() == 1:
        notes.append("With a single replicate, Monte Carlo error cannot be measured. Any difference could be luck.")
    if len(tied := passing[passing["tied_with_first"]]):
        notes.append(f"The yield of no. 1 is within Monte Carlo error of {_ranks(tied)}: their order could be luck.")
    elif len(passing) > 1 and passing["yield_gap_se"].notna().all():
        notes.append("Its lead in yield over the others within the limit is larger than Monte Carlo error.")
    if len(near := ranking[ranking["near_limit"]]):
        notes.append(
            f"The risk of {_ranks(near)} is within Monte Carlo error of the limit. "
            "More replicates could change the verdict."
        )
    if len(fewer := passing[passing["fewer_models"]]):
        complete = passing[~passing["fewer_models"]]
        notes.append(
            f"Not tried in all {models:,} operating models, and so less severely tested: {_ranks(fewer)}. "
            + (f"Within the limit in all: {_ranks(complete)}." if len(complete) else "")
        )
    if ranking["fewer_models"].any():
        compared = compared_scenarios(scores)
        shared = compared["model"].nunique()
        if len(compared) == shared * compared["procedure"].nunique():
            notes.append(f"Yields are averaged over the operating models that all share: {shared:,} of {models:,}.")
        else:
            notes.append("No operating model was tried with every procedure, so yields are not like for like.")
    if unscored := (~scores["tested"]).sum():
        notes.append(f"Scenarios left out because they have no such period: {unscored:,}.")
    return notes


def _other_periods(results: StoredResults, ranking: pd.DataFrame, risk_limit: float) -> list[str]:
    """A warning if the first procedure is within the limit in the chosen period but not in all."""
    if not ranking["within_limit"].iloc[0]:
        return []
    own = (results._labels["procedure"] == ranking["procedure"].iloc[0]).to_numpy()
    risks = pd.DataFrame(results.dataset["risk3"].values[own], columns=results.dataset["period"].values).max()
    over = ", ".join(f"{_percent(risk)} in “{name}”" for name, risk in risks[risks > risk_limit].items())
    return [f"In other periods the risk of no. 1 is over the limit: {over}."] if over else []


def _row(row: Any, models: int) -> dict[str, Any]:
    verdict = "Yes" if row.within_limit else "Failed" if row.failed_scenarios else "No"
    notes = {
        "risk too close to call": row.near_limit,
        "yield ties with no. 1": row.tied_with_first,
        f"yield ties with no. {row.Index}": row.tied_with_previous,
        f"tried in {row.operating_models:,} of {models:,} models": row.fewer_models,
        f"fallback in up to {_percent(row.failed_share)} of decisions": row.failed_share > 0,
        f"failed scenarios: {row.failed_scenarios:,}": row.failed_scenarios,
    }
    gap = row.Index > 0 and pd.notna(row.yield_gap)
    return {
        "rank": row.Index + 1,
        "name": row.procedure,
        "verdict": "Unscored" if row.operating_models == 0 else verdict,
        "numbers": [
            (_percent(row.risk3), _error(row.risk3_se)),
            (_percent(row.yield_msy), _error(row.yield_msy_se)),
            (_percent(row.yield_gap, "+"), _error(row.yield_gap_se)) if gap else ("–", ""),
        ],
        "worst_model": row.worst_model,
        "notes": [note for note, applies in notes.items() if applies],
    }
