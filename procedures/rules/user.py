"""A user's own rule: a NumPy function from `Data` to a catch for each replicate."""

import hashlib
import inspect
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from procedures.advice import Advice
from procedures.data import SOURCES, Data
from procedures.rules.base import Rule
from procedures.settings import ProcedureError

Function = TypeVar("Function", bound=Callable[..., Any])


class RuleError(RuntimeError):
    """A user's rule returned something that is not advice."""


def needs(*sources: str, **years: int) -> Callable[[Function], Function]:
    """Declare the data that a rule reads, as in `@needs("catch", index=5)` for catches and five years of index.

    Only these are simulated, and too short a series is refused before the run. Without it, a rule gets catch and index.
    """
    declared = dict.fromkeys(sources, 1) | years
    for source, count in declared.items():
        if source not in SOURCES or not isinstance(count, int) or count < 1:
            raise ProcedureError(f"@needs got {source}={count!r}. Give 1 or more years of: {', '.join(SOURCES)}")

    def mark(function: Function) -> Function:
        vars(function)["needs"] = declared
        return function

    return mark


@dataclass(frozen=True)
class SourceFunction:
    """A function that travels as the text of its file, so that a worker needs no access to the file."""

    path: str
    name: str
    source: str

    def load(self) -> Callable[..., Any]:
        """The function itself."""
        try:
            module = _run_file(self.path, self.source)
        except Exception as error:
            raise ProcedureError(f"{self.path} cannot be run: {type(error).__name__}: {error}") from error
        function = getattr(module, self.name, None)
        if not callable(function):
            own = [name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
            raise ProcedureError(f"{self.path} has no function {self.name}. It defines: {', '.join(own) or 'none'}")
        return function


@cache
def _run_file(path: str, source: str) -> types.ModuleType:
    module = types.ModuleType("user_rule_" + hashlib.sha256(source.encode()).hexdigest()[:12])
    module.__file__ = path
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), vars(module))
    return module


class UserRule(Rule):
    """Your own function, named as "file.py:function"."""

    function: Any = Field(exclude=True)
    parameters: dict[str, Any] = Field(default_factory=dict, description="Keyword arguments for your function.")

    def _callable(self) -> Callable[..., Any]:
        return self.function.load() if isinstance(self.function, SourceFunction) else self.function

    @model_validator(mode="after")
    def _check_signature(self) -> Self:
        signature = inspect.signature(self._callable())
        try:
            signature.bind(None, **self.parameters)
        except TypeError as error:
            raise ValueError(
                f"procedure.parameters = {self.parameters} does not fit the rule's arguments {signature}: {error}"
            ) from None
        return self

    def needs(self) -> dict[str, int]:
        return getattr(self._callable(), "needs", {"catch": 1, "index": 1})

    def advise(self, data: Data) -> Advice:
        result = self._callable()(data, **self.parameters)
        advice = result if isinstance(result, Advice) else Advice(catch=result)
        try:
            catch = np.array(np.broadcast_to(advice.catch, data.replicates), dtype=float)
        except (TypeError, ValueError):
            raise RuleError(
                f"the rule returned a {type(advice.catch).__name__} of shape {np.shape(advice.catch)} in year "
                f"{data.year}. Return one number for each of the {data.replicates} replicates"
            ) from None
        bad = ~(np.isfinite(catch) & (catch >= 0))
        if advice.failed is not None:
            bad &= ~advice.failed
        if bad.any():
            raise RuleError(
                f"the rule returned {catch[bad][0]} in year {data.year}. Return a finite catch of 0 or more, or mark "
                "the replicate with Advice(failed=...)"
            )
        return replace(advice, catch=catch)
