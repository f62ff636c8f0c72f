"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

import mse
from mse.batch import cluster
from mse.terminal import progress
from tests.support import ANCHOVY

distributed = pytest.importorskip("distributed", reason='Dask is not installed: pip install ".[cluster]"')

RULE = """
import os, pathlib, time
import helper

def slow(data, share):
    if data.year == 30:
        time.sleep(0.005 * data.replicates)
        pathlib.Path(os.environ.get("MARKS", {marks!r}), str(os.getpid())).touch()
    level = float(pathlib.Path(__file__).with_name("level.txt").read_text())
    return helper.scaled(data.index[:, -1], share * level)
"""
STUDY = """
replicates = 60
stock.preset = "anchovy-like"
procedure.rule = "rule.py:slow"
procedure.files = ["level.txt"]
[[grid]]
procedure.parameters.share = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
[[grid]]
procedure.parameters.share = [1]
replicates = [500]
[[grid]]
procedure.rule = ["1-over-2", "2-over-3"]
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.fixture
def address(tmp_path):
    home, processes = tmp_path / "elsewhere", []
    home.mkdir()
    variables = os.environ | {"MARKS": str(home), "DASK_TEMPORARY_DIRECTORY": str(tmp_path / "dask")}

    def dask(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        started = [sys.executable, "-m", "dask", *arguments, *local]
        processes.append(subprocess.Popen(started, cwd=home, env=variables, stderr=subprocess.DEVNULL))

    try:
        file = tmp_path / "scheduler.json"
        dask("scheduler", "--port", "0", "--scheduler-file", file)
        address = json.loads(wait_for(lambda: file.exists() and file.read_text()))["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_a_local_run_s_results_without_its_files_and_when_a_worker_is_killed(tmp_path, address):
    project, marks = tmp_path / "project", tmp_path / "elsewhere"
    project.mkdir()
    files = {"rule.py": RULE.format(marks=str(tmp_path)), "study.toml": STUDY, "level.txt": "0.5"}
    for name, text in (files | {"helper.py": "def scaled(a, b):\n    return a * b\n"}).items():
        (project / name).write_text(text)
    local = mse.run(project / "study.toml", jobs=2)
    xr.testing.assert_identical(mse.run(project / "study.toml", scheduler=address).dataset, local.dataset)
    assert len(list(marks.iterdir())) == 2

    for mark in marks.iterdir():
        mark.unlink()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(mse.run, project / "study.toml", scheduler=address)
        victim = wait_for(lambda: len(pids := list(marks.iterdir())) == 2 and pids[0])
        shutil.rmtree(project)
        os.kill(int(victim.name), getattr(signal, "SIGKILL", signal.SIGTERM))
        assert not running.done()
        xr.testing.assert_identical(running.result(timeout=120).dataset, local.dataset)


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(mse.InputError, match="cannot be reached"):
            mse.run(ANCHOVY, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_empty_cluster_is_waited_for_aloud_and_is_shown_a_backlog_to_grow_by(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr("mse.batch.planner.BUILT_IN_RATE", 1 / 600)  # A second for each scenario.
    local = {"n_workers": 0, "processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with ThreadPoolExecutor() as pool, distributed.LocalCluster(threads_per_worker=1, **local) as empty:
        experiment = ANCHOVY | {"grid": [{"seed": list(range(60))}]}
        running = pool.submit(mse.run, experiment, scheduler=empty.scheduler_address)
        wait_for(lambda: "Waiting for a worker to join the scheduler" in capsys.readouterr().err)
        wait_for(lambda: empty.scheduler.adaptive_target() >= 4)
        empty.scale(1)
        assert running.result(timeout=120).failures.empty
