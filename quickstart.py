"""Run the demo or the tests in a virtual environment of their own: python quickstart.py demo|test [ARGUMENTS]."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
COMMANDS = {
    "demo": ["mse", "run", "demo"],
    "test": ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"],
}


def install() -> int:
    """Make the environment, unless it already matches pyproject.toml. Returns pip's exit code."""
    stamp = ENVIRONMENT / "installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return 0
    print(f"Installing into {ENVIRONMENT}. This takes a minute or two, once.", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", ".[test]"]
    code = subprocess.call(pip, cwd=ROOT)
    if code == 0:
        stamp.write_text(wanted)
    return code


def main() -> int:
    """Install if need be, then run the command."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what an older Python meets first
        print("fishmse needs Python 3.11 or later.", file=sys.stderr)
        return 2
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        print(__doc__, file=sys.stderr)
        return 2
    return install() or subprocess.call([str(PYTHON), "-m", *COMMANDS[sys.argv[1]], *sys.argv[2:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
