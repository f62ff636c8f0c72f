"""The results of a run, as labelled tables and arrays."""

import json
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mse.loop.scores import SCORES
from mse.results.labels import model_labels, procedure_labels
from mse.results.ranking import rank_procedures
from mse.results.writer import FILE_NAME, variable_name


class Results:
    """What `mse.run` returns.

    Attributes:
        dataset: The contents of `results.nc`, with each varied key as a coordinate along `scenario`.
        folder: Where the results are stored, or None if only in memory.
    """

    def __init__(self, dataset: xr.Dataset, folder: Path | None) -> None:
        self.dataset, self.folder = dataset, folder

    def __repr__(self) -> str:
        return f"<Results of {self.dataset.attrs['name']!r}: {self.dataset.sizes['scenario']} scenarios>"

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario, by number, and a column for each varied key."""
        columns = {key: self.dataset[variable_name(key)].values for key in json.loads(self.dataset.attrs["varied"])}
        return pd.DataFrame(columns, index=pd.Index(self.dataset["scenario"].values, name="scenario"))

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The contents of `scores.csv`: a row for each scenario and period."""
        rows, periods = np.nonzero(self.dataset["period_first_year"].values)
        columns = {name: self.dataset[name].values[rows, periods] for name in (*SCORES, *(f"{s}_se" for s in SCORES))}
        scores = pd.DataFrame({"period": self.dataset["period"].values[periods], **columns})
        return pd.concat([self.scenarios.iloc[rows].reset_index(), scores], axis=1)

    @cached_property
    def _labels(self) -> pd.DataFrame:
        return pd.DataFrame({"procedure": procedure_labels(self.scenarios), "model": model_labels(self.scenarios)})

    def ranking(self, *, period: str | None = None, risk_limit: float = 0.05) -> pd.DataFrame:
        """A row for each procedure: first those that keep risk 3 within the limit in every operating model, by yield.

        `period` defaults to the one that ends last. `risk3` is the worst over the procedure's operating models, and
        `yield_msy` the mean over those in which every procedure was tested (or over its own, if there are none).
        """
        return rank_procedures(self, period, risk_limit)


def open_results(folder: Path) -> Results:
    """Open a folder's `results.nc`. Arrays are read when they are first used."""
    dataset = xr.open_dataset(folder / FILE_NAME, engine="h5netcdf")
    return Results(dataset.set_coords([variable_name(key) for key in json.loads(dataset.attrs["varied"])]), folder)
