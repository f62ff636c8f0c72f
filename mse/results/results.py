"""The results of a run, as labelled tables and arrays."""

import atexit
import io
import json
import os
from functools import cached_property
from pathlib import Path
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import h5py
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mse.errors import InputError
from mse.experiment.document import frozen
from mse.experiment.labels import labels_of
from mse.experiment.objectives import Objectives
from mse.loop.mixed_scores import FLEET_SCORES, MIXED_SCORES
from mse.loop.mixed_settings import WHOLE_FISHERY
from mse.loop.risk import risk3_interval
from mse.loop.scores import LATER_SCORES, SCORES, STOCK
from mse.loop.trajectories import KEPT
from mse.results.analysis_tables import decode
from mse.results.integrity import DamagedResults, check_whole, is_sealed
from mse.results.sealed_file import SealedFile
from mse.results.stocks import at_worst_stock, of_stock
from mse.results.tuned import joined
from mse.results.writer import FILE_NAME, FORMAT, TUNED, variable_name

MOST_BYTES_COPIED = 32_000_000
"""A file up to this size is copied to memory, and so is not held open."""
_UNREADABLE = (OSError, KeyError, ValueError, RuntimeError, TypeError, AttributeError, IndexError)
_HOLDERS: WeakKeyDictionary["StoredResults", Path] = WeakKeyDictionary()


