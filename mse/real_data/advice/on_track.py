"""New real observations among those that were simulated: the usual test for exceptional circumstances."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fishmse_common.settings import Array
from mse.errors import InputError
from mse.loop.yearly import PERCENTILES
from mse.results.results import StoredResults
from procedures.data import Data, Series
from procedures.tables.years import spans

COLUMNS = ("series", "year", "observed", "percentile", "p5", "p50", "p95", "outside", "scale", "note", "procedure")
MOST_SCATTER = 0.15
"""A revised index is another series if the logs of new over old values have an SD above this."""
MOST_CATCH_RATIO = 1.25
"""Past catches that differ by more than this factor in all are in another unit, or of another stock."""
_PRECISION = 1e-6  # The percentiles are stored as 32-bit numbers.
_REVISED = 1e-3


class _NotComparable(Exception):
    """With the reason, as a clause."""


def check_dated(results: StoredResults) -> None:
    """Refuse results in which real years have no place."""
    if results._stocks:
        raise InputError(
            f"--against cannot serve results with [stocks] ({', '.join(results._stocks)}), as their simulated "
            "observations are not stored. Run your stock alone with [data], and give that folder."
        )
    if "yearly_observed" not in results.dataset or not results._history_ends[results._labels["reference"]].all():
        raise InputError(
            "Those results have no calendar years, so real data cannot be placed in them. "
            "Run an experiment that starts from your stock, with [data]."
        )


def compare(results: StoredResults, scenarios: pd.DataFrame, data: Data) -> tuple[pd.DataFrame, list[str]]:
    """A row for each catch and index value since the run's past, and notes. `scenarios` are rows of the labels.

    A row that cannot be compared has no percentile, and its `note` says why.
    """
    places = results.scenarios.index.get_indexer(scenarios.index)
    last = int(results._history_ends[places].max())
    real: list[tuple[str, Series]] = [(index.name, index) for index in data.indices]
    real += [("catch", data.catches)] if data.catches else []
    rows, notes, asked = [], [], set()
    for name, series in real:
        values = pd.Series(series.values[0], series.years).dropna()
        new, is_catch = values[values.index > last], series is data.catches
        found: dict[int, dict[str, Any]]
        try:
            runs = [_simulated(results, place, name, is_catch, len(data.indices)) for place in places]
            asked |= {str(run.columns.name) for run in runs}
            found = dict(_placed(values, runs, scenarios["weight"].to_numpy(), last, is_catch))
        except _NotComparable as reason:
            found = {year: {"note": f"not compared, as {reason}"} for year in new.index}
        rows += [{"series": name, "year": year, "observed": new[year]} | row for year, row in found.items()]
        if new.empty:
            notes.append(f"{name} has no value after {last}, when the run's past ends.")
    table = pd.DataFrame(rows, columns=COLUMNS).assign(procedure=scenarios["procedure"].iloc[0])
    table = table.astype({"outside": "boolean"}).assign(note=table["note"].map(lambda note: note or ""))
    for (name, note), years in table[table["note"] != ""].groupby(["series", "note"], sort=False)["year"]:
        notes.append(f"{name}, {spans(years.to_numpy())}: {note}.")
    stored = json.loads(str(results.dataset["observed_series"].values[places[0]]))
    absent = [name for name in stored if name not in asked and name not in dict(real)]
    return table, notes + [f"The run had {name}, and the files do not." for name in absent]


def _simulated(results: StoredResults, place: int, name: str, is_catch: bool, indices: int) -> pd.DataFrame:
    """One scenario's percentiles of a series, a row for each year that has any. A lone index needs no name."""
    names = json.loads(str(results.dataset["observed_series"].values[place]))
    if is_catch or name in names[1:]:
        series = 0 if is_catch else names.index(name, 1)
    elif indices == 1 and len(names) == 2:
        series = 1
    else:
        raise _NotComparable(f"the run had {'no real index' if len(names) == 1 else 'only ' + ', '.join(names[1:])}")
    years, _ = results._years(results.scenarios.index[place])
    table = pd.DataFrame(results.dataset["yearly_observed"][place, series].values.T.astype(float), years).dropna()
    if table.empty:
        raise _NotComparable("the procedure reads no index, so none was simulated")
    return table.rename_axis(columns=names[series])


