"""Users' code gets its own modules, and its results are reused only while all that it reaches and reads is the same."""

import importlib
import os
import pickletools
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest

import mse
from mse.batch import execution, planner
from mse.batch.user_code import identity, sealed
from mse.batch.workers import ThisProcess
from mse.loop.simulation import SharedWork, simulate
from tests.support import COD, ROOT, scenario

STUDY = COD | {"projection_years": 3, "keep_trajectories": True}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.views.folder._WRITERS", {})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    forget(tmp_path)


@pytest.fixture
def here(monkeypatch):
    """No workers, which are slow to start."""
    monkeypatch.setattr(execution, "LocalWorkers", lambda count, run: ThisProcess(SharedWork()))


def forget(folder):
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(folder)):
            del sys.modules[name]
    importlib.invalidate_caches()


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def quota(rule, out="out", jobs=1, **settings):
    results = mse.run(STUDY | {"procedure.rule": rule, **settings}, out=out, jobs=jobs)
    return float(results.trajectories(1)["advice_catch"].max())


def runs(capsys, rule):
    mse.run(STUDY | {"procedure.rule": rule}, out="out", jobs=1, progress=True)
    return "Reusing 1 of 1" not in capsys.readouterr().err


IMPORTS = {
    "in the function": ("common.py", "def advise(data):\n from common import Q\n return Q"),
    "from a package": ("lib/common.py", "def advise(data):\n import lib.common\n return lib.common.Q"),
    "by name": ("common.py", "import importlib\nadvise = lambda data: importlib.import_module('common').Q"),
    "by its own path": (
        "lib/common.py",
        "import sys, pathlib\nsys.path.insert(0, str(pathlib.Path(__file__).with_name('lib')))\n"
        "def advise(data):\n import common\n return common.Q",
    ),
}


@pytest.mark.parametrize(("module", "rule"), IMPORTS.values(), ids=IMPORTS)
def test_rules_with_modules_of_one_name_each_get_their_own(module, rule):
    write({"north/rule.py": rule, f"north/{module}": "Q = 1", "south/rule.py": rule, f"south/{module}": "Q = 2"})
    both, path = (
        [scenario(STUDY | {"procedure.rule": f"{at}/rule.py:advise"}) for at in ("north", "south")],
        sys.path[:],
    )
    with ThreadPoolExecutor(4) as threads:
        assert [run.quota.max() for run in threads.map(simulate, both * 4)] == [1, 2] * 4
    assert sys.path == path and not {"common", "lib"} & set(sys.modules)


def test_a_rule_and_the_script_that_runs_it_keep_their_own_modules():
    write({"common.py": "Q = 9", "north/rule.py": IMPORTS["in the function"][1], "north/common.py": "Q = 1"})
    mine = importlib.import_module("common")
    assert simulate(scenario(STUDY | {"procedure.rule": "north/rule.py:advise"})).quota.max() == 1
    assert sys.modules["common"] is mine


ROUTES = {
    "module": "import shares\nrule = lambda data: shares.Q",
    "second module": "import middle\nrule = lambda data: middle.get()",
    "function": "from middle import get\nrule = lambda data: get()",
    "cached function": "from middle import cached\nrule = lambda data: cached()",
    "class attribute": "from middle import Table\nrule = lambda data: Table.Q",
    "object": "from middle import Child\nrule = Child()",
    "method": "from middle import Child\nrule = Child().__call__",
    "partial": "import functools, middle\nrule = functools.partial(lambda data, get: get(), get=middle.get)",
    "package": "import kit.inner\nrule = lambda data: kit.inner.get()",
    "late import": "def rule(data):\n from kit import inner\n return inner.get()",
    "import by name": "import importlib, shares\nrule = lambda data: importlib.import_module('shares').Q",
}
MODULES = {
    "middle.py": "import functools, threading, shares\nLOCK = threading.Lock()\ndef get(): return shares.Q\n"
    "cached = functools.cache(get)\nclass Table:\n Q = shares.Q\n NAMES = {'a', 'b', 'c', 'd'}\n"
    "class Child(Table):\n def __call__(self, data): return self.Q",
    "kit/__init__.py": "",
    "kit/inner.py": "def get():\n from .deep import Q\n return Q",
    "kit/deep.py": "from shares import Q",
}


@pytest.mark.parametrize("source", ROUTES.values(), ids=ROUTES)
def test_a_function_s_fingerprint_follows_what_it_reaches(tmp_path, source):
    seen = []
    for share in (1, 1, 2):
        write(MODULES | {"study.py": source, "shares.py": f"Q = {share}", "unrelated.py": f"Q = {len(seen)}"})
        forget(tmp_path)
        importlib.import_module("unrelated")
        seen.append(identity(importlib.import_module("study").rule))
    assert seen[0] == seen[1] != seen[2]


def test_a_function_s_fingerprint_is_the_same_in_another_process():
    write(MODULES | {"study.py": ROUTES["object"], "shares.py": "Q = 1"})
    code = "import study, mse.batch.user_code as u; print(u.identity(study.rule))"
    said = subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert said.strip() == identity(importlib.import_module("study").rule)


def test_workers_get_modules_as_they_are_here_and_keep_no_old_ones(tmp_path):
    write(
        {
            "shares.py": "Q = 1",
            "study.py": ROUTES["module"],
            "late.py": "def rule(data):\n import shares\n return shares.Q",
        }
    )
    rule = importlib.import_module("study").rule
    assert quota(rule, jobs=2) == quota(importlib.import_module("late").rule, jobs=2) == 1
    sys.modules["shares"].Q = 2
    assert quota(rule, jobs=2) == 2
    write({"shares.py": "Q = 30"})
    forget(tmp_path)
    assert quota(importlib.import_module("late").rule, jobs=2) == 30