class StoredResults:
    """The contents of a `results.nc`, as plain tables and arrays. `mse.Results` adds what is made from them."""

    def __init__(self, dataset: xr.Dataset, folder: Path | None, _tuned: xr.Dataset | None = None) -> None:
        self.dataset, self.folder, self._tuned = dataset, folder, _tuned
        self._views: dict[bool, StoredResults] = {}
        self._rankings: dict[tuple[object, ...], pd.DataFrame] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of `results.nc`, as the end of a `with` block does."""
        self.dataset.close()

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """A row for each scenario, by number, and a column for each varied key."""
        columns = {key: self.dataset[variable_name(key)].values for key in json.loads(self.dataset.attrs["varied"])}
        return pd.DataFrame(columns, index=pd.Index(self.dataset["scenario"].values, name="scenario"))

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The contents of `scores.csv`: a row for each scenario and period, and with `[stocks]` for each stock."""
        if not self._stocks:
            return self._scores()
        parts = {WHOLE_FISHERY: self._scores()} | {name: self._stock(name)._scores() for name in self._stocks}
        for name, part in parts.items():
            part.insert(list(part).index("period"), "stock", name)
        table = pd.concat(parts.values()).sort_values("scenario", kind="stable")
        return table[(table["stock"] == WHOLE_FISHERY) | table["ssb"].notna()].reset_index(drop=True)

    @cached_property
    def fleets(self) -> pd.DataFrame:
        """The contents of `fleets.csv`: in a mixed fishery, a row for each scenario, period, fleet and stock caught."""
        prefix = f"{STOCK * bool(self._stocks)}fleet_"
        names = {prefix + name: name for name in FLEET_SCORES if prefix + name in self.dataset}
        if not names:
            return pd.DataFrame(columns=["scenario", "period", "fleet", *FLEET_SCORES])
        data = self.dataset[list(names)].rename(names).reset_coords(drop=True)
        table = data.to_dataframe(["scenario", "period", "fleet", *["stock"] * bool(self._stocks)])
        return table.dropna(subset="effort").reset_index()

    @property
    def _stocks(self) -> list[str]:
        return [str(name) for name in self.dataset["stock"].values] if "stock" in self.dataset.dims else []

    def _stock(self, name: str) -> "StoredResults":
        """Those of one of `[stocks]`."""
        if name not in self._stocks:
            known = f"Use one of: {', '.join(self._stocks)}" if self._stocks else "They name no stocks, so leave it out"
            raise InputError(f"stock {name!r} is not in these results. {known}.")
        return StoredResults(of_stock(self.dataset, name), self.folder)

    def _scores(self) -> pd.DataFrame:
        rows, periods = np.nonzero(self.dataset["period_first_year"].values)
        columns = {name: self.dataset[name].values[rows, periods] for name in (*SCORES, *(f"{s}_se" for s in SCORES))}
        failure = self.dataset["failure"].values[rows]
        scores = pd.DataFrame({"period": self.dataset["period"].values[periods], **columns, "failure": failure})
        for name in (name + end for name in self._later_scores for end in ("", "_se")):
            scores[name] = self.dataset[name].values[rows, periods]
        if "risk3_corrected" in scores:
            limits = risk3_interval(columns["risk3"], scores["risk3_corrected"].to_numpy(), self._replicates[rows])
            scores["risk3_low"], scores["risk3_high"] = limits
        return pd.concat([self.scenarios.iloc[rows].reset_index(), scores], axis=1)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The scenarios that failed, by number, with their varied keys and the cause as `failure`."""
        table = self.scenarios.assign(failure=self.dataset["failure"].values)
        return table[table["failure"] != ""]

    @cached_property
    def _analysis_tables(self) -> dict[str, dict[str, pd.DataFrame]]:
        if "analysis" not in self.dataset:
            return {}
        stored = zip(self.dataset["analysis"].values, self.dataset["analysis_tables"].values, strict=True)
        return {str(name): decode(str(tables)) for name, tables in stored}

    def trajectories(self, scenario: int) -> xr.Dataset:
        """All that `keep_trajectories` kept of a scenario, given by its number from 1.

        That is each replicate's true, observed and estimated values by year, its `numbers` by year and class, its
        reference points, and its drawn parameters, such as `stock_steepness`.
        """
        if scenario not in self.scenarios.index:
            raise InputError(f"scenario {scenario!r} does not exist. Give a number from 1 to {len(self.scenarios)}.")
        names = {name: name.removeprefix(KEPT) for name in map(str, self.dataset) if name.startswith(KEPT)}
        kept = self.dataset[list(names)].rename(names).sel(scenario=scenario).load() if names else xr.Dataset()
        kept = kept.drop_vars([name for name in kept if kept[name].isnull().all()])
        if not kept:
            raise InputError(
                f"scenario {scenario} has no trajectories. Run it with keep_trajectories = true, or use `mse replay`."
            )
        years, last = self._years(scenario)
        return kept.assign_coords(year=years) if last else kept

    @cached_property
    def _statistics(self) -> dict[str, str]:
        """The user's own, with their meanings."""
        return dict(json.loads(self.dataset.attrs.get("statistics", "{}")))

    @property
    def _later_scores(self) -> dict[str, str]:
        """The scores beyond those of the first release, with their meanings."""
        return {
            name: text for name, text in (LATER_SCORES | MIXED_SCORES).items() if name in self.dataset
        } | self._statistics

    @cached_property
    def _history_ends(self) -> NDArray[np.int64]:
        """Each scenario's last year before management: a calendar year, or 0 if it is undated."""
        history = self.dataset["history_years"].values
        first = self.dataset["history_first_year"].values if "history_first_year" in self.dataset else 1
        return np.where(first > 1, first + history - 1, 0)

    def _years(self, scenario: int) -> tuple[NDArray[np.int64], int]:
        """What to call each place along `year`, and the last year of the history."""
        row = self.scenarios.index.get_loc(scenario)
        last, history = int(self._history_ends[row]), int(self.dataset["history_years"].values[row])
        return last - history + 1 + np.arange(self.dataset.sizes["year"]), last

    @cached_property
    def _labels(self) -> pd.DataFrame:
        """See `labels_of`; and whether the procedure was `tuned`."""
        labels = labels_of(self.scenarios).assign(tuned=False)
        if "procedure" in self.dataset:
            names = pd.Series(self.dataset["procedure"].values, labels.index, dtype=object)
            own = labels_of(self.scenarios[names == ""])["procedure"]
            labels = labels.assign(procedure=names.mask(names == "", own), tuned=names != "")
        return labels

    @cached_property
    def _objectives(self) -> Objectives:
        return Objectives.model_validate(frozen(json.loads(self.dataset.attrs.get("objectives", "{}"))))

    @cached_property
    def _replicates(self) -> NDArray[np.int64]:
        """How many each scenario has."""
        experiment = json.loads(self.dataset.attrs["experiment"])
        counts = np.array([table["replicates"] for table in experiment["tables"]["general"]])
        return counts[experiment["scenarios"]["general"]]

    def _judged(self, tuned: bool) -> "StoredResults":
        """As procedures are judged: see `at_worst_stock`. With `tuned`, any tuned ones follow as further scenarios."""
        if not (tuned := tuned and self._tuned is not None) and not self._stocks:
            return self
        if tuned not in self._views:
            data = joined(self.dataset, self._tuned) if tuned and self._tuned is not None else self.dataset
            self._views[tuned] = StoredResults(at_worst_stock(data) if self._stocks else data, self.folder)
        return self._views[tuned]

    @property
    def _candidates(self) -> "StoredResults":
        """What the answer is made from."""
        return self._judged(tuned=True)


