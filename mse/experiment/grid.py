"""Grids: each block is the cross product of its axes."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mse.errors import InputError
from mse.experiment.document import Document, flatten, frozen, overlaps
from mse.experiment.problems import SettingError
from mse.experiment.schema import FIRST_KEYS, MIXED_TABLES, SECTIONS, all_keys, as_toml

MAX_SCENARIOS = 100_000


@dataclass(frozen=True)
class Axis:
    """One list of a grid block. Each level sets one or more dotted keys."""

    name: str
    levels: list[dict[str, Any]]


def read_blocks(document: Document, fixed: Mapping[str, Any]) -> list[list[Axis]]:
    """The axes of each block in written order, less the keys in `fixed`. Too large a grid is refused unexpanded."""
    written = document.tables.get("grid", [{}])
    written = [written] if isinstance(written, Mapping) else written
    if not isinstance(written, list | tuple) or not all(isinstance(block, Mapping) for block in written):
        raise InputError(f"{document.label}: grid = {written!r} must be tables. Start each one with a line [[grid]].")
    blocks = []
    for index, block in enumerate(written or [{}]):
        lists = sorted(flatten(block).items(), key=lambda item: document.line_of(item[0], index) or math.inf)
        axes = [_axis(name, frozen(values), fixed, document.tables) for name, values in lists]
        _check_axes(axes, document, index)
        blocks.append([axis for axis in axes if any(axis.levels)])
    count = sum(math.prod(len(axis.levels) for axis in axes) for axes in blocks)
    if count > MAX_SCENARIOS:
        size = f"{count:,}" if count < 10**18 else "over 10^18"
        raise InputError(
            f"{document.label}: the grid has {size} scenarios, and the limit is {MAX_SCENARIOS:,}. "
            "Shorten its lists, or split it into several files."
        )
    return blocks


def _axis(name: str, values: Any, fixed: Mapping[str, Any], tables: Mapping[str, Any]) -> Axis:
    """Tables under a section's name hold that section's keys; under a name of the user's own, they hold whole keys."""
    head, values = name.partition(".")[0], values if isinstance(values, tuple) else (values,)
    ours = head in FIRST_KEYS or (head in MIXED_TABLES and head != name and head in tables)
    own_name = not ours and any(
        key.partition(".")[0] in (*FIRST_KEYS, *SECTIONS) and key not in ("stock", "stocks", "data")
        for value in values
        if isinstance(value, Mapping)
        for key in flatten(value)
    )
    prefix = f"{name}." if head in SECTIONS and not own_name else ""
    levels = [flatten(value, prefix) if isinstance(value, Mapping) else {name: value} for value in values]
    if fixed:
        levels = [
            {key: value for key, value in level.items() if not any(overlaps(key, other) for other in fixed)}
            for level in levels
        ]
    return Axis(name, levels)


def _check_axes(axes: list[Axis], document: Document, block: int) -> None:
    owners: dict[str, str] = {}
    for axis in axes:
        line = document.line_of(axis.name, block)
        place = f"{document.label}, {f'line {line}' if line else f'grid {block + 1}'}"
        if not axis.levels:
            raise InputError(f"{place}: {axis.name} = [] gives no scenario. List at least one value, or remove it.")
        keys = {key for level in axis.levels for key in level}
        for key, other in itertools.product(keys, owners):
            if overlaps(key, other):
                raise InputError(f"{place}: both {owners[other]} and {axis.name} set {key}. Keep one of them.")
        owners |= dict.fromkeys(keys, axis.name)


def cells(axes: list[Axis]) -> Iterator[dict[str, Any]]:
    """The settings of each scenario of a block, the last axis varying fastest."""
    for levels in itertools.product(*(axis.levels for axis in axes)):
        yield {key: value for level in levels for key, value in level.items()}


@contextmanager
def list_hint(axes: list[Axis]) -> Iterator[None]:
    """Where a key that takes a list was refused one item of its axis, say that the axis needs an outer list."""
    try:
        yield
    except SettingError as error:
        key = str(error).partition(" = ")[0]
        values = [level.get(key) for axis in axes if axis.name == key for level in axis.levels]
        if len(values) > 1 and (known := all_keys().get(key)):
            depth = (
                1 if "each item [" in known.allowed else 0 if "[" in known.allowed or "a list" in known.allowed else -1
            )
            if all(_depth(value) == depth and not isinstance(value, str) for value in values):
                raise SettingError(
                    f"{error}. In a grid the outer list holds the values to try, so write {key} = [{as_toml(values)}]"
                ) from None
        raise


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, tuple) else 0
