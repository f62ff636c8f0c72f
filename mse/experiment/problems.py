"""Turning a bad setting into a message that names the key, the value and the way out."""

import difflib
from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mse.errors import InputError
from mse.experiment.schema import as_toml, keys_of

Model = TypeVar("Model", bound=BaseModel)


class SettingError(InputError):
    """A bad setting, before the file and line that it came from are known. The message starts with its key."""


def shown(key: str, value: Any) -> str:
    """`key = value`, cut short if long."""
    text = repr(value) if isinstance(value, float) else as_toml(value)
    return f"{key} = {text if len(text) <= 100 else text[:97] + '...'}"


def unknown_key(key: str, known: Collection[str]) -> SettingError:
    """The error for a key that does not exist, with the nearest that does and the keys of its table."""
    table, _, last = key.rpartition(".")
    siblings = {name.rpartition(".")[2]: name for name in known if fnmatchcase(table, name.rpartition(".")[0])}
    nearest = [name for name in known if name.rpartition(".")[2] == last.lower()]
    nearest += [siblings[name] for name in difflib.get_close_matches(last.lower(), siblings, 1)]
    nearest += difflib.get_close_matches(key.lower(), known, 1, 0.7)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    choices = siblings or dict.fromkeys(name.partition(".")[0] for name in known)
    return SettingError(f"{key} is not a known key.{hint} Allowed here: {', '.join(choices)}")


def validate(model: type[Model], section: str, table: Mapping[str, Any]) -> Model:
    """The table as a checked model, or a `SettingError` for its first fault."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: (fault["type"] != "extra_forbidden", -len(fault["loc"])))
    for fault in faults:
        if fault["type"] == "value_error" and not fault["loc"]:
            raise SettingError(str(fault["ctx"]["error"]))

    path, value = [section] if section else [], table
    faults.sort(key=lambda fault: (-len(_follow(table, fault["loc"])[0]), fault["type"] != "value_error"))
    fault = faults[0]
    steps, value = _follow(table, fault["loc"])
    missing = fault["type"] == "missing" and isinstance(fault["loc"][-1], str)
    key, keys = ".".join([*path, *steps, *([str(fault["loc"][-1])] if missing else [])]), keys_of(model, section)
    if fault["type"] == "extra_forbidden":
        raise unknown_key(key, keys)
    allowed = next((keys[name].allowed for name in reversed(keys) if fnmatchcase(key, name)), fault["msg"])
    if missing:
        preset = ", or start from a stock.preset" if section == "stock" and not steps else ""
        raise SettingError(f"{key} is missing. Give it{preset}. Allowed: {allowed}")
    if fault["type"] == "value_error":
        raise SettingError(f"{shown(key, value)} is not allowed: {fault['ctx']['error']}")
    raise SettingError(f"{shown(key, value)} is not allowed. Allowed: {allowed}")


def _follow(table: Any, location: tuple[int | str, ...]) -> tuple[list[str], Any]:
    """The keys along pydantic's location, which also holds names of types, and the value that they lead to."""
    steps = []
    for step in location:
        if isinstance(table, Mapping) and step in table:
            steps.append(str(step))
            table = table[step]
        elif isinstance(table, tuple) and isinstance(step, int) and step < len(table):
            table = table[step] if isinstance(table[step], Mapping) else table
    return steps, table
