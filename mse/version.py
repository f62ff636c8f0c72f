"""Which fishmse this is: the release, and the code and libraries that set its numbers."""

import hashlib
import os
from functools import cache
from pathlib import Path

from fishmse_common import PACKAGES

RELEASE = "0.1.0"
_SETS_NO_NUMBER = ("mse/cli/", "mse/views/", "mse/studies/")


def engine_files() -> list[str]:
    """All of fishmse's code and tables, less what only shows results, by path from the packages' folder."""
    root, names = Path(__file__).parents[1], list[str]()
    for folder, inner, files in (found for name in PACKAGES for found in os.walk(root / name)):
        inner[:] = [name for name in inner if name != "__pycache__"]
        start = Path(folder).relative_to(root).as_posix()
        names += (f"{start}/{name}" for name in files if name.endswith((".py", ".json", ".toml")))
    return sorted(name for name in names if not name.startswith(_SETS_NO_NUMBER))


@cache
def library_versions() -> dict[str, str]:
    """Of the libraries that do the sums."""
    from importlib.metadata import version

    return {name: version(name) for name in ("numpy", "numba", "scipy")}


@cache
def engine_version() -> str:
    """The release, a digest of its code, and the versions of the libraries that do its sums."""
    root = Path(__file__).parents[1]
    code = hashlib.sha256(b"".join((root / name).read_bytes().replace(b"\r\n", b"\n") for name in engine_files()))
    libraries = ", ".join(f"{name} {version}" for name, version in library_versions().items())
    return f"fishmse {RELEASE} ({code.hexdigest()[:12]}), {libraries}"
