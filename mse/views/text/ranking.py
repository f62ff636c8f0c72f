"""Which procedures meet the objectives, and what they yield."""

import re
from collections.abc import Iterator

import pandas as pd

from mse.results.grounds import aims, fallback_clause, grounds, settling
from mse.results.judging import SHORT_TERM, choose_period, labelled_scores, last_period, pooled
from mse.results.ranking import rank_procedures, reference_means, robustness
from mse.results.results import StoredResults
from mse.views.stocks import most_at_risk, pooled_risk, stock_risks
from mse.views.text.blocks import Block, notes

_MOST_ROWS, _MOST_CLOSE = 12, 3
_MIXED_KEY = (
    "at risk: the stock most at risk. any stock: risk 3 that one or more is below Blim. "
    "discarded: over quota, of all stocks."
)


def _shown(values: pd.Series, form: str = ".1%") -> pd.Series:
    return values.map(f"{{:{form}}}".format, na_action="ignore")


def _yes(flags: pd.Series) -> pd.Series:
    return flags.map({True: "yes", False: "no"})


def ranking_blocks(results: StoredResults) -> Iterator[Block]:
    results = results._candidates
    ranking, period = rank_procedures(results), choose_period(results, None)
    aim, apart = aims(results._objectives, period), not results._labels["reference"].all()
    where = (
        "operating model"
        + " of the reference set" * apart
        + " they were tested in" * bool(ranking["fewer_models"].any())
    )
    aim = aim.replace("every operating model", f"every {where}")
    yield f"{ranking['meets_objectives'].sum()} of {len(ranking)} procedures keep {aim}.{fallback_clause(ranking)}"
    yield from ("", _table(results, top := ranking.head(_MOST_ROWS), period))
    if len(ranking) > len(top):
        yield f"... and {len(ranking) - len(top)} more in ranking.csv."
    if results._stocks:
        yield from ("", _MIXED_KEY)
    yield ""
    if apart:
        yield from ("Robustness tests, as the change from the reference set:", "", _robustness(results, top), "")
    close = top[top["near_limit"]].head(_MOST_CLOSE).itertuples()
    yield from notes([f"{row.procedure} is too close to call: {settling(row.replicates_needed)}." for row in close])
    yield from notes(grounds(results))


def _table(results: StoredResults, top: pd.DataFrame, period: str) -> pd.DataFrame:
    objectives = results._objectives
    worst, conditions = objectives.models == "worst", objectives.conditions(period)
    verdict = _yes(top["meets_objectives"]) + top["near_limit"].map({True: " (close)", False: ""})
    heading = "meets objectives" if objectives.bounds else f"within {100 * objectives.risk_limit:g}%"
    columns = {
        "procedure": top["procedure"],
        heading: verdict.mask(top["failed_scenarios"] > 0, "failed"),
        f"{'worst' if worst else 'mean'} risk 3": _shown(top["risk3"]),
        "corrected": _shown(top["risk3_corrected"]),
        "short-term": _shown(top[SHORT_TERM]),
    }
    if results._stocks:
        names = most_at_risk(stock_risks(results, objectives, period))
        risks = pooled_risk(results, objectives, period, "any_risk3")
        del columns["corrected"]
        columns |= {"at risk": top["procedure"].map(names), "any stock": _shown(top["procedure"].map(risks))}
        columns["short-term"] = columns.pop("short-term")
    others = [(each.statistic, each.period, each.side, each.is_risk) for each in conditions]
    for name, when, side, is_risk in [*others, ("risk3", last_period(results), 1, True)]:
        if (name, when) not in (("risk3", period), ("risk3", "short")):
            scores = labelled_scores(results, when, name).query("reference")
            values = side * pooled(scores, side * scores[name], worst)
            columns[f"{name}, {when}"] = _shown(top["procedure"].map(values), ".1%" if is_risk else ".3g")
    columns |= {"yield/MSY": _shown(top["yield_msy"], ".2f"), "models": top["operating_models"]}
    if "overquota_discards" in results.dataset:
        discards = reference_means(labelled_scores(results, period, "overquota_discards"), "overquota_discards")
        columns["discarded"] = _shown(top["procedure"].map(discards), ".0%")
        if (columns.pop("models") != 1).any():
            columns["models"] = top["operating_models"]
    for name in dict.fromkeys([objectives.maximise, *results._statistics]):
        if name != "yield_msy" and (name == objectives.maximise or f"{name}, {period}" not in columns):
            columns[name] = _shown(
                top["procedure"].map(reference_means(labelled_scores(results, period, name), name)), ".3g"
            )
    if (top["failed_share"] > 0).any():
        columns["fallback used"] = _shown(top["failed_share"])
    return pd.DataFrame(columns)


def _robustness(results: StoredResults, top: pd.DataFrame) -> pd.DataFrame:
    table = robustness(results)
    table = table[table["procedure"].isin(top["procedure"])].head(_MOST_ROWS)
    missed = table["unmet"].map(lambda text: ", ".join(dict.fromkeys(re.findall(r"(?:^|; )(.+?) at ", text))))
    verdict = ("no: " + missed).mask(table["meets_objectives"], "yes")
    columns = {"procedure": table["procedure"], "model": table["model"], "meets them": verdict}
    columns |= {"risk": _shown(table["risk"]), "change": _shown(table["risk_change"], "+.1%")}
    return pd.DataFrame(columns | {"change in yield/MSY": _shown(table["yield_msy_change"], "+.2f")})
