"""Forwards to `tests/manual/keys.py`, which writes the manual's page of keys."""

import runpy
from pathlib import Path

from mse.checkout import scripts_in

if __name__ == "__main__":
    if not (folders := scripts_in("manual")):
        raise SystemExit("This command needs a checkout of fishmse: its code is not installed.")
    runpy.run_path(str(Path(folders[0], "keys.py")), run_name="__main__")
