"""The section on a mixed fishery: each stock's risk, what saving the weakest costs, and who chokes whom."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from mse.results.judging import judged
from mse.results.results import StoredResults
from mse.results.stocks import at_worst_stock
from mse.views.report.case import Case
from mse.views.report.glossary import Score
from mse.views.report.tables import MOST_LISTED, Cell, Column, _number, _scores, _texts
from mse.views.stocks import fleet_means

_SHARE, _AMOUNT = Score("", ""), Score("", "", percent=False)
_MOST_FLEETS = 6


class Part(NamedTuple):
    title: str
    answer: str
    note: str
    table: list[Column]


def fishery_parts(case: Case) -> Iterator[Part]:
    if not len(case.results.fleets) or (fleets := fleet_means(case.results, case.period)).empty:
        return
    fleets.index = pd.Index(case.ranking["procedure"]).get_indexer(fleets["procedure"])
    fleets = fleets.sort_index(kind="stable")
    if len(case.results._stocks) > 1:
        yield from (_risks(case), _cost(case), _chokes(case, fleets))
    yield _catches(case, fleets.head(MOST_LISTED))


def _named(rows: pd.DataFrame) -> list[Column]:
    return [_texts("No.", rows.index + 1, ""), _texts("Procedure", rows["procedure"])]


def _is_over(case: Case, risk: float) -> bool:
    return bool(risk > case.objectives.risk_limit + 1e-9)


def _risk_cell(case: Case, risk: float) -> Cell:
    over = _is_over(case, risk)
    return _number(risk, "✗ " * over + _SHARE.text(risk), style="over" * over)


def _risks(case: Case) -> Part:
    top, risks = case.ranking.head(MOST_LISTED), case.stock_risks
    weakest = risks.columns[0]
    over = sum(_is_over(case, risk) for risk in risks[weakest])
    answer = f"The weakest stock is {weakest}: over the limit under {over:,} of the {len(case.ranking):,} procedures."
    columns = [Column(name, [_risk_cell(case, risk) for risk in top["procedure"].map(risks[name])]) for name in risks]
    return Part(
        "The risk to each stock",
        answer if over else "No stock is over the limit under any procedure.",
        "Each stock is held to the limit against its own Blim, in the judged periods. ✗ marks a risk over it.",
        [*_named(top), *columns],
    )


def _best(case: Case, dropped: list[str]) -> pd.DataFrame:
    """The ranking's row with the highest yield that meets the objectives, less the risk limit of some stocks."""
    view = StoredResults(at_worst_stock(case.results.dataset, dropped), None)
    verdicts = judged(view, case.objectives, case.period)
    passing = case.ranking[case.ranking["procedure"].isin(verdicts.index[verdicts["meets_objectives"]])]
    return passing.dropna(subset="yield_msy").nlargest(1, "yield_msy")


def _cost(case: Case) -> Part:
    risks = case.stock_risks
    weak = [name for name in risks if _is_over(case, risks[name].max())]
    choices: dict[str, list[str]] = {"Every stock": []} | {f"All but {name}": [name] for name in weak}
    choices["No stock"] = list(risks)
    bests = [_best(case, dropped) for dropped in choices.values()]
    rows = pd.concat([best if len(best) else pd.DataFrame(index=[-1]) for best in bests]).reindex(
        columns=["procedure", "yield_msy", "risk"]
    )
    return Part(
        "What saving the weakest stock costs",
        _cost_in_words(case, weak[0], *bests[:2]) if weak else "Nothing: no stock is over the limit.",
        "Each row has the procedure with the highest yield, of those tried, that keeps these stocks within the risk "
        "limit and meets any other objectives. Yield is the whole fishery's, with its stocks weighed by their prices.",
        [
            _texts("Within the limit", choices),
            _texts("No.", (place + 1 or "–" for place in rows.index), ""),
            _texts("Procedure", rows["procedure"].fillna("None does")),
            Column(case.scores["yield_msy"].title, _scores(_SHARE, rows["yield_msy"]), f"({case.period})"),
            Column(
                "Gain", _scores(_SHARE, rows["yield_msy"] - rows["yield_msy"].iloc[0], sign="+"), "on the first row"
            ),
            Column(case.scores[case.objectives.risk].title, [_risk_cell(case, risk) for risk in rows["risk"]]),
        ],
    )


