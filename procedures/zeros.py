"""Zeros in the data. An index of zero can be news, but it is no yardstick."""

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Data, Series
from procedures.review import Review
from procedures.tables.years import spans

_REFERENCES = ("index_trigger", "index_earlier", "harvest_rate", "index_msy", "harvest_rate_msy")
_FROM_CATCH = ("previous_advice", "harvest_rate", "harvest_rate_msy", "at_reference_f", "f_fmsy")


def counts_zeros(data: Data) -> bool:
    return bool(data.memory.get("procedure", {}).get("count_index_zeros"))


def as_reference(data: Data, index: Array) -> Array:
    """Index values that something is measured against, with zeros as missing unless `count_index_zeros` is set."""
    if np.count_nonzero(index) == index.size or counts_zeros(data):
        return index
    return np.where(index == 0, np.nan, index)


def review_zeros(data: Data, read: dict[str, Series], review: Review) -> None:
    """Name the zeros in the series that were read, and take those of the index out of the years behind references."""
    for source, series in read.items():
        zeros = series.years[series.values[0] == 0].tolist()
        if source == "catch":
            names = [name for name in review.years if name in _FROM_CATCH or name.startswith("indicator_")]
            used = {int(series.years[-1])}.union(*(review.years[name] for name in names))
            zeros = [year for year in zeros if year in used]
        if not zeros:
            continue
        use = "That was taken as observed."
        if source.startswith("index") and not counts_zeros(data):
            use = (
                "A zero counts among the newest values, but is left out of the triggers, earlier means and harvest "
                "rates that they are measured against."
            )
            for name in _REFERENCES if source == "index" else ():
                if name in review.years:
                    review.years[name] = [year for year in review.years[name] if year not in zeros]
        review.notes.append(f"The {source} is 0 in {spans(zeros)}. {use} If 0 stands for no data, empty the cell.")
