"""The analyses' tables of an experiment file."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from mse.analyses.registry import ANALYSES, analysis_kind
from mse.experiment.document import flatten, frozen, nest, overlay
from mse.experiment.problems import SettingError, shown, validate
from mse.experiment.schema import SECTIONS

if TYPE_CHECKING:
    from mse.analyses.base import Analysis


def read_analyses(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, "Analysis"]:
    """The analyses that are asked for. `NAME = true` asks for one with no keys, and `NAME = false` leaves it out."""
    for name, table in tables.items():
        if isinstance(table, Mapping) and name not in (*SECTIONS, *ANALYSES, "grid"):
            near = get_close_matches(str(name).lower(), [*SECTIONS, *ANALYSES], 1)
            if not table or (near and near[0] in ANALYSES):  # Any other is refused by its first key.
                hint = "".join(f" Did you mean {each}?" for each in near)
                raise SettingError(f"{name} is not a known table.{hint} Allowed: {', '.join([*SECTIONS, *ANALYSES])}")
    analyses = {}
    for name in ANALYSES:
        written = frozen(flatten({name: tables[name]})) if name in tables else {}
        changes = {key: value for key, value in overrides.items() if key.startswith(f"{name}.")}
        asked = written.pop(name, name in tables)
        wanted = overrides.get(name, True if changes else asked)
        if not isinstance(wanted, bool):
            raise SettingError(f"{shown(name, wanted)} must be one table. Write [{name}], with its keys below it")
        if wanted:
            analyses[name] = validate(analysis_kind(name), name, nest(overlay(written, changes)).get(name, {}))
    return analyses
