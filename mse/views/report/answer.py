"""What the page opens with: the decision in three sentences, and what it rests on."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from mse.experiment.objectives import listed
from mse.results.grounds import fallback_clause, grounds, settling
from mse.results.judging import labelled_scores, pooled
from mse.results.ranking import compared_scenarios
from mse.views.report.case import Case
from mse.views.report.glossary import bound_in_words
from mse.views.stocks import most_at_risk

_MOST_NAMED = 8
_HISTORIES = {"fitted": "fitted to the stock's own data", "assessed": "taken from a stock assessment"}


def answer(case: Case) -> dict[str, Any]:
    """The words of the first section."""
    if case.scenarios["failed"].all():
        return {"headline": "There is no answer: every scenario failed.", "lead": None, "grounds": []}
    first = case.ranking.iloc[0]
    return {
        "headline": _headline(case) + fallback_clause(case.ranking),
        "lead": None if first["failed_scenarios"] or pd.isna(first["risk"]) else _lead(case),
        "grounds": [_objectives(case), *_other_periods(case), _data(case), *grounds(case.results), *_caveats(case)],
    }


def _joined(names: list[str]) -> str:
    *most, last = (
        names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    )
    return f"{', '.join(most)} and {last}" if most else last


def _ranks(rows: pd.DataFrame) -> str:
    return f"no{'s' * (len(rows) > 1)}. {_joined([str(place + 1) for place in rows.index])}"


def _where(case: Case) -> str:
    if case.models <= 1:
        return " in the reference operating model" * (case.robustness is not None)
    if case.objectives.models == "weighted":
        return " over the weighted reference set"
    return " in every operating model" + " of the reference set" * (case.robustness is not None)


def _headline(case: Case) -> str:
    ranking, where = case.ranking, _where(case)
    passing = ranking[ranking["meets_objectives"]]
    verb, aim = ("meet", "the objectives")
    if not case.objectives.bounds:
        whose = " to every stock" * bool(case.results._stocks)
        verb, aim = "keep", f"the risk{whose} within {100 * case.objectives.risk_limit:g}%"
    if passing["fewer_models"].any():
        complete = (~passing["fewer_models"]).sum()
        where = (
            f" where tried, but {f'only {complete:,}' if complete else 'none'} in all {case.models:,} operating models"
        )
    if len(ranking) > 1:
        count = f"{len(passing):,}" if len(passing) else "None"
        return f"{count} of the {len(ranking):,} procedures {verb}{'s' * (len(passing) < 2)} {aim}{where}."
    if ranking["failed_scenarios"].any():
        return "The procedure failed in part."
    return f"The procedure {f'{verb}s' if len(passing) else f'does not {verb}'} {aim}{where}."


def _lead(case: Case) -> dict[str, str]:
    """The second sentence, around a name, and the third."""
    first, passing, objectives = case.ranking.iloc[0], case.ranking["meets_objectives"].sum(), case.objectives
    best = "yield" if objectives.maximise == "yield_msy" else f"“{case.scores[objectives.maximise].title}”"
    opening = "The nearest is" if objectives.bounds else "The safest is"
    if passing or len(case.ranking) == 1:
        opening = f"The highest {best} among them comes from" if passing > 1 else "It is"
    risk = case.scores[objectives.risk].text(first["risk"])
    which = " in the riskiest of the judged periods" * (len(listed(objectives.periods)) > 1)
    which = " at worst" if objectives.models == "worst" else which
    numbers = f"a yield of {case.scores['yield_msy'].text(first['yield_msy'])} of MSY and a risk of {risk}"
    if case.results._stocks:
        stock = most_at_risk(case.stock_risks)[first["procedure"]]
        which += f" (to {stock}, the stock most at risk)" if stock else " (to every stock)"
    third = "; ".join(_firmness(case)) + "."
    return {
        "opening": opening,
        "name": first["procedure"],
        "text": f", with {numbers}{which}. {third[0].upper()}{third[1:]}",
    }


def _firmness(case: Case) -> Iterator[str]:
    first, passing = case.ranking.iloc[0], case.ranking[case.ranking["meets_objectives"]]
    if case.results._replicates.min() == 1:
        yield "with a single replicate, any of this could be luck"
    elif first["near_limit"]:
        yield f"its verdict is too close to call ({settling(first['replicates_needed'])})"
    else:
        yield "its verdict is clear of Monte Carlo error"
    if case.objectives.maximise == "yield_msy" and len(passing) > 1:
        if len(tied := passing[passing["tied_with_first"]]):
            yield f"its lead in yield over {_ranks(tied)} could be luck"
        elif passing["yield_gap_se"].notna().all():
            yield "its lead in yield is more than luck"
    if case.robustness is not None and len(
        tests := case.robustness[case.robustness["procedure"] == first["procedure"]]
    ):
        missed = [f"“{name}”" for name in tests.loc[~tests["meets_objectives"], "model"]]
        yield (
            f"it misses the objectives in the robustness test{'s' * (len(missed) > 1)} {_joined(missed)}"
            if missed
            else "it meets the objectives in every robustness test"
        )


def _objectives(case: Case) -> str:
    each = [(case.scores[one.statistic], one) for one in case.objectives.conditions(case.period)]
    aims = "; ".join(f"{score.title} {bound_in_words(one, score)}" for score, one in each)
    return f"The objectives{_where(case)}: {aims}."


def _data(case: Case) -> str:
    tables = json.loads(case.results.dataset.attrs["experiment"])["tables"]
    assumed = "assumed, not fitted to data of a real stock"
    histories = [each.get("history") for each in tables.get("fishery", ())]
    histories += [each[key] for each in tables.get("mixed", ()) for key in each if key.endswith(".fishery.history")]
    sources = dict.fromkeys(_HISTORIES.get(str(each), assumed) for each in histories)
    where = f", depending on the {'stock or the ' * bool(case.results._stocks)}operating model" * (len(sources) > 1)
    return (
        f"The history is {' or '.join(sources)}{where}. Future data are simulated, with the errors under Assumptions."
    )


def _caveats(case: Case) -> Iterator[str]:
    ranking, models = case.ranking, case.models
    passing = ranking[ranking["meets_objectives"]]
    if len(fell := ranking[ranking["failed_share"] > 0]):
        yield f"The fallback stood in for {_ranks(fell)}, in up to {fell['failed_share'].max():.1%} of decisions."
    else:
        yield "No procedure needed its fallback."
    if len(tuned := ranking[ranking["tuned"]]):
        yield f"Tuned, and then scored on fresh draws that the tuning never saw: {_ranks(tuned)}."
    if len(near := ranking[ranking["near_limit"]]):
        yield f"Too close to call, so that more replicates could change the verdict: {_ranks(near)}."
    if len(fewer := passing[passing["fewer_models"]]):
        complete = passing[~passing["fewer_models"]]
        yield f"Not tried in all {models:,} operating models, and so less severely tested: {_ranks(fewer)}." + (
            f" Passed in all: {_ranks(complete)}." if len(complete) else ""
        )
    if ranking["fewer_models"].any():
        compared = compared_scenarios(case.scenarios)
        shared = compared["model"].nunique()
        if len(compared) == shared * compared["procedure"].nunique():
            yield f"Yields are averaged over the operating models that all share: {shared:,} of {models:,}."
        else:
            yield "No operating model was tried with every procedure, so yields are not like for like."
    if unscored := (~case.scenarios["tested"]).sum():
        yield f"Scenarios left out because they have no such period: {unscored:,}."


def _other_periods(case: Case) -> Iterator[str]:
    """A warning if the first procedure is within the limit in the judged periods but not in all."""
    first, name, over = case.ranking.iloc[0], case.objectives.risk, []
    for period in case.results.dataset["period"].values if first["within_limit"] else ():
        scores = labelled_scores(case.results, period, name)
        own = scores[scores["reference"] & (scores["procedure"] == first["procedure"])]
        if (
            risk := pooled(own, own[name], case.objectives.models == "worst").max()
        ) > case.objectives.risk_limit + 1e-9:
            over.append(f"{risk:.1%} in “{period}”")
    if over:
        yield f"In other periods the risk of no. 1 is over the limit: {', '.join(over)}."
