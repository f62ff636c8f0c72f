"""A finished folder holds each result once, and gives it back to a later run just as it was."""

from contextlib import closing

import h5py
import numpy as np
import pytest
import xarray as xr

import mse
from mse.batch import earlier_results, workers
from mse.batch.planner import Planner, _kind_of
from mse.batch.store import Store
from tests.support import ANCHOVY, ROOT, scenario

SMALL = ANCHOVY | {"replicates": 6, "projection_years": 6}
UNEVEN = [
    {"replicates": [3, 8], "projection_years": [5, 9], "keep_trajectories": [True, False]},
    {"periods": [{"late": [4, 5], "early": [1, 2]}, {"early": [1, 3], "late": [4, 6]}, {"long": [2, 6]}]},
]
STUDIES = {
    "uneven": (SMALL | {"grid": UNEVEN}, {}),
    "compressed": (SMALL | {"grid": [{"seed": list(range(70))}]}, {}),
    "mixed": (ROOT / "experiments" / "mixed-fishery.toml", {"replicates": 2}),
}


@pytest.fixture(autouse=True)
def tables_only(monkeypatch):
    monkeypatch.setattr("mse.views.folder._WRITERS", {})


@pytest.fixture
def ran(monkeypatch):
    """The summaries that tasks have made, by fingerprint."""
    made, run_task = {}, workers.run_task

    def noting(task, shared):
        outcome = run_task(task, shared)
        made.update({each["fingerprint"].decode(): each for records in outcome.records for each in records})
        return outcome

    monkeypatch.setattr(workers, "run_task", noting)
    return made


@pytest.mark.parametrize("name", STUDIES)
def test_summaries_are_read_back_from_the_results_alone(tmp_path, ran, monkeypatch, name):
    monkeypatch.setattr("mse.results.records.BLOCK_BYTES", 100_000)
    study, settings = STUDIES[name]
    first = mse.run(study, out=tmp_path, jobs=1, settings=settings)
    assert [path.suffix for path in (tmp_path / "parts").iterdir()] == [".json"] and ran
    with closing(Store(tmp_path / "parts", tmp_path / "results.nc")) as store:
        for fingerprint, record in ran.items():
            for field in record.dtype.names:
                np.testing.assert_array_equal(store[fingerprint][field], record[field], strict=True)
    with xr.open_dataset(tmp_path / "results.nc", engine="h5netcdf") as usual:
        xr.testing.assert_identical(first.dataset, usual.set_coords(list(first.dataset.coords)))
    ran.clear()
    xr.testing.assert_identical(mse.run(study, out=tmp_path, jobs=1, settings=settings).dataset, first.dataset)
    assert not ran and not (tmp_path / "earlier").exists()


def test_a_study_grows_in_every_direction_and_runs_only_what_is_new(tmp_path, ran):
    before = mse.run(SMALL | {"grid": UNEVEN[1:]}, out=tmp_path, jobs=1).dataset["fingerprint"].values
    ran.clear()
    grown = mse.run(SMALL | {"grid": UNEVEN}, out=tmp_path, jobs=1)
    assert len(ran) == 8 and not ran.keys() & set(before)
    xr.testing.assert_identical(grown.dataset, mse.run(SMALL | {"grid": UNEVEN}, jobs=1).dataset)


@pytest.mark.parametrize("step", [(earlier_results, "_contents"), (Store, "keep_only")])
def test_a_stop_just_before_or_after_the_results_are_replaced_loses_no_work(tmp_path, ran, monkeypatch, step):
    mse.run(SMALL | {"grid": [{"seed": [1, 2]}]}, out=tmp_path, jobs=1)
    grown = SMALL | {"grid": [{"seed": [3, 2, 1]}]}
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(*step, None)
        mse.run(grown, out=tmp_path, jobs=1)
    ran.clear()
    resumed = mse.run(grown, out=tmp_path, jobs=1)
    assert not ran and len(list((tmp_path / "parts").iterdir())) == 1
    xr.testing.assert_identical(resumed.dataset, mse.run(grown, jobs=1).dataset)


def test_nothing_is_taken_from_results_that_were_edited(tmp_path, ran):
    first = mse.run(SMALL, out=tmp_path, jobs=1)
    with h5py.File(tmp_path / "results.nc", "r+") as file:
        file["risk3"][0, 0] = 0.123
    ran.clear()
    xr.testing.assert_identical(mse.run(SMALL, out=tmp_path, jobs=1).dataset, first.dataset)
    assert ran and (tmp_path / "earlier" / "1" / "results.nc").exists()


def test_compressed_variables_hold_each_scenarios_own_numbers(monkeypatch, tmp_path):
    monkeypatch.setattr("mse.results.writer.BLOCK_BYTES", 1_000_000)  # Several blocks, and a last one that is short.
    study = {"stock.preset": "anchovy-like", "procedure.rule": "1-over-2", "replicates": 8, "projection_years": 4}
    caps = [[0.005 * step, 1] for step in range(150)]
    mse.run(study | {"grid": [{"procedure.cap": caps}]}, jobs=1, out=tmp_path, settings={"fishery.history_f": 2})
    with xr.open_dataset(tmp_path / "results.nc", engine="h5netcdf") as stored:
        assert stored["replicate_risk1"].encoding["zlib"] and len(np.unique(stored["risk1"])) > 3
        np.testing.assert_allclose(stored["replicate_risk1"].mean("replicate"), stored["risk1"], rtol=1e-6)


def test_a_large_scenario_is_split_only_until_it_proves_quick(tmp_path):
    cases = {name: scenario(ANCHOVY | {"replicates": 100_000, "projection_years": 100}) for name in "ab"}
    for rate, first_split in ((None, True), (3e-6, True), (5e-7, False)):
        planner = Planner(cases, Store(tmp_path), {} if rate is None else {_kind_of(cases["a"])[0]: rate})
        assert (planner.next_task(2).replicates is not None) == first_split
