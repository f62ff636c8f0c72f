"""Each scenario's course by year, as one long CSV table."""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mse.loop.mixed_settings import WHOLE_FISHERY
from mse.loop.yearly import QUANTILES, QUANTITIES, SERIES
from mse.real_data.advice.tested import scenario_settings
from mse.results.results import StoredResults
from mse.results.spreadsheet import as_text

_COLUMNS = ["mean", *(f"p{100 * level:.0f}" for level in QUANTILES)]
_SCENARIOS_AT_ONCE = 200


def write_yearly(results: StoredResults, path: Path) -> list[str]:
    """A row for each scenario, year and quantity, of the whole fishery and then of each stock.

    Those of a failed scenario are empty.
    """
    data, notes, names = results.dataset, [], list(QUANTITIES)
    if "yearly_mean_ssb" not in data:
        kept = [name for name in QUANTITIES if f"kept_true_{name}" in data]
        names = [*kept, *SERIES]
        notes.append(
            f"These results are from the first release, and lack {', '.join(n for n in QUANTITIES if n not in kept)} "
            f"by year. {', '.join(SERIES)} are given as well, with no mean. Run the experiment again for the rest."
        )
    if failed := len(results.failures):
        notes.append(f"{failed:,} of {len(results.scenarios):,} scenarios failed, and their rows are empty.")
    history = data["history_years"].values
    lengths = history + [table["projection_years"] for table in scenario_settings(results, "general")]
    starts = np.where(results._history_ends > 0, results._history_ends - history + 1, 1)
    labels = results._labels[["procedure", "model"]].map(as_text)
    subjects = {WHOLE_FISHERY: (data, ["ssb", "catch"] if results._stocks else names)}
    subjects |= {stock: (results._stock(stock).dataset, names) for stock in results._stocks}
    if results._stocks:
        notes.append(f'The stock "{WHOLE_FISHERY}" is the sum of the others, and has only ssb and catch.')
    with path.open("w", encoding="utf-8", newline="") as file:
        for (stock, (own, names)), first in product(subjects.items(), range(0, len(labels), _SCENARIOS_AT_ONCE)):
            block = slice(first, first + _SCENARIOS_AT_ONCE)
            values = np.stack([_summary(own.isel(scenario=block), name) for name in names], axis=2)
            run = np.arange(data.sizes["year"]) < lengths[block, None]
            if results._stocks:
                run &= np.isfinite(values[:, :, 0, 0]) | (data["failure"].values[block, None] != "")
            row, year, quantity = np.nonzero(np.broadcast_to(run[..., None], values.shape[:3]))
            table = pd.DataFrame(values[row, year, quantity], columns=_COLUMNS)
            row += first
            keys = {"scenario": labels.index[row], "year": starts[row] + year, "quantity": np.array(names)[quantity]}
            table = pd.concat([pd.DataFrame(keys), table, labels.iloc[row].reset_index(drop=True)], axis=1)
            table["projected"] = year >= history[row]
            if results._stocks:
                table["stock"] = stock
            table.to_csv(file, header=first == 0 and stock == WHOLE_FISHERY, index=False, lineterminator="\n")
    return notes


def _summary(data: xr.Dataset, name: str) -> NDArray[np.float32]:
    """[scenario, year, column]."""
    if f"quantile_{name}" in data:
        quantiles = data[f"quantile_{name}"].values.swapaxes(1, 2)
        means = data.get(f"yearly_mean_{name}", np.full(quantiles.shape[:2], np.nan))
    else:
        kept = data[f"kept_true_{name}"]
        means = kept.mean("replicate")
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Of years that were not run.
            quantiles = np.moveaxis(np.nanquantile(kept.values, QUANTILES, axis=2), 0, 2)
    return np.dstack([means, quantiles]).astype(np.float32)