HEAD = "import functools, subprocess, sys, h5py, numpy as np, pandas as pd\nfrom pathlib import Path\n"
HEAD += "FILE = Path(__file__).with_name('q.txt')\n"
READERS = {
    "on import": "Q = float(FILE.read_text())\nrule = lambda data: Q",
    "numpy": "rule = lambda data: np.loadtxt(FILE)",
    "pandas": "rule = lambda data: pd.read_csv('q.txt', header=None).iloc[0, 0]",
    "once": "read = functools.cache(lambda: float(FILE.read_text()))\nrule = lambda data: read()",
    "object": "class Rule:\n def __call__(self, data): return float(FILE.read_text())\nrule = Rule()",
    "a listing": "rule = lambda data: len(list(FILE.with_name('tables').iterdir()))",
    "a C library": "def rule(data):\n with h5py.File('q.h5') as file: return file['q'][()]",
    "a program": "rule = lambda data: float(subprocess.check_output(['cat', 'q.txt']))",
}


@pytest.mark.parametrize(
    ("reader", "given"),
    [(name, "as a file") for name in ("on import", "numpy", "a listing", "a C library", "a program")]
    + [(name, "in Python") for name in ("pandas", "once", "object")],
)
def test_results_are_reused_until_a_file_that_was_read_changes(tmp_path, here, capsys, reader, given):
    if reader == "a program" and not shutil.which("cat"):
        pytest.skip("there is no cat")
    write({"own.py": HEAD + READERS[reader]})

    def rule():
        forget(tmp_path)
        return "own.py:rule" if given == "as a file" else importlib.import_module("own").rule

    for level in (1, 2):
        write({"q.txt": str(level), f"tables/{level}": ""})
        with h5py.File("q.h5", "w") as file:
            file["q"] = level
        assert quota(rule()) == level
    assert mse.load("out/earlier/1").trajectories(1)["advice_catch"].max() == 1
    assert not runs(capsys, rule())


def test_a_worker_reads_a_changed_file_again_and_so_do_the_pieces_of_a_stopped_run(monkeypatch):
    write({"own.py": HEAD + READERS["on import"], "q.txt": "1"})
    monkeypatch.setattr(planner, "TASK_SECONDS", 0)
    with monkeypatch.context() as stopping:
        stopping.setattr("mse.batch.store.Store.joined", lambda *_: 1 / 0)
        stopping.setattr(planner._Kind, "shortest", property(lambda _: 0, lambda *_: None))
        with pytest.raises(ZeroDivisionError):
            quota("own.py:rule")
    assert list(Path("out/parts").glob("*.npz"))
    write({"q.txt": "2"})
    advice = mse.run(STUDY | {"procedure.rule": "own.py:rule"}, out="out", jobs=1).trajectories(1)["advice_catch"]
    assert np.nanmin(advice) == 2


def test_the_same_rule_in_another_folder_reads_other_files(here):
    source = HEAD + READERS["on import"]
    write({"a/own.py": source, "a/q.txt": "1", "b/own.py": source, "b/q.txt": "2"})
    assert [quota("a/own.py:rule"), quota("b/own.py:rule")] == [1, 2]


def test_a_replay_is_refused_once_a_file_that_was_read_has_changed(here):
    write({"own.py": HEAD + READERS["on import"], "q.txt": "1"})
    write({"study.toml": 'replicates = 2\nstock.preset = "pollack"\nprocedure.rule = "own.py:rule"'})
    mse.run("study.toml", out="out")
    assert mse.replay("out")["advice_catch"].max() == 1
    write({"q.txt": "20"})
    with pytest.raises(mse.InputError, match="A file that your code reads may have changed"):
        mse.replay("out")


@pytest.mark.parametrize("reading", ["FILE.read_text()", "np.loadtxt(FILE)", "pd.read_csv(FILE)"])
def test_a_file_that_does_not_travel_with_packed_code_is_named(reading):
    write({"own.py": f"{HEAD}import common\n{reading}", "common.py": "", "q.txt": "1"})
    with pytest.raises(mse.InputError, match=r'Add "q.txt" to procedure.files'):
        quota("own.py:rule")


def test_tasks_hold_no_path_of_one_operating_system():
    write({"own.py": "def rule(data, table): return 1"})
    one = scenario(STUDY | {"procedure.rule": "own.py:rule", "procedure.parameters.table": Path("q.txt")})
    words = {word for _, word, _ in pickletools.genops(sealed(one, [one])) if isinstance(word, str)}
    assert "own.py" in words and not {"PosixPath", "WindowsPath"} & words


def test_users_files_named_as_our_packages_do_not_hide_them():
    write({"procedures.py": "def steady(data): return 1", "operating_models.py": ""})
    code = (
        f"import mse\nprint(len(mse.check({COD | {'procedure.rule': 'procedures.py:steady'}})))\n"
        "from procedures import steady"
    )
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    for program, output in ((code, "1\n"), ("import procedures, mse", "")):
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=variables)
        assert done.stdout == output and "procedures.py has the name of fishmse's package" in done.stderr
    write({"rules/mse.py": "import mse, common\nrule = lambda data: len(mse.__version__)", "rules/common.py": ""})
    assert simulate(scenario(STUDY | {"procedure.rule": "rules/mse.py:rule"})).quota.max() == len(mse.__version__)
