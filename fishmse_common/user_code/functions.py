"""A user's function, however it was named: as "file.py:name", as a Python object, or by a package's entry point."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Literal

from fishmse_common.user_code.source import Code, CodeError, SourceFunction, loaded, read_function, running

Role = Literal["rules", "estimators", "recruitment", "scores"]
"""Another package adds a function to the entry-point group `fishmse.ROLE`."""


@dataclass(frozen=True, repr=False)
class UserFunction:
    """Calling it gives the function its own modules, and notes the files that it reads."""

    code: Code
    name: str
    """The function's own name, or its entry point's."""

    def __repr__(self) -> str:
        """It tells different code apart, as settings are compared by their text."""
        code = self.code
        return f"<{self.name} {(code.folder, code.digest) if isinstance(code, SourceFunction) else id(code)}>"

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with running(self.code):
            return loaded(self.code)(*arguments, **keywords)

    @property
    def label(self) -> str:
        """As a user would write it."""
        return f"{self.code.file}:{self.name}" if isinstance(self.code, SourceFunction) else self.name

    @property
    def signature(self) -> inspect.Signature:
        return inspect.signature(loaded(self.code))

    @property
    def summary(self) -> str:
        """The first line of its docstring, if it has one."""
        return (_innermost(loaded(self.code)).__doc__ or "").strip().partition("\n")[0]

    def declared(self, name: str, default: Any = None) -> Any:
        """What a decorator such as `needs` has marked it with."""
        function = loaded(self.code)
        return getattr(function, name, getattr(_innermost(function), name, default))

    def check_arguments(self, key: str, parameters: Mapping[str, Any], role: str) -> None:
        """Refuse keyword arguments, given as `key`, that it could not be called with after its first."""
        try:
            self.signature.bind(None, **parameters)
        except TypeError as error:
            raise CodeError(
                f"{key} = {parameters} does not fit the {role}'s arguments {self.signature}: {error}"
            ) from None


def _innermost(function: Any) -> Any:
    return _innermost(function.func) if isinstance(function, partial) else function


@cache
def installed(role: Role) -> dict[str, EntryPoint]:
    """What other packages add, by name."""
    return {each.name: each for each in entry_points(group=f"fishmse.{role}")}


def find_function(given: object, role: Role, folder: Path, files: Iterable[str] = ()) -> UserFunction | None:
    """None if `given` names no function. A file is looked for from `folder`, and `files` are its data files."""
    if isinstance(given, UserFunction):
        return given
    if callable(given):
        inner = _innermost(given)
        return UserFunction(given, getattr(inner, "__name__", None) or type(inner).__name__)
    if not isinstance(given, str):
        return None
    if match := re.fullmatch(r"(.+\.py):(\w+)", given):
        return UserFunction(read_function(folder / match[1], match[2], files), match[2])
    if (entry := installed(role).get(given)) is None:
        return None
    try:
        function: Callable[..., Any] = entry.load()
    except Exception as error:
        raise CodeError(f"{entry.value} cannot be loaded ({error!r}). Mend or remove its package") from error
    return UserFunction(function, given)
