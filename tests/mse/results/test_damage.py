"""Damaged results are refused, damaged caches are worked out again, and results do not hold their file."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import mse
from fishmse_common.compiling import compiled
from tests.support import ANCHOVY, command

STUDY = 'replicates = 6\nprojection_years = 5\nstock.preset = "anchovy-like"\nprocedure.rule = "1-over-2"'


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.views.folder._WRITERS", {})
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text(STUDY)
    return mse.run("study.toml", out="out", jobs=1)


def zeroed(content, start, size=4096):
    return content[:start] + bytes(len(content[start : start + size])) + content[start + size :]


def test_damage_anywhere_in_results_is_refused(results):
    whole = Path("out/results.nc").read_bytes()
    starts = [*range(0, len(whole), 2048), len(whole) - 1]
    damaged = [zeroed(whole, start) for start in starts] + [whole[:start] for start in starts[:-1]]
    damaged += [whole[:start] + bytes([whole[start] ^ 1]) + whole[start + 1 :] for start in (9, 41, *starts)]
    for number, content in enumerate(each for each in damaged if each != whole):
        Path(f"{number}.nc").write_bytes(content)
        with pytest.raises(mse.InputError, match="is damaged"):
            mse.load(f"{number}.nc")


def test_every_command_refuses_damaged_results_and_running_again_cures_them(results, capsys):
    Path("out/results.nc").write_bytes(damaged := zeroed(Path("out/results.nc").read_bytes(), 9000))
    for name in ("report", "replay"):
        assert command(name, "out") == 2 and "run its experiment again" in capsys.readouterr().err
    assert command("run", "study.toml", "--out", "out") == 0
    assert "was damaged" in capsys.readouterr().err and Path("out/earlier/1/results.nc").read_bytes() == damaged
    xr.testing.assert_identical(mse.load("out").dataset, results.dataset)


@pytest.mark.parametrize("finished", [True, False])
def test_damaged_numbers_in_parts_are_worked_out_again(results, monkeypatch, finished):
    if not finished:
        shutil.rmtree("out")
        with monkeypatch.context() as patch, pytest.raises(TypeError):
            patch.setattr("mse.commands.run.write_results", None)
            mse.run("study.toml", out="out", jobs=1)
    [part] = Path("out/parts").iterdir()
    part.write_bytes(zeroed(part.read_bytes(), part.stat().st_size - 2000, 1000))
    xr.testing.assert_identical(mse.run("study.toml", out="out", jobs=1).dataset, results.dataset)


@pytest.mark.parametrize("text", ["", '{"name": "stu', '{"name": "study", "file": "study.toml", "source": 3}'])
def test_a_damaged_manifest_is_named_and_the_way_out_works(results, capsys, text):
    Path("out/run.json").write_text(text)
    for words in (["replay", "out"], ["run", "study.toml", "--out", "out"]):
        assert command(*words) == 2 and "run.json is " in capsys.readouterr().err
    assert command("run", "study.toml", "--out", "out", "--overwrite") == 0
    assert "Reusing 1 of 1" in capsys.readouterr().err


def held():
    return any(file.path == str(Path("out/results.nc").resolve()) for file in psutil.Process().open_files())


@pytest.mark.parametrize("large", [False, True])
def test_a_rerun_replaces_the_file_of_living_results_even_where_open_files_stay(results, monkeypatch, large):
    def replace(path, target):
        if Path(target).name == "results.nc" and held():
            raise PermissionError(13, "in use")
        os.replace(path, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("mse.batch.earlier_results.OPEN_FILES_STAY", True)
    monkeypatch.setattr("mse.results.results.MOST_BYTES_COPIED", 0 if large else 10**9)
    with mse.load("out") as closed:
        assert held() == large
    assert not held() and closed.scores.equals(results.scores)
    closed.close()
    alive = mse.load("out")
    assert pickle.loads(pickle.dumps(results)).dataset["quantile_ssb_b0"].equals(results.dataset["quantile_ssb_b0"])
    Path("study.toml").write_text(f"seed = 5\n{STUDY}")
    assert not mse.run("study.toml", out="out", jobs=1).scores.equals(results.scores)
    xr.testing.assert_identical(alive.dataset, results.dataset)


def test_results_in_memory_can_be_closed_too():
    with mse.run(ANCHOVY, jobs=1) as results:
        pass
    assert len(results.scores) == 3


def test_a_damaged_kernel_cache_is_compiled_again_and_mended(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    plain = importlib.import_module("doubling").double

    def compilations():
        kernel = compiled(plain)
        assert (kernel(np.float64(1.5)), kernel(2)) == (3, 4)
        return sum(kernel.stats.cache_misses.values())

    try:
        assert [compilations(), compilations()] == [2, 0]
        [index], (first, second) = tmp_path.rglob("*.nbi"), sorted(tmp_path.rglob("*.nbc"))
        for file, damage in (
            (index, lambda content: b""),
            (index, lambda content: content[:100]),
            (first, lambda content: content[:100]),
            (first, lambda content: zeroed(content, 300, 500)),
            (first, lambda content: second.read_bytes()),
        ):
            file.write_bytes(damage(file.read_bytes()))
            assert compilations() > 0 and compilations() == 0
    finally:
        del sys.modules["doubling"]


def test_results_left_open_do_not_crash_the_exit(tmp_path):
    mse.run("demo", settings={"replicates": 2, "procedure.rule": "1-over-2"}, jobs=1, out=tmp_path)
    leak = "import ctypes, mse, sys; ctypes.pythonapi.Py_IncRef(ctypes.py_object(mse.load(sys.argv[1])))"
    assert subprocess.run([sys.executable, "-c", leak, tmp_path]).returncode == 0
