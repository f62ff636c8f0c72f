"""Batches, resuming, failures and splitting. Rules here leave marks in files, to show what was run and to stop runs."""

import errno
import os
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse.batch import fingerprints, planner
from mse.batch.folder import locked
from mse.batch.store import Store
from mse.loop.simulation import simulate
from tests.support import ANCHOVY, COD, command, scenario

RULES = """
import os, time
import numpy as np

def steady(data, share=1.0, pause=0.0):
    if data.year == 30:
        time.sleep(pause * data.replicates)
        with open(LOG, "a") as log:
            print(share, data.replicates, os.getpid(), file=log)
    return share * data.last_advice * data.index[:, -1] / data.index[:, -2]

def broken(data):
    return 1 / (35 - data.year)

def vague(data):
    return np.nan

def fatal(data):
    os._exit(3)
"""


@pytest.fixture(autouse=True)
def tables_only(monkeypatch):
    """Figures and the report take most of a small run's time, and have tests of their own."""
    monkeypatch.setattr("mse.views.folder._WRITERS", {})


@pytest.fixture
def study(tmp_path):
    (tmp_path / "rules.py").write_text(f"LOG = {str(tmp_path / 'log')!r}\n{RULES}")

    def write(grid, name="study.toml"):
        head = (
            'replicates = 20\nprojection_years = 8\nstock.preset = "anchovy-like"\nprocedure.rule = "rules.py:steady"\n'
        )
        (tmp_path / name).write_text(f"{head}[[grid]]\n{grid}")
        return tmp_path / name

    return write


def calls(folder):
    """The rule's calls since this was last asked: (share, replicates, process)."""
    lines = (folder / "log").read_text().splitlines() if (folder / "log").exists() else []
    (folder / "log").unlink(missing_ok=True)
    return [tuple(map(float, line.split())) for line in lines]


def test_after_an_edit_only_what_changed_runs_again_and_the_old_results_are_kept(tmp_path, study):
    out, file = tmp_path / "out", study("procedure.parameters.share = [0.9, 1.0]")
    before = mse.run(file, out=out).scores
    calls(tmp_path)
    pd.testing.assert_frame_equal(mse.run(file, out=out).scores, before)
    assert calls(tmp_path) == [] and not (out / "earlier").exists()

    edited = mse.run(study("procedure.parameters.share = [0.8, 0.9]"), out=out)
    assert {call[0] for call in calls(tmp_path)} == {0.8}
    xr.testing.assert_identical(edited.dataset, mse.run(file).dataset)
    pd.testing.assert_frame_equal(mse.load(out / "earlier" / "1").scores, before)


def test_a_fingerprint_follows_rule_source_imports_data_files_and_engine(tmp_path, monkeypatch):
    files = {
        "rule.py": "import pathlib, helper\ndef rule(data):\n"
        "    return helper.SHARE * float(pathlib.Path(__file__).with_name('level.txt').read_text())\n",
        "helper.py": "SHARE = 2\n",
        "level.txt": "5",
        "f.csv": "year,f\n2001,0.1\n2002,0.1\n2003,0.1\n2004,0.1\n",
    }
    settings = COD | {"procedure.rule": f"{tmp_path}/rule.py:rule", "procedure.files": ["level.txt"]}
    settings |= {"fishery.history": "f-series", "fishery.history_series": str(tmp_path / "f.csv")}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    first = scenario(settings)
    seen = fingerprints.fingerprints([first, scenario(settings)])
    assert seen.pop() == seen[0]
    for name, text in files.items():
        (tmp_path / name).write_text(text.replace("SHARE = 2", "SHARE = 3").replace("0.1", "0.2") + "\n")
        seen += fingerprints.fingerprints([scenario(settings)])
    assert simulate(scenario(settings)).quota[0, 0] == 15
    for name in files:
        (tmp_path / name).unlink()
    assert simulate(first).quota[0, 0] == 10
    monkeypatch.setattr(fingerprints, "engine_version", lambda: "later")
    assert len({*seen, *fingerprints.fingerprints([first])}) == 6


