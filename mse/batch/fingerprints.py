"""Fingerprints: a scenario's changes if and only if something that its results depend on does."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle

import mse
from mse.errors import InputError
from mse.loop.scenario import Scenario
from procedures.procedure import Procedure
from procedures.rules.source import SourceFunction
from procedures.rules.user import UserRule


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@cache
def engine_version() -> str:
    """The release, a digest of the code that simulates, and the versions of the libraries that do its sums."""
    root = Path(mse.__file__).parents[1]
    folders = (root / "operating_models", root / "procedures", root / "mse" / "loop")
    files = sorted(path for folder in folders for path in folder.rglob("*") if path.suffix in (".py", ".json"))
    code = hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)).hexdigest()[:12]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scipy"))
    return f"fishmse {mse.__version__} ({code}), {libraries}"


def _function(function: SourceFunction | Callable[..., Any]) -> object:
    """A function given in Python counts with all that it would take to a worker, and the file that defines it."""
    if isinstance(function, SourceFunction):
        return function.name, function.digest
    try:
        source = inspect.getsource(sys.modules[function.__module__])
    except (OSError, TypeError, KeyError, AttributeError):
        source = ""
    return _pickled(function), source


def _pickled(value: Any) -> bytes:
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).digest()
    except Exception as error:
        raise InputError(
            f"procedure.rule cannot be sent to a worker: {error}. Let it and its parameters hold only plain data."
        ) from None


def _procedure(procedure: Procedure) -> str:
    rule: object = procedure.rule
    if isinstance(rule, UserRule):
        plain = {
            key: value if isinstance(value, str | float | int) else _pickled(value)
            for key, value in rule.parameters.items()
        }
        rule = _function(rule.function), plain
    return _hash(rule, procedure.controls, procedure.estimator, procedure.assumptions)


def fingerprints(scenarios: Sequence[Scenario]) -> list[str]:
    """One for each scenario. Its number plays no part, so an edit may reorder scenarios freely."""
    known: dict[int, str] = {}

    def of(part: object) -> str:
        if id(part) not in known:
            known[id(part)] = _procedure(part) if isinstance(part, Procedure) else _hash(part)
        return known[id(part)]

    return [
        _hash(
            engine_version(),
            *map(of, vars(each.world).values()),
            of(each.procedure),
            each.periods,
            each.keeps_details,
            each.keeps_years,
        )
        for each in scenarios
    ]
