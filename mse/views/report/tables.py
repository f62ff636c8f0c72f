"""The tables that the filters do not change. Each is a list of columns."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from fishmse_common.formulas import Z_95
from mse.results.grounds import settling
from mse.results.judging import SHORT_TERM, labelled_scores, pooled
from mse.views.report.case import Case
from mse.views.report.glossary import Score, bound_in_words
from mse.views.sections.section import cell_text
from mse.views.stocks import most_at_risk, pooled_risk

MOST_LISTED = 1000


class Cell(NamedTuple):
    """`value` is a number in full, for the download. `small` is printed beneath the text."""

    text: str
    value: str | None = None
    small: str = ""
    style: str = ""


class Column(NamedTuple):
    title: str
    cells: list[Cell]
    small: str = ""


def _number(value: Any, text: str, small: str = "", style: str = "") -> Cell:
    return Cell(text, "" if pd.isna(value) else str(value), small, f"number {style}")


def _scores(score: Score, values: Iterable[float], errors: Iterable[float] | None = None, sign: str = "") -> list[Cell]:
    if errors is None:
        return [_number(value, score.text(value, sign)) for value in values]
    return [
        _number(value, score.text(value, sign), "" if pd.isna(value + error) else f"± {score.text(Z_95 * error)}")
        for value, error in zip(values, errors, strict=True)
    ]


def _texts(title: str, values: Iterable[object], style: str = "name") -> Column:
    return Column(title, [Cell(str(value), style=style) for value in values])


def _verdicts(words: Iterable[str]) -> Column:
    return Column("Meets the objectives?", [Cell(word, style=f"verdict {word.lower()}") for word in words])


def ranking_table(case: Case) -> list[Column]:
    top, scores, objectives = case.ranking.head(MOST_LISTED), case.scores, case.objectives
    verdicts = top["meets_objectives"].map({True: "Yes", False: "No"}).mask(top["failed_scenarios"] > 0, "Failed")
    columns = [
        _texts("No.", top.index + 1, ""),
        _texts("Procedure", top["procedure"]),
        _verdicts(verdicts.mask(top["operating_models"] == 0, "Unscored")),
    ]
    for condition in objectives.conditions(case.period):
        name, side, score = condition.statistic, condition.side, scores[condition.statistic]
        rows = labelled_scores(case.results, condition.period, name)[case.scenarios["reference"]]
        values = top["procedure"].map(side * pooled(rows, side * rows[name], objectives.models == "worst"))
        cells = [
            _number(value, "✗ " * missed + score.text(value), style="over" * missed)
            for value, missed in zip(values, (str(condition) in unmet for unmet in top["unmet"]), strict=True)
        ]
        columns.append(Column(score.title, cells, bound_in_words(condition, score)))
    if case.results._stocks:
        names = top["procedure"].map(most_at_risk(case.stock_risks)).fillna("").replace("", "–")
        risks = top["procedure"].map(pooled_risk(case.results, objectives, case.period, "any_risk3"))
        columns.append(_texts("Stock most at risk", names, ""))
        columns.append(Column(scores["any_risk3"].title, _scores(scores["any_risk3"], risks), f"({case.period})"))
    risk, catch = scores["risk3"], scores["yield_msy"]
    if top["risk3_corrected"].notna().any():
        cells = [
            _number(value, risk.text(value), "" if pd.isna(low) else f"{risk.text(low)} to {risk.text(high)}")
            for value, low, high in top[["risk3_corrected", "risk3_low", "risk3_high"]].to_numpy()
        ]
        columns.append(Column("Risk 3, corrected", cells, f"({case.period})"))
    else:
        columns.append(Column("Risk 3, with its error", _scores(risk, top["risk3"], top["risk3_se"])))
    columns += [
        Column("Short-term risk 3", _scores(risk, top[SHORT_TERM])),
        Column(catch.title, _scores(catch, top["yield_msy"], top["yield_msy_se"]), f"({case.period})"),
        Column("Yield minus no. 1's", _scores(catch, top["yield_gap"].where(top.index > 0), top["yield_gap_se"], "+")),
    ]
    if (name := objectives.maximise) != "yield_msy":
        columns.append(Column(scores[name].title, _scores(scores[name], top[name]), "ranks them"))
    if case.models > 1:
        columns.append(_texts("Riskiest operating model", top["worst_model"], "model"))
    return [*columns, _texts("Take note", (_notes(row, case.models) for row in top.itertuples()), "note")]


def _notes(row: Any, models: int) -> str:
    notes = {
        f"too close to call: {settling(row.replicates_needed)}": row.near_limit,
        "yield ties with no. 1": row.tied_with_first,
        f"yield ties with no. {row.Index}": row.tied_with_previous or (row.Index == 1 and row.tied_with_first),
        f"tried in {row.operating_models:,} of {models:,} models": row.fewer_models,
        f"fallback in up to {row.failed_share:.1%} of decisions": row.failed_share > 0,
        f"failed scenarios: {row.failed_scenarios:,}": row.failed_scenarios,
    }
    return "; ".join(note for note, applies in notes.items() if applies)


def robustness_table(case: Case) -> list[Column]:
    if case.robustness is None:
        return []
    top, objectives = case.robustness.head(MOST_LISTED), case.objectives
    conditions = objectives.conditions(case.period)
    missed = (
        "; ".join(f"{case.scores[each.statistic].title} ({each.period})" for each in conditions if str(each) in unmet)
        for unmet in top["unmet"]
    )
    columns = [
        _texts("No.", pd.Index(case.ranking["procedure"]).get_indexer(top["procedure"]) + 1, ""),
        _texts("Procedure", top["procedure"]),
        _texts("Robustness test", top["model"]),
        _verdicts(top["meets_objectives"].map({True: "Yes", False: "No"}).mask(top["risk"].isna(), "Unscored")),
    ]
    for name in dict.fromkeys(["risk", "yield_msy", objectives.maximise]):
        score = case.scores[objectives.risk if name == "risk" else name]
        when = ", ".join(each.period for each in conditions if each.is_risk) if name == "risk" else case.period
        columns.append(Column(score.title, _scores(score, top[name]), f"({'worst of ' * (', ' in when)}{when})"))
        columns.append(Column("Change", _scores(score, top[f"{name}_change"], sign="+"), f"in {score.title}"))
    return [*columns, _texts("Missed", missed, "note")]


def failure_table(case: Case) -> list[Column]:
    rows = case.scenarios.assign(cause=case.results.dataset["failure"].values)[case.scenarios["failed"]]
    titles = {"procedure": "Procedure", "model": "Operating model", "cause": "Cause"}
    return [_texts("Scenario", rows.index, ""), *(_texts(title, rows[name]) for name, title in titles.items())]


def plain_table(table: pd.DataFrame) -> list[Column]:
    """An analysis's table."""

    def cell(value: object) -> Cell:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        return _number(value, cell_text(value)) if is_number else Cell(cell_text(value))

    return [Column(str(title), [cell(value) for value in values]) for title, values in table.items()]