def test_a_failing_rule_or_a_dead_worker_costs_only_its_scenario(tmp_path, study, capsys):
    names = ", ".join(f'"rules.py:{name}"' for name in ("broken", "steady", "vague", "fatal"))
    assert command("run", study(f'procedure.rule = [{names}, "1-over-2"]'), "--out", tmp_path / "out") == 1
    assert "3 of 5 scenarios failed" in capsys.readouterr().err
    failures = pd.read_csv(tmp_path / "out" / "failures.csv", index_col="scenario")["failure"]
    assert failures[1] == "ZeroDivisionError: division by zero (rules.py, line 14)"
    assert "returned nan" in failures[3] and "worker process died" in failures[4]
    scores = pd.read_csv(tmp_path / "out" / "scores.csv").query("period == 'short'")
    assert scores["risk3"].notna().tolist() == scores["failure"].isna().tolist() == [False, True, False, False, True]


def test_python_warns_of_failures():
    with pytest.warns(RuntimeWarning, match="1 of 1 scenarios failed"):
        assert "KeyError" in mse.run(ANCHOVY | {"procedure.rule": lambda data: {}["x"]}, jobs=1).failures["failure"][1]


def test_a_slow_scenario_is_split_across_workers_with_the_same_results(tmp_path, study, monkeypatch):
    file, settings = study("procedure.parameters.pause = [0.01]"), {"replicates": 61, "keep_trajectories": True}
    whole = mse.run(file, jobs=2, settings=settings)
    assert calls(tmp_path)[-1][1] == 61
    monkeypatch.setattr(planner, "TASK_SECONDS", 0.02)
    split = mse.run(file, jobs=2, settings=settings)
    pieces = [call for call in calls(tmp_path) if 2 < call[1] < 61]
    assert len(pieces) > 2 and len({call[2] for call in pieces}) == 2
    xr.testing.assert_identical(split.dataset, whole.dataset)


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_carries_on_to_the_same_results(tmp_path, study, stop):
    file = study("procedure.parameters.pause = [0.02]\nprocedure.parameters.share = [0.7, 0.8, 0.9, 1.0]")
    arguments = [sys.executable, "-m", "mse", "run", file, "--out", tmp_path / "out", "--jobs", "1"]
    process = subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True)
    while not list((tmp_path / "out" / "parts").glob("*.npy")):
        assert process.poll() is None
        time.sleep(0.01)
    with pytest.raises(mse.InputError, match="in use by another run"):
        mse.run(file, out=tmp_path / "out")
    (os.killpg if stop == "SIGINT" else os.kill)(process.pid, getattr(signal, stop))
    said = process.communicate(timeout=60)[1]  # It returns only when the workers, which share the pipe, have gone too.
    assert process.returncode != 0 and "Traceback" not in said and "scenarios done" in said
    with pytest.raises(mse.InputError, match="unfinished"):
        mse.load(tmp_path / "out")

    calls(tmp_path)
    resumed = mse.run(file, out=tmp_path / "out")
    assert 0.7 not in {call[0] for call in calls(tmp_path)}
    xr.testing.assert_identical(resumed.dataset, mse.run(file).dataset)


def test_a_full_disk_stops_the_run_and_damaged_work_is_done_again(tmp_path, monkeypatch):
    experiment = ANCHOVY | {"grid": [{"seed": list(range(8))}]}
    add, room = Store.add, [2]

    def add_until_full(store, records):
        if not room[0]:
            raise OSError(errno.ENOSPC, "")
        room[0] -= 1
        add(store, records)

    monkeypatch.setattr(Store, "add", add_until_full)
    with pytest.raises(mse.RunError, match=os.strerror(errno.ENOSPC)):
        mse.run(experiment, out=tmp_path)
    monkeypatch.setattr(Store, "add", add)
    damaged = next((tmp_path / "parts").glob("*.npy"))
    damaged.write_bytes(damaged.read_bytes()[:-99])
    xr.testing.assert_identical(mse.run(experiment, out=tmp_path).dataset, mse.run(experiment).dataset)


