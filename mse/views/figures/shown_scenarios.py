"""Which scenarios a figure through time shows."""

from collections.abc import Sequence

import pandas as pd

from mse.errors import InputError
from mse.results.judging import labelled_scores
from mse.results.ranking import standings
from mse.results.results import StoredResults

MOST_COMPARED = 4


def title_of(results: StoredResults, stock: str | None) -> str:
    return str(results.dataset.attrs["name"]) + ("" if stock is None else f", stock {stock}")


def choose_scenarios(
    results: StoredResults, scenarios: Sequence[int] | None, risk_limit: float | None, stock: str | None
) -> tuple[pd.Series, str]:
    """The scenarios' names by number, and a title for them all.

    The default is the best ranked procedures, in the operating model that is hardest for the first of them.
    """
    scores = labelled_scores(results if stock is None else results._stock(stock), None, "b0")
    if scenarios is None:
        ranking = standings(results, None, risk_limit)
        hardest = ranking["worst_model"][ranking["risk3"].notna()].iloc[:1]
        if stock is not None and not scores["model"][scores["b0"].notna()].isin(hardest).any():
            hardest = scores["model"][scores["b0"].notna()].iloc[:1]
        ran = scores[scores["model"].isin(hardest) & ~scores["failed"] & scores["b0"].notna()].drop_duplicates(
            "procedure"
        )
        number_of = dict(zip(ran["procedure"], ran.index, strict=True))
        numbers = [number_of[name] for name in ranking["procedure"] if name in number_of][:MOST_COMPARED]
    else:
        numbers = list(scenarios)
        if not numbers or not set(numbers) <= set(scores.index):
            raise InputError(f"scenarios = {numbers} is not allowed. List numbers from 1 to {len(scores)}.")
    chosen, title = scores.loc[numbers], title_of(results, stock)
    one_model = chosen["model"].nunique() == 1
    names = [
        f"{row.procedure}{'' if one_model else f'; {row.model}'} "
        f"({'fresh draws' if row.tuned else f'scenario {row.Index}'}{', failed' * row.failed})"
        for row in chosen.itertuples()
    ]
    if one_model and scores["model"].nunique() > 1:
        title += f": {chosen['model'].iloc[0]}"
    return pd.Series(names, index=chosen.index, dtype=object), title
