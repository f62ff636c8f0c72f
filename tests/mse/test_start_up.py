"""Commands import little, draw beside their work, and tell of slow compiling."""

import os
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from fishmse_common import compile_notice
from fishmse_common import stats as ours
from mse.experiment.schema import all_keys, description_of, is_key
from tests.support import ROOT, command

SLOW = {"dask", "joblib", "rich", "scipy.linalg", "scipy.special", "scipy.stats", "numba.np.arraymath"}
TELL_MODULES = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from mse.cli.app import main
main()
"""
COMMANDS = {
    "run": ("run", "demo", "--set", "replicates=4", "--jobs", 1),
    "assess": ("assess", "spict", ROOT / "experiments" / "own-stock" / "series.csv"),
}


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("name", COMMANDS)
def test_a_fresh_process_writes_the_same_files_and_imports_nothing_slow(tmp_path, name):
    assert command(*COMMANDS[name], "--out", tmp_path / "here") == 0
    modules = python("-c", TELL_MODULES, *COMMANDS[name], "--out", tmp_path / "fresh").stdout.splitlines()[-1]
    assert not SLOW & set(modules.split())
    here, fresh = (
        {path.name: path.read_bytes() for path in (tmp_path / each).glob("*.*")} for each in ("here", "fresh")
    )
    assert here.keys() == fresh.keys() and any(name.endswith(".png") for name in here)
    assert [name for name in here if here[name] != fresh[name] and not name.endswith(".nc")] == []


def test_a_helper_hands_back_values_and_errors_and_can_be_done_without():
    script = """if True:
        import os
        from mse.views.helper import forked, helper

        parent = os.getpid()
        with forked(lambda: (parent, os.getpid())) as finish:
            inherited, worker = finish()
        with helper(int) as beside:
            assert inherited == parent and (worker != parent) == bool(beside)
            assert (beside.start(os.getpid)() != parent) == bool(beside)
            assert beside.start(lambda: os.getpid())() == parent
            try:
                beside.start(int, "x")()
            except ValueError:
                print("raised")
            if beside:
                beside.start(os._exit, 0)
                assert beside.start(os.getpid)() == parent
        """
    assert python("-c", script).stdout == "raised\n"


@pytest.mark.parametrize("show", [True, False])
def test_compiling_is_told_of_once_it_has_taken_long_in_all(monkeypatch, capsys, show):
    monkeypatch.setattr(compile_notice, "PATIENCE_SECONDS", 0.5)
    compilations = compile_notice.Compilations()
    with compile_notice.compile_notice(show):
        for function, seconds in ((python, 0), (command, 1.5)):
            assert not capsys.readouterr().err
            compilations.on_start(event := SimpleNamespace(data={"dispatcher": SimpleNamespace(py_func=function)}))
            time.sleep(seconds)
            compilations.on_end(event)
    assert ("Compiling tests.support.command (1 done" in capsys.readouterr().err) == show


def test_a_worker_tells_of_its_own_compiling(tmp_path):
    (tmp_path / "rule.py").write_text(
        "import numba\nfrom numba.core import event\n"
        "def rule(data):\n    for each in event._registered['numba:compile']:\n        each._due = 0\n"
        "    return halve(data.last_advice)\n@numba.njit\ndef halve(x):\n    return x / 2\n"
    )
    keys = "--set", "replicates=2", "--set", "procedure.rule=rule.py:rule"
    (tmp_path / "study.toml").write_text('projection_years = 2\nstock.preset = "anchovy-like"')
    said = python("-m", "mse", "run", "study.toml", *keys, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert ".halve (" in said.stderr


def test_the_quick_look_up_of_keys_agrees_with_the_full_one():
    assert {name: description_of(name) for name in all_keys()} == {k: v.description for k, v in all_keys().items()}
    assert all(map(is_key, all_keys(estimators=False))) and not is_key("stock.nothing")


@pytest.mark.parametrize("count", [4, 5, 6, 11, 12, 41, 300])
def test_our_statistics_are_scipy_s(count):
    random = np.random.default_rng(count)
    for sample in (*random.normal(0.2, 1, (20, count)), *random.exponential(1, (5, count))):
        np.testing.assert_allclose(ours.ttest_1samp(sample, 0), stats.ttest_1samp(sample, 0), atol=1e-13)
        np.testing.assert_allclose(ours.shapiro(sample), stats.shapiro(sample), rtol=1e-4)
        for freedom in range(1, 6):
            assert ours.chi2.sf(sample @ sample, freedom) == pytest.approx(stats.chi2.sf(sample @ sample, freedom))
    points = [0, np.inf, np.nan, *10 ** random.uniform(-300, 300, 50), *random.uniform(0, 20, 50)]
    np.testing.assert_allclose([*map(ours.lambertw, points)], special.lambertw(points).real, rtol=1e-13)
