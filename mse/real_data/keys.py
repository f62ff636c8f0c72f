"""Sorting the settings of a command on real data: those that say how to read the files, and the method's own."""

import difflib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from mse.experiment.document import flatten, frozen, nest, overlaps
from mse.experiment.problems import SettingError, shown, validate
from procedures.assumptions import Assumptions
from procedures.tables.options import ReadOptions

_SECTIONS: dict[str, Collection[str] | None] = {
    "procedure": None,
    "stock": Assumptions.model_fields,
    "observation": ReadOptions.model_fields,
}
"""The keys that each section may stand before; None for any."""
_SYNONYMS = {"stock.natural_mortality": "stock.m"}


@dataclass(frozen=True)
class SortedKeys:
    """Settings by whom they are for."""

    options: ReadOptions
    method: dict[str, Any]
    """The rest, as a `procedure` table."""


def sort_keys(settings: Mapping[str, Any] | None) -> SortedKeys:
    """Sort settings that are written bare, as `linf`, or with their section, as `stock.linf`."""
    bare: dict[str, Any] = {}
    written: dict[str, str] = {}
    for key, value in frozen(flatten(settings or {})).items():
        name = _without_section(key, value)
        if twin := next((written[other] for other in written if overlaps(name, other)), None):
            raise SettingError(f"{key} and {twin} set the same thing. Give one of them")
        bare[name], written[name] = value, key
    method = nest(bare)
    reading = {name: method.pop(name) for name in ReadOptions.model_fields if name in method}
    reading = {name: list(value) if isinstance(value, tuple) else value for name, value in reading.items()}
    return SortedKeys(validate(ReadOptions, "", reading), method)


def _without_section(key: str, value: Any) -> str:
    section, _, name = _SYNONYMS.get(key, key).partition(".")
    if section not in _SECTIONS or not name:
        return key
    if (allowed := _SECTIONS[section]) is not None and name not in allowed:
        raise SettingError(
            f"{shown(key, value)} has no meaning for real data.{_hint(name, allowed)} "
            f"Keys of {section} that do: {', '.join(allowed)}"
        )
    return name


def refuse_unread(table: Mapping[str, Any], read: Collection[str], reader: str) -> None:
    """Refuse any key of a method's table that `reader`, a rule or an estimator by name, does not read."""
    for key, value in table.items():
        if key not in read:
            raise SettingError(
                f"{shown(key, value)} is not read by {reader}.{_hint(key, [*read, *ReadOptions.model_fields])} "
                f"Its keys are: {', '.join(sorted(read))}"
            )


def _hint(key: str, known: Collection[str]) -> str:
    return "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(key.lower(), known, 1))
