"""The results of a run, as labelled tables and arrays."""

import json
import os
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from mse.analyses.findings import Findings
from mse.errors import InputError
from mse.loop.scores import SCORES
from mse.loop.trajectories import KEPT
from mse.results.labels import model_labels, procedure_labels
from mse.results.ranking import rank_procedures
from mse.results.writer import FILE_NAME, FORMAT, variable_name


class Results:
    """What `mse.run` and `mse.load` return.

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
        failure = self.dataset["failure"].values[rows]
        scores = pd.DataFrame({"period": self.dataset["period"].values[periods], **columns, "failure": failure})
        return pd.concat([self.scenarios.iloc[rows].reset_index(), scores], axis=1)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The scenarios that failed, by number, with their varied keys and the cause as `failure`."""
        table = self.scenarios.assign(failure=self.dataset["failure"].values)
        return table[table["failure"] != ""]

    @cached_property
    def analyses(self) -> dict[str, Findings]:
        """What each analysis of the experiment found, by the name of its table."""
        if "analysis" not in self.dataset:
            return {}
        stored = zip(self.dataset["analysis"].values, self.dataset["analysis_tables"].values, strict=True)
        return {str(name): Findings(str(name), str(tables)) for name, tables in stored}

    def trajectories(self, scenario: int) -> xr.Dataset:
        """Every replicate's true, observed and estimated values by year, if `keep_trajectories` was set."""
        if scenario not in self.scenarios.index:
            raise InputError(f"scenario {scenario!r} does not exist. Give a number from 1 to {len(self.scenarios)}.")
        names = {name: name.removeprefix(KEPT) for name in map(str, self.dataset) if name.startswith(KEPT)}
        kept = self.dataset[list(names)].rename(names).sel(scenario=scenario).load() if names else xr.Dataset()
        kept = kept.drop_vars([name for name in kept if kept[name].isnull().all()])
        if not kept:
            raise InputError(
                f"scenario {scenario} has no trajectories. Run it with keep_trajectories = true, or use `mse replay`."
            )
        return kept

    @cached_property
    def _labels(self) -> pd.DataFrame:
        return pd.DataFrame({"procedure": procedure_labels(self.scenarios), "model": model_labels(self.scenarios)})

    def ranking(self, *, period: str | None = None, risk_limit: float = 0.05) -> pd.DataFrame:
        """A row for each procedure: first those that keep risk 3 within the limit in every operating model, by yield.

        `period` defaults to the one that ends last. `risk3` is the worst over the procedure's operating models, and
        `yield_msy` the mean over those in which every procedure was tested (or over its own, if there are none).
        The page on the report lists the other columns.
        """
        return rank_procedures(self, period, risk_limit)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder. Arrays are read from disk only when they are used."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, FILE_NAME)
    if not path.is_file():
        unfinished = Path(folder, "parts").is_dir()
        way_out = "Its run is unfinished: run the same command again" if unfinished else "Give a folder from `mse run`"
        raise InputError(f"{folder} holds no {FILE_NAME}. {way_out}.")
    stored_fingerprints(path)
    dataset = xr.open_dataset(path, engine="h5netcdf")
    varied = [variable_name(key) for key in json.loads(dataset.attrs["varied"])]
    labelled = dataset.set_coords(varied)
    labelled.set_close(dataset.close)
    return Results(labelled, path.parent)


def stored_analyses(path: Path) -> dict[str, str]:
    """The tables of each analysis in a results file, as they are stored. A damaged file has none."""
    try:
        with h5py.File(path, "r") as file:
            return dict(zip(file["analysis"].asstr()[:], file["analysis_tables"].asstr()[:], strict=True))
    except (OSError, KeyError):
        return {}


def stored_fingerprints(path: Path) -> list[str]:
    """The fingerprints of the scenarios in a results file. One from a later release is refused."""
    try:
        with h5py.File(path, "r") as file:
            number = int(np.ravel(file.attrs["format"])[0])
            fingerprints = file["fingerprint"].asstr()[:].tolist() if number <= FORMAT else []
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is not a results file of fishmse, or is damaged ({error}). Run it again.") from None
    if number > FORMAT:
        raise InputError(
            f"{path} has format {number}, which is newer than the format {FORMAT} of this fishmse. Upgrade fishmse."
        )
    return fingerprints
