"""Telling a new observation from one that the advice has already answered."""

import math
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Data, Series, present
from procedures.settings import Mask, ProcedureError

SERIES = {"catch": "catches", "effort": "efforts", "lengths": "lengths", "mean_length": "mean_lengths", "ages": "ages"}
"""The field of `Data` that holds each source, the index apart."""
_SURVEYED = ("index", "lengths", "mean_length", "ages")

Year = float | Array
"""One year for all replicates, or one for each."""


def is_new(data: Data, source: str, name: str | None = None) -> Mask:
    """Where a source has an observation that the rule has not yet acted on, [replicate]. True at the first advice.

    `source` is index, catch, effort, lengths, mean_length, ages or estimate; `name` picks a further index.
    An observation stays new through decisions that are held or that fail.
    """
    if source not in (known := ("index", *SERIES, "estimate")):
        raise ProcedureError(f"is_new got the source {source!r}. Use one of: {', '.join(known)}")
    if source == "estimate":
        stale = stale_estimate(data)
    else:
        stale = where_stale(data, f"{source} {name}", series_of(data, source, name))
    return np.ones(data.replicates, bool) if stale is None else ~stale


def series_of(data: Data, source: str, name: str | None = None) -> Series:
    """A source's series. `name` picks an index, or a series whose source is "other"."""
    if name is None:
        return data.first_index if source == "index" else present(getattr(data, SERIES[source]), source)
    named = data.others if source == "other" else {each.name: each for each in data.indices if source == "index"}
    if name not in named:
        way_out = f"Use one of: {', '.join(named)}" if named else "Leave out the name"
        raise ProcedureError(f'no {source} series is named "{name}". {way_out}')
    return named[name]


class Ledger:
    """The newest year that each signal has been acted on. A procedure keeps one in its memory."""

    def __init__(self, estimated_from: dict[str, int], every_index: bool) -> None:
        """`estimated_from` is what the estimator needs, and `every_index` whether it reads further indices."""
        surveyed = [source for source in _SURVEYED if source in estimated_from]
        self.informing = surveyed or [source for source in SERIES if source in estimated_from]
        self.reads_catch, self.every_index = "catch" in estimated_from, every_index
        self.used: dict[str, Year] = {}
        self.offered: dict[str, Year] = {}
        self._tried: dict[str, Year] = {}
        self._failed: Mask | None = None

    def failed_before(self, failed: Mask) -> Mask | None:
        """Where the last decision failed too, on the very same observations."""
        if self._failed is None or not (signals := self.offered.keys() - {SAFEGUARD}):
            return None
        again = failed & self._failed
        for signal in signals:
            again &= self.offered[signal] <= self._tried.get(signal, math.nan)
        return again

    def close(self, failed: Mask | None, held: Mask | None) -> None:
        """End a decision. Its observations are used, except where it failed or the rule held its advice."""
        if failed is None and held is None:
            self.used |= self.offered
        else:
            for signal, year in self.offered.items():
                unused = (False if failed is None else failed) | (
                    False if held is None or signal == SAFEGUARD else held
                )
                self.used[signal] = np.where(unused, self.used.get(signal, math.nan), year)
        self._tried, self._failed, self.offered = self.offered, failed, {}


SAFEGUARD = "safeguard"
"""The signal of the biomass safeguard, which acts on a new index even while the rule holds."""
_NO_PROCEDURE: dict[str, Any] = {}


def ledger_of(data: Data) -> Ledger | None:
    """None where every observation counts as new: with `reuse_observations`, or outside a procedure."""
    return data.memory.get("procedure", _NO_PROCEDURE).get("ledger")


def where_stale(data: Data, signal: str, series: Series) -> Mask | None:
    """Where the signal of this name has already acted on the series' newest observation. None if nowhere."""
    if (ledger := ledger_of(data)) is None:
        return None
    year = ledger.offered[signal] = newest_year(series)
    stale = year <= ledger.used.get(signal, math.nan)
    if stale is False:
        return None
    return np.full(data.replicates, stale) if np.any(stale) else None


def stale_estimate(data: Data) -> Mask | None:
    """Where no index, lengths or ages behind the estimate are new. An estimator with none of them goes by its catch."""
    if (ledger := ledger_of(data)) is None:
        return None
    series = [series_of(data, source) for source in ledger.informing]
    if "index" in ledger.informing and ledger.every_index:
        series += data.indices[1:]
    found = [where_stale(data, f"estimate {place}", each) for place, each in enumerate(series)]
    masks = [mask for mask in found if mask is not None]
    if not masks or len(masks) < len(found):
        return None
    stale: Mask = np.logical_and.reduce(masks)
    return stale if stale.any() else None


def newest_year(series: Series) -> Year:
    """The year of each replicate's newest observation; −∞ if it has none."""
    values = series.values if series.values.ndim == 2 else series.values[:, :, 0]
    newest = values[:, -1]
    if not math.isnan(newest.dot(newest)):
        return float(series.first_year + values.shape[1] - 1)
    return np.where(np.isnan(series.values).reshape(*values.shape, -1).all(axis=2), -np.inf, series.years).max(axis=1)
