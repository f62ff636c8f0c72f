"""Which fishmse this is: the release, and the code and libraries that set its numbers."""

import hashlib
from functools import cache
from pathlib import Path

from fishmse_common import PACKAGES

RELEASE = "0.1.0"
_SETS_NO_NUMBER = ("mse/cli/", "mse/views/", "mse/studies/")


def engine_files() -> list[str]:
    """All of fishmse's code and tables, less what only shows results, by path from the packages' folder."""
    root = Path(__file__).parents[1]
    paths = (path for name in PACKAGES for path in (root / name).rglob("*") if path.suffix in (".py", ".json", ".toml"))
    names = (path.relative_to(root).as_posix() for path in paths)
    return sorted(name for name in names if not name.startswith(_SETS_NO_NUMBER))


@cache
def engine_version() -> str:
    """The release, a digest of its code, and the versions of the libraries that do its sums."""
    from importlib.metadata import version

    root = Path(__file__).parents[1]
    code = hashlib.sha256(b"".join((root / name).read_bytes().replace(b"\r\n", b"\n") for name in engine_files()))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
    return f"fishmse {RELEASE} ({code.hexdigest()[:12]}), {libraries}"