Kind = TypeVar("Kind", bound=StoredResults)


def open_results(folder: str | os.PathLike[str], kind: type[Kind]) -> Kind:
    """Open a results folder. Arrays are read from disk only when they are used."""
    path = Path(folder) if Path(folder).is_file() else Path(folder, FILE_NAME)
    if not path.is_file():
        unfinished = Path(folder, "parts").is_dir()
        way_out = "Its run is unfinished: run the same command again" if unfinished else "Give a folder from `mse run`"
        raise InputError(f"{folder} holds no {FILE_NAME}. {way_out}.")
    stored_fingerprints(path)
    copied = path.stat().st_size <= MOST_BYTES_COPIED
    try:
        source = io.BytesIO(path.read_bytes()) if copied else path.absolute()
        dataset = xr.open_dataset(source, engine=SealedFile if is_sealed(path) else "h5netcdf")
        with h5py.File(path, "r") as file:
            has_tuned = TUNED in file
        tuned = xr.load_dataset(path, engine="h5netcdf", group=TUNED) if has_tuned else None
        labelled = dataset.set_coords([variable_name(key) for key in json.loads(dataset.attrs["varied"])])
    except _UNREADABLE as error:
        raise DamagedResults(path, error) from None
    results = kind(labelled, path.parent, tuned)
    if not copied:
        labelled.set_close(dataset.close)
        _HOLDERS[results] = path.resolve()
    return results


@atexit.register
def _close_copies() -> None:
    """HDF5 would close them itself after Python has gone, call back into it, and crash."""
    for handle in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_FILE):
        if handle.valid and (file := h5py.File(handle)).driver == "fileobj":
            file.close()


def let_go_of(path: Path) -> None:
    """Read into memory all `Results` of this process that hold the file open. Windows cannot replace an open file."""
    for results in [results for results, held in _HOLDERS.items() if held == path.resolve()]:
        results.dataset.load().close()
        del _HOLDERS[results]


def stored_fingerprints(path: Path) -> list[str]:
    """The fingerprints of the scenarios in a results file. One that is damaged, or from a later release, is refused."""
    check_whole(path)
    try:
        with h5py.File(path, "r") as file:
            number = int(np.ravel(file.attrs["format"])[0])
            fingerprints = file["fingerprint"].asstr()[:].tolist() if number <= FORMAT else []
    except _UNREADABLE as error:
        raise DamagedResults(path, error) from None
    if number > FORMAT:
        raise InputError(
            f"{path} has format {number}, which is newer than the format {FORMAT} of this fishmse. Upgrade fishmse."
        )
    return fingerprints