def test_a_batch_is_checked_whole_and_each_file_gets_a_folder(tmp_path, study, capsys):
    study('procedure.rule = ["1-over-2"]', "a.toml")
    study("stock.steepness = [7]", "b.toml")
    assert command("run", tmp_path, "--out", tmp_path / "out") == 2
    assert "b.toml, line 6" in capsys.readouterr().err and not (tmp_path / "out").exists()
    study('procedure.rule = ["2-over-3"]', "b.toml")
    assert command("run", tmp_path, tmp_path / "a.toml", "--out", tmp_path / "out") == 0
    rules = {each.name: mse.load(each).scenarios["procedure.rule"][1] for each in (tmp_path / "out").iterdir()}
    assert rules == {"a": "1-over-2", "b": "2-over-3", "a-2": "1-over-2"}


def test_other_experiments_and_other_overrides_do_not_replace_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [first] = mse.run_batch([ANCHOVY])
    for other in ({"experiment": ANCHOVY | {"name": "another"}}, {"experiment": ANCHOVY, "settings": {"seed": 2}}):
        with pytest.raises(mse.InputError, match="already holds"):
            mse.run(**other, out=first.folder)
    assert mse.run_batch(ANCHOVY, settings={"seed": 2})[0].folder.name == "experiment-2"
    assert mse.run_batch(ANCHOVY)[0].folder == first.folder
    with locked(first.folder), pytest.raises(mse.InputError, match="in use"):
        mse.run_batch(ANCHOVY)


def test_names_stay_text_in_tables_and_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["=1+1", "../x", "</script><b>"]
    experiment = ANCHOVY | {"name": "../x", "periods": {name: [1, 2] for name in names}}
    experiment |= {"procedure.rule": lambda data, **labels: 1.0, "grid": [{"procedure.parameters.a/b": names}]}
    [results] = mse.run_batch(experiment, jobs=1)
    scores = pd.read_csv("results/experiment/scores.csv")
    assert scores["period"].tolist()[:3] == scores["procedure.parameters.a/b"].tolist()[::3] == ["'=1+1", *names[1:]]
    assert results.scenarios["procedure.parameters.a/b"].tolist() == names
    assert [path.name for path in tmp_path.iterdir()] == ["results"]


def test_a_folder_opens_lazily_and_a_newer_format_is_refused(tmp_path):
    mse.run(ANCHOVY, out=tmp_path).dataset.close()
    with mse.load(tmp_path).dataset as dataset:
        assert not dataset["replicate_yield_msy"].variable._in_memory
    with h5py.File(tmp_path / "results.nc", "r+") as file:
        file.attrs["format"] = np.int32(99)
    for action in (lambda: mse.load(tmp_path), lambda: mse.run(ANCHOVY, out=tmp_path)):
        with pytest.raises(mse.InputError, match=r"format 99, which is newer.*Upgrade"):
            action()


def test_a_replay_is_the_kept_replicate_and_explains_its_advice(tmp_path, study, capsys):
    file = study('procedure = [{rule = "1-over-2", cap = [0.2, 0.2]}, {rule = "hockey-stick", estimator = "perfect"}]')
    results = mse.run(file, out=tmp_path / "out", settings={"keep_trajectories": True})
    for number, replicate in ((2, 1), (1, 20)):
        kept = results.trajectories(number).sel(replicate=replicate)
        replayed = mse.replay(tmp_path / "out", scenario=number, replicate=replicate)
        assert set(replayed) == {name for name in kept if kept[name].dims == ("year",)}
        for name in replayed:
            np.testing.assert_array_equal(replayed[name], kept[name])
    index = replayed["observed_index"]
    assert replayed["factor_r"][34] == pytest.approx(index[33] / index.loc[31:32].mean())
    perfect = results.trajectories(2)
    np.testing.assert_array_equal(perfect["estimated_b_bmsy"].sel(year=33), perfect["true_b_bmsy"].sel(year=32))

    assert command("replay", tmp_path / "out", "--replicate", 20, "--year", 34) == 0
    assert f"{replayed['advice_catch'][34]:.4g}" in capsys.readouterr().out
    study('procedure.rule = ["1-over-3"]')
    with pytest.raises(mse.InputError, match="have changed"):
        mse.replay(tmp_path / "out")
