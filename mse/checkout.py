"""The checks and training scripts live in `tests/` of a checkout. Their `python -m mse.…` lines lead there."""

import sys
from pathlib import Path

_ROOT = Path(__file__).parents[1]


def scripts_in(name: str) -> list[str]:
    """The `__path__` of a package whose modules are those of `tests/NAME`."""
    present = (_ROOT / "tests" / name).is_dir() and (_ROOT / "experiments").is_dir()
    if not present and sys.argv[0] == "-m":
        raise SystemExit("This command needs a checkout of fishmse: its code and data are not installed.")
    return [str(_ROOT / "tests" / name)] if present else []
