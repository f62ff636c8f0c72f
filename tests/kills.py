"""Kill a run at twenty random moments, resuming it each time to the end: python -m tests.kills"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from matplotlib.image import imread

STUDY = """
stock.preset = "anchovy-like"
[[grid]]
fishery.history_f = [0.5, 1, 2]
procedure.rule = ["1-over-2", "1-over-3", "1-over-5", "2-over-3"]
procedure.cap = ["none", [0.2, 0.2], [0.5, 0.5], [0.8, 0.8], [0.8, 4]]
procedure.safeguard = ["none", "Imin", "Inorm"]
[[grid]]
procedure.rule = ["slow.py:rule"]
"""
RULE = "import time\ndef rule(data):\n    time.sleep(1e-4 * data.replicates)\n    return 0.2 * data.index[:, -1]\n"


def read_netcdf(path):
    with h5py.File(path) as file:
        return [variable[()] for variable in file.values()]


def read_page(path):
    assert path.read_text(encoding="utf-8").rstrip().endswith("</html>")


READERS = {
    ".nc": read_netcdf,
    ".csv": pd.read_csv,
    ".png": imread,
    ".html": read_page,
    ".json": lambda path: json.loads(path.read_text()),
    ".npy": lambda path: np.load(path, max_header_size=10**6),
    ".npz": lambda path: dict(np.load(path)),
}


def start(folder, out):
    arguments = [sys.executable, "-m", "mse", "run", "study.toml", "--out", out]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(arguments, cwd=folder, start_new_session=True, **quiet)


def main():
    generator = random.Random(1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.toml").write_text(STUDY)
        (folder / "slow.py").write_text(RULE)
        began = time.perf_counter()
        assert start(folder, "unbroken").wait() == 0
        whole, kills, attempt = time.perf_counter() - began, 0, 0
        while kills < 20:
            out, moment, attempt = folder / f"try-{attempt}", generator.uniform(0.15, 1) * whole, attempt + 1
            process = start(folder, out)
            time.sleep(moment)
            if process.poll() is not None:
                continue
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            files = [path for path in out.rglob("*") if path.is_file() and not path.name.startswith(".")]
            for path in files:
                READERS[path.suffix](path)
            assert start(folder, out).wait() == 0
            for file in ("results.nc", "scores.csv"):
                assert (out / file).read_bytes() == (folder / "unbroken" / file).read_bytes(), file
            assert not list(out.rglob("*.partial"))
            kills += 1
            print(
                f"kill {kills} at {moment:.1f} s of {whole:.1f}: {len(files)} files readable, results identical",
                flush=True,
            )


if __name__ == "__main__":
    main()
