"""Presets: stocks that are only parameters, one TOML file each."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from mse.experiment.document import flatten, frozen, overlay
from mse.experiment.problems import SettingError, shown


@cache
def presets() -> dict[str, dict[str, Any]]:
    """Each preset's dotted settings, with its `description`."""
    paths = sorted((Path(__file__).parent / "presets").glob("*.toml"))
    return {path.stem: frozen(flatten(tomllib.loads(path.read_text(encoding="utf-8")))) for path in paths}


def with_preset(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings laid over the preset that they name, if any."""
    name = settings.get("stock.preset")
    if name is None:
        return dict(settings)
    if not isinstance(name, str) or name not in presets():
        raise SettingError(f"{shown('stock.preset', name)} is not a preset. Allowed: {', '.join(presets())}")
    return overlay({key: value for key, value in presets()[name].items() if key != "description"}, settings)
