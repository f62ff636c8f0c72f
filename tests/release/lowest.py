"""Install the lowest versions that pyproject.toml allows, and try them: python -m tests.release.lowest [FOLDER]

It needs a package index. FOLDER keeps the environment for another time.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
TESTS = [
    "tests/release",
    "tests/mse/test_new.py",
    "tests/mse/loop/test_scores.py",
    "tests/mse/loop/test_mixed.py",
    "tests/mse/results/test_objectives.py",
    "tests/mse/commands/test_export.py",
    "tests/mse/commands/test_advise.py",
    "tests/mse/batch/test_batch.py::test_a_slow_scenario_is_split_across_workers_with_the_same_results",
    "tests/mse/commands/test_run.py::test_new_check_and_run_from_the_command_line",
    "tests/mse/commands/test_assess.py",
    "tests/mse/batch/test_cluster.py",
    "tests/mse/results/test_damage.py",
    "tests/mse/commands/test_describe.py",
    "tests/mse/views/test_fonts.py",
    "tests/procedures/tables",
]
"""Between them these use every library: help, splitting, the report, workbooks, assess, advise and a cluster."""


def pins():
    """Each requirement at its floor. One without a floor is an error."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    return ["==".join(re.match(r"([^<>=]+)>=([\d.]+)", each).groups()) for each in wanted]


def main(folder):
    python = Path(folder, "Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--editable", ".", *pins(), "hypothesis", "pytest", "pytest-xdist"], cwd=ROOT, check=True)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}  # Two numbas would fight over one.
    tests = [python, "-m", "pytest", "--quiet", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", *TESTS]
    return subprocess.call(tests, cwd=ROOT, env=variables)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(*sys.argv[1:2] or [scratch]).absolute()))
