"""Which procedures keep risk within a limit, and what they yield."""

from typing import TYPE_CHECKING

import pandas as pd

from mse.errors import InputError

if TYPE_CHECKING:
    from mse.results.results import Results


def choose_period(results: "Results", period: str | None) -> str:
    """The period asked for, or else the one that ends last, and starts last among those."""
    names = [str(name) for name in results.dataset["period"].values]
    if period is None:
        first, last = (results.dataset[f"period_{end}_year"].values.max(axis=0) for end in ("first", "last"))
        return names[max(range(len(names)), key=lambda place: (last[place], first[place], place))]
    if period not in names:
        raise InputError(f"period {period!r} was not scored. Use one of: {', '.join(names)}.")
    return period


def labelled_scores(results: "Results", period: str | None) -> pd.DataFrame:
    """One period's scores by scenario number, with the names of the `procedure` and the operating `model`."""
    scores = results.scores[results.scores["period"] == choose_period(results, period)].set_index("scenario")
    return scores.join(results._labels)


def rank_procedures(results: "Results", period: str | None, risk_limit: float) -> pd.DataFrame:
    """See `Results.ranking`."""
    if not 0 <= risk_limit <= 1:
        raise InputError(f"risk_limit = {risk_limit} is not allowed. Give a share from 0 to 1, such as 0.05.")
    scores = labelled_scores(results, period).drop_duplicates(["procedure", "model"])
    everywhere = scores.groupby("model")["procedure"].transform("size") == scores["procedure"].nunique()
    procedures = scores.groupby("procedure", sort=False)
    worst = scores.loc[procedures["risk3"].idxmax()].set_index("procedure")
    table = pd.DataFrame(
        {
            "within_limit": worst["risk3"] <= risk_limit,
            "risk3": worst["risk3"],
            "risk3_se": worst["risk3_se"],
            "yield_msy": (scores[everywhere] if everywhere.any() else scores).groupby("procedure")["yield_msy"].mean(),
            "operating_models": procedures.size(),
            "worst_model": worst["model"],
        }
    )
    order = table["yield_msy"].where(table["within_limit"], -1 - table["risk3"])
    return table.loc[order.sort_values(ascending=False, kind="stable").index].reset_index()
