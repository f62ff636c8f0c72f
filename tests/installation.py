"""Install from a wheel and from a git URL, and run the demo from a read-only folder: python -m tests.installation

It needs a package index, and checks the last commit. POSIX only.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def check(source, folder):
    """Both the installation and the home folder are read-only, so that no kernel cache can be written."""
    environment, home = folder / "environment", folder / "environment" / "home"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin/pip", "install", "--quiet", "--disable-pip-version-check", source], check=True)
    home.mkdir()
    subprocess.run(["chmod", "-R", "a-w", environment], check=True)
    obey_permissions = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    try:
        variables = {"PATH": os.environ["PATH"], "HOME": str(home)}
        run = [*obey_permissions, environment / "bin/mse", "run", "demo"]
        subprocess.run(run, cwd=folder, env=variables, check=True, stdout=subprocess.DEVNULL)
    finally:
        subprocess.run(["chmod", "-R", "u+w", environment], check=True)
    assert (folder / "results/demo/scores.csv").exists()
    assert not list(environment.rglob("*.nbi")), "the installation was writable after all"
    print(f"ok: {source}")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True)
        check(next(folder.glob("*.whl")), folder / "wheel")
        check(f"git+{ROOT.as_uri()}", folder / "git")


if __name__ == "__main__":
    main()
