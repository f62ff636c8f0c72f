"""The keys of an experiment that can name a user's function."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fishmse_common.user_code.functions import Role, UserFunction, find_function, installed
from fishmse_common.user_code.source import CodeError
from mse.experiment.problems import SettingError, shown
from mse.loop.scores import is_taken
from operating_models.biology.recruitment import CURVES
from procedures.settings import ProcedureError


@contextmanager
def blamed_on(key: str, value: Any) -> Iterator[None]:
    """An error in finding or loading a part starts with the key that named it."""
    try:
        yield
    except (CodeError, ProcedureError) as error:
        raise SettingError(f"{shown(key, value)}: {error}") from None


def data_files(table: Mapping[str, Any], name: Any, others: tuple[Any, ...], folder: Path) -> list[str]:
    """The table's `files` that go with the function `name`: all but those found only beside one of the `others`."""

    def beside(function: Any, file: str) -> bool:
        return isinstance(function, str) and ".py:" in function and ((folder / function).parent / file).is_file()

    files = table.get("files")
    named = [file for file in files if file and isinstance(file, str)] if isinstance(files, tuple) else []
    return [file for file in named if beside(name, file) or not any(beside(other, file) for other in others)]


class OwnParts:
    """Finds stock-recruit curves and statistics, each once."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._found = folder, dict[str, UserFunction | None]()

    def curve(self, tables: Mapping[str, Any]) -> UserFunction | None:
        """None if the stock names no function."""
        name = tables.get("stock", {}).get("recruitment", "beverton-holt")
        if isinstance(name, str) and name in CURVES:
            return None
        return self._find("stock.recruitment", name, "recruitment", tables)

    def statistics(self, tables: Mapping[str, Any]) -> tuple[UserFunction, ...]:
        """The functions that `scores` lists. Each gives its name to a column."""
        given, found = _listed(tables.get("scores", ())), dict[str, UserFunction]()
        for each in given:
            if (function := self._find("scores", each, "scores", tables)) is None:
                known = "".join(f", or {name}" for name in installed("scores"))
                raise SettingError(f'{shown("scores", each)} names no statistic. Write "file.py:function"{known}')
            name = function.name
            if not re.fullmatch(r"[^\W\d_]\w*", name) or is_taken(name) or name in found:
                raise SettingError(
                    f"{shown('scores', given)} would give a column the name {name}, which is taken or is no name. "
                    "Give the function another"
                )
            with blamed_on("scores", each):
                function.check_arguments("its call", {}, "statistic")
            found[name] = function
        return tuple(found.values())

    def _find(
        self, key: str, name: str | Callable[..., Any], role: Role, tables: Mapping[str, Any]
    ) -> UserFunction | None:
        others = (tables.get("stock", {}).get("recruitment"), *_listed(tables.get("scores", ())))
        files = data_files(tables, name, others, self._folder)
        if (written := repr((role, name, files))) not in self._found:
            with blamed_on(key, name):
                self._found[written] = find_function(name, role, self._folder, files)
        return self._found[written]


def _listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)
