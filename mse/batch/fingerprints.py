"""Fingerprints: a scenario's changes whenever its settings, its user's code or the engine do."""

import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path

import mse
from mse.batch.user_code import identity, laid_out
from mse.loop.scenario import Scenario
from procedures.reads import PACKAGES

_SETS_NO_NUMBER = ("mse/cli/", "mse/views/figures/", "mse/views/report/", "mse/studies/")


def _hash(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def engine_files() -> list[str]:
    """All of fishmse's code and tables, less what only shows results, by path from the packages' folder."""
    root = Path(mse.__file__).parents[1]
    paths = (path for name in PACKAGES for path in (root / name).rglob("*") if path.suffix in (".py", ".json", ".toml"))
    names = (path.relative_to(root).as_posix() for path in paths)
    return sorted(name for name in names if not name.startswith(_SETS_NO_NUMBER))


@cache
def engine_version() -> str:
    """The release, a digest of its code, and the versions of the libraries that do its sums."""
    root = Path(mse.__file__).parents[1]
    code = hashlib.sha256(b"".join((root / name).read_bytes().replace(b"\r\n", b"\n") for name in engine_files()))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
    return f"fishmse {mse.__version__} ({code.hexdigest()[:12]}), {libraries}"


def fingerprints(scenarios: Sequence[Scenario]) -> list[str]:
    """One for each scenario. Its number plays no part, so an edit may reorder scenarios freely."""
    known: dict[int, str] = {}

    def of_users(value: object) -> str:
        return known.get(id(value)) or known.setdefault(id(value), identity(value))

    def of(part: object) -> str:
        return known.get(id(part)) or known.setdefault(id(part), _hash(laid_out(part, of_users)))

    return [
        _hash(
            engine_version(),
            *map(of, vars(each.world).values()),
            of(each.procedure),
            {name: value for name, value in vars(each).items() if name not in ("number", "world", "procedure")},
        )
        for each in scenarios
    ]
