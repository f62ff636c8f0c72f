"""Which procedures keep within the risk limit, and what they yield."""

from collections.abc import Iterator

import pandas as pd

from mse.results.grounds import fallback_clause, grounds
from mse.results.ranking import choose_period, rank_procedures, standings
from mse.results.results import StoredResults
from mse.views.text.blocks import Block, notes

_MOST_ROWS = 12


def ranking_blocks(results: StoredResults) -> Iterator[Block]:
    ranking, period = rank_procedures(results, None, 0.05), choose_period(results, None)
    partly = " they were tested in" * bool(ranking["fewer_models"].any())
    yield (
        f"{ranking['within_limit'].sum()} of {len(ranking)} procedures keep risk 3 within 5% in every operating model"
        f"{partly} (period: {period}).{fallback_clause(ranking)}"
    )
    yield ""
    top = ranking.head(_MOST_ROWS)
    verdict = top["within_limit"].map({True: "yes", False: "no"}) + top["near_limit"].map({True: " (close)", False: ""})
    columns = {
        "procedure": top["procedure"],
        "within 5%": verdict.mask(top["failed_scenarios"] > 0, "failed"),
        "worst risk 3": top["risk3"].map("{:.1%}".format, na_action="ignore"),
        "yield/MSY": top["yield_msy"].map("{:.2f}".format, na_action="ignore"),
        "models": top["operating_models"],
    }
    for name in results._statistics:
        means = standings(results, None, 0.05, name).set_index("procedure")[name]
        columns[name] = top["procedure"].map(means).map("{:.3g}".format, na_action="ignore")
    if (top["failed_share"] > 0).any():
        columns["fallback used"] = top["failed_share"].map("{:.1%}".format, na_action="ignore")
    yield pd.DataFrame(columns)
    if len(ranking) > len(top):
        yield f"... and {len(ranking) - len(top)} more in scores.csv."
    yield ""
    yield from notes(grounds(results))