def _placed(
    values: pd.Series, runs: list[pd.DataFrame], weights: Array, last: int, is_catch: bool
) -> Iterator[tuple[int, dict[str, Any]]]:
    past = last
    while not is_catch and all(past + 1 in run.index and np.ptp(run.loc[past + 1]) == 0 for run in runs):
        past += 1  # A survey that is newer than the history was real in the run too.
    scales, remarks = zip(*(_scale(values, run.loc[:past], is_catch) for run in runs), strict=True)
    for year, value in values[values.index > last].items():
        having = [place for place, run in enumerate(runs) if year in run.index]
        if year <= past:
            yield year, {"note": "not compared, as every replicate of the run was given the same value"}
        elif not having:
            end = max(run.index[-1] for run in runs)
            reason = f"the run simulates it only to {end}" if year > end else "the run has no survey in that year"
            yield year, {"note": f"not compared, as {reason}"}
        else:
            row = _in_mixture(value, np.array([runs[n].loc[year] * scales[n] for n in having]), weights[having])
            said = [next(filter(None, remarks), "")]
            if len(having) < len(runs):
                said.append(f"only {len(having)} of {len(runs)} operating models simulate that year")
            if row["p95"] - row["p5"] <= _PRECISION * row["p95"]:
                said.append("the run gives the band no width, so any departure is outside it")
            yield year, row | {"scale": np.average(scales, weights=weights), "note": "; ".join(filter(None, said))}


def _scale(values: pd.Series, past: pd.DataFrame, is_catch: bool) -> tuple[float, str]:
    """What puts simulated values in the unit of the files, judged from the years that both have; and a remark."""
    pairs = pd.concat([values, past.median(axis=1)], axis=1, join="inner").to_numpy()
    now, then = pairs[(pairs > 0).all(axis=1)].T
    if not now.size:
        if is_catch:
            return 1.0, "the files hold none of the run's past catches, so the unit is not checked"
        raise _NotComparable("the files hold none of the values that the run had, so its scale is unknown")
    logs = np.log(now / then)
    if np.abs(logs).max() < _REVISED:
        return 1.0, ""
    if is_catch:
        ratio = now.sum() / then.sum()
        if not 1 / MOST_CATCH_RATIO <= ratio <= MOST_CATCH_RATIO:
            raise _NotComparable(f"past catches are {ratio:.3g} times those of the run: check the unit and the stock")
        return 1.0, f"past catches differ from the run's, by up to {np.abs(now / then - 1).max():.1%} in a year"
    if logs.size < 3 or logs.std() > MOST_SCATTER:
        raise _NotComparable("its old values differ from those that the run had, and no one factor links the two")
    scale = float(np.exp(logs.mean()))
    return scale, (
        f"its old values have been revised, so the simulated ones are multiplied by {scale:.4g}, after which old "
        f"values differ by up to {np.abs(now / then / scale - 1).max():.1%}"
    )


def _in_mixture(value: float, percentiles: Array, weights: Array) -> dict[str, Any]:
    """Each model's distribution is linear between its `percentiles`, [model, percentile]. A tie counts as half."""

    def below(points: Array) -> Array:
        each = (np.interp(points, row, PERCENTILES, left=0) for row in percentiles)
        return np.asarray(sum(weight * share for weight, share in zip(weights, each, strict=True)) / weights.sum())

    knots = np.unique([percentiles, np.nextafter(percentiles, -np.inf)])
    low, middle, high = np.interp([5, 50, 95], below(knots), knots).clip(0)
    near = value + np.array([-1, 1]) * (_PRECISION * abs(value) + 1e-300)
    outside = bool(near[1] < low or near[0] > high)
    return {"percentile": below(near).mean(), "p5": low, "p50": middle, "p95": high, "outside": outside}
