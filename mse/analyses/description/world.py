"""One scenario's stocks, from an experiment that need not be ready to run."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from math import prod
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.experiment.document import Document, flatten, frozen, overlay
from mse.experiment.experiment import Locator, settings_above_grids
from mse.experiment.grid import cells, read_blocks
from mse.experiment.mixed import stock_settings
from mse.experiment.notes import notes_on
from mse.experiment.presets import presets
from mse.experiment.problems import within_stock
from mse.experiment.real_stock import notes_of
from mse.experiment.scenarios import ScenarioBuilder, check_key
from mse.experiment.schema import own_key
from mse.experiment.studies import Source, open_document, studies
from mse.loop.scenario import Scenario

_ANY_RULE = "no-fishing"


@contextmanager
def open_world(
    source: Source, overrides: Mapping[str, Any] | None, number: int
) -> Iterator[tuple[str, Scenario, dict[str, list[str]]]]:
    """The scenario that `mse check` gives this number, with its title and its notes by stock. No procedure is read.

    An error about a key that is raised inside the block gains that key's file and line.
    """
    document, fixed = _open(source), frozen(flatten(overrides or {}))
    blocks = read_blocks(document, fixed)
    count = sum(prod(len(axis.levels) for axis in axes) for axes in blocks)
    if type(number) is not int or not 1 <= number <= count:
        raise InputError(
            f"--scenario {number!r} is not in {document.label}, which has {count} scenario{'s' * (count > 1)}. "
            f"Give a whole number from 1 to {count}."
        )
    every_cell = ((block, cell) for block, axes in enumerate(blocks) for cell in cells(axes))
    block, cell = next(islice(every_cell, number - 1, None))
    settings = overlay(settings_above_grids(document, fixed), cell)
    title = str(settings.pop("name", "experiment" if isinstance(source, Mapping) else Path(source).stem))
    if count > 1:
        title += f", scenario {number} of {count}"
    if (preset := settings.get("stock.preset", title)) != title:
        title += f": {preset}"

    with Locator(document, fixed).blame(block, scenario=number if count > 1 else None):
        for key, value in settings.items():
            check_key(key, value)
        kept = _without_procedures(settings)
        scenario, resolved = ScenarioBuilder(document.folder).build(number, kept | {"procedure.rule": _ANY_RULE})
        notes = {}
        for member, own in zip(scenario.members, stock_settings(kept).values(), strict=True):
            with within_stock(member.name):
                notes[member.name] = [*notes_on(own, member.world), *notes_of(resolved[member.name])]
        yield title, scenario, notes


def _without_procedures(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A stock's own gives way to any rule, so that the stock keeps its place, and with it its draws."""
    kept = {}
    for key, value in settings.items():
        if not (own := own_key(key)).startswith(("procedure.", "periods.")):
            kept[key] = value
        elif own != key:
            kept[f"{key.removesuffix(own)}procedure.rule"] = _ANY_RULE
    return kept


def _open(source: Source) -> Document:
    """A file wins over a study of the same name, and a study over a preset."""
    if isinstance(source, Mapping) or os.path.isfile(source) or str(source) in studies():  # noqa: PTH113
        return open_document(source)
    if str(source) in presets():
        return Document({"stock": {"preset": str(source)}}, str(source), Path.cwd())
    raise InputError(
        f"{source} is not a file, a shipped study or a preset. "
        f"Check the path, or use one of: {', '.join([*studies(), *presets()])}."
    )