def _cost_in_words(case: Case, stock: str, kept: pd.DataFrame, dropped: pd.DataFrame) -> str:
    def best(row: pd.DataFrame) -> str:
        return f"{row['yield_msy'].iloc[0]:.1%} of MSY (no. {row.index[0] + 1})"

    risks = case.ranking["procedure"].map(case.stock_risks[stock])
    if len(kept):
        if (cost := dropped["yield_msy"].iloc[0] - kept["yield_msy"].iloc[0]) <= 0:
            return f"Saving {stock} costs no yield: with or without its limit, the best is {best(kept)}."
        return (
            f"Saving {stock} costs {cost / dropped['yield_msy'].iloc[0]:.1%} of the yield. The best with every stock "
            f"within the limit is {best(kept)}. Without the limit on {stock} it is {best(dropped)}, at a risk to "
            f"{stock} of {risks[dropped.index[0]]:.1%}."
        )
    first = f"Some procedures keep {stock} within the limit, but none of them meets all the objectives."
    if _is_over(case, risks.min()):
        first = f"No procedure saves {stock}: its lowest risk is {risks.min():.1%} (no. {int(risks.argmin()) + 1})."
    if dropped.empty:
        return f"{first} None meets the objectives without the limit on {stock} either."
    return f"{first} Without the limit on {stock}, the best yield is {best(dropped)}."


def _chokes(case: Case, fleets: pd.DataFrame) -> Part:
    def first_out(fleet: str, own: pd.DataFrame) -> str:
        who, most = "the fleet" if fleet == "fleet" else fleet, own["choke"].max()
        if not most > 0:
            return f"{who} uses up no stock's advice"
        if len(own) > 1 and (own["choke"] == most).all():
            return f"{who} runs out of all its stocks together ({most:.1%} of the time)"
        names = " and ".join(own["stock"][own["choke"] == most])
        return f"{who} most often runs out of {names} first ({most:.1%} of the time)"

    first = next(iter(fleets.index[fleets["effort"] > 0]), fleets.index[0])
    leading = fleets[fleets.index == first]
    each = [first_out(str(name), own) for name, own in leading.groupby("fleet", sort=False)]
    rows = fleets.drop_duplicates(["procedure", "fleet"]).head(MOST_LISTED)
    shares = fleets.pivot_table("choke", ["procedure", "fleet"], "stock", dropna=False).reindex(
        index=pd.MultiIndex.from_frame(rows[["procedure", "fleet"]]), columns=case.stock_risks.columns
    )
    return Part(
        "Who chokes whom",
        f"Under no. {first + 1}, {'; '.join(each[:_MOST_FLEETS])}{'; …' * (len(each) > _MOST_FLEETS)}.",
        "How often each stock's advice was the first of a fleet's to run out. A fleet that stops there leaves its "
        "other quotas uncaught, and one that fishes on discards the stock. The stocks of a complex run out together. "
        "– marks a stock that the fleet does not catch.",
        [
            *_named(rows),
            _texts("Fleet", rows["fleet"], ""),
            Column("Effort", _scores(_AMOUNT, rows["effort"]), "over recent"),
            *(Column(name, _scores(_SHARE, shares[name]), "runs out first") for name in shares),
        ],
    )


def _catches(case: Case, rows: pd.DataFrame) -> Part:
    return Part(
        "What each fleet lands and discards",
        "",
        f"Yearly means in the period “{case.period}”, over the reference set, in each stock's own unit.",
        [
            *_named(rows),
            *(_texts(name.title(), rows[name], "") for name in ("fleet", "stock") if name in rows),
            Column("Effort", _scores(_AMOUNT, rows["effort"]), "over recent"),
            Column("Landings", _scores(_AMOUNT, rows["landings"])),
            Column("Over-quota discards", _scores(_AMOUNT, rows["discards"])),
            Column("Quota caught", _scores(_SHARE, rows["quota_caught"]), "of its share"),
        ],
    )
