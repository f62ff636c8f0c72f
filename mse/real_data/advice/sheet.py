"""Advice on real data, with its working."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from procedures.advice import Advice
from procedures.review import Review
from procedures.tables.years import spans


@dataclass(frozen=True, repr=False)
class WorkedAdvice:
    """The advice, the factors behind it, and the notes."""

    table: pd.DataFrame
    """Columns `quantity`, `value`, and the `years` of data behind it."""
    notes: list[str]
    """How the files were read, and cautions."""
    stock: str
    last_year: int
    """The newest year of data."""
    kind: str
    """What `advice` is: "catch" or "effort"."""
    advice_year: int | None = None
    """The year that it is for."""
    on_track: pd.DataFrame | None = None
    """With `against`: each new catch and index value among those simulated, as in `on-track.csv`."""
    on_track_notes: list[str] = field(default_factory=list)
    """What was not compared, and cautions."""

    def __getitem__(self, quantity: str) -> float:
        return float(self.table.set_index("quantity")["value"][quantity])


def tabulate(advice: Advice, review: Review) -> pd.DataFrame:
    """The factors of a batch of one in the order of the sum, then the advice, and what follows from it."""
    values = {name: float(np.ravel(factor)[0]) for name, factor in advice.factors.items()}
    results = dict(review.results)
    if "index_loss" in results:
        names = list(values)
        names.insert(names.index("index_trigger"), "index_loss")
        values = {name: results.pop(name) if name == "index_loss" else values[name] for name in names}
    amount = next((each[0] for each in (advice.catch, advice.effort) if each is not None), 1.0)
    values["uncapped"] = values.pop("uncapped", amount)
    values["capped"] = advice.capped is not None and advice.capped[0]
    if "buffer" in values:
        values["buffer"] = values.pop("buffer")
    values["advice"] = amount
    if advice.catch is not None and advice.effort is not None:
        values["advice_effort"] = advice.effort[0]
    if advice.size_limit is not None:
        values["size_limit"] = advice.size_limit[0]
    if advice.closed_season is not None:
        values["season_closes"], values["season_reopens"] = (time[0] for time in advice.closed_season)
    rows = [
        (name, float(value), spans(np.array(review.years[name])) if review.years.get(name) else "")
        for name, value in (values | results).items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "years"])
