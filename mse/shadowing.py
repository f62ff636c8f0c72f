"""fishmse installs two packages beside `mse`. Python would take a user's `procedures.py` for one of them."""

import importlib.util
import re
import sys
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from mse.errors import InputError


def claim_packages() -> None:
    """Import our own wherever a user's file would be found first."""
    for name in ("operating_models", "procedures"):
        ours = PathFinder.find_spec(name, [str(Path(__file__).parents[1])])
        found = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else importlib.util.find_spec(name)
        if (
            not (ours and ours.loader and ours.origin and found)
            or Path(found.origin or "").resolve() == Path(ours.origin).resolve()
        ):
            continue
        theirs = found.origin or next(iter(found.submodule_search_locations or ()), name)
        problem = f"{theirs} has the name of fishmse's package {name}. Rename it, as to my_{name}."
        if name in sys.modules:
            raise InputError(problem)
        module = sys.modules[name] = importlib.util.module_from_spec(ours)
        ours.loader.exec_module(module)
        _explain_missing_names(module, Path(theirs), problem)


def _explain_missing_names(module: ModuleType, theirs: Path, problem: str) -> None:
    """A script that goes on to import from its own file gets our package, and is told why."""
    words = set(re.findall(r"\b[^\W_]\w*", theirs.read_text("utf-8", "replace"))) if theirs.is_file() else set()

    def missing(name: str) -> None:
        if name in words and PathFinder.find_spec(name, module.__path__) is None:
            raise ImportError(problem)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}. {problem}")

    vars(module)["__getattr__"] = missing
