"""Presets: stocks that are only parameters, one TOML file each."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from mse.experiment.document import flatten, frozen, overlay
from mse.experiment.problems import SettingError, shown

_DISPLACES = {
    "stock.l50": ("stock.maturity", "stock.a50", "stock.a95"),
    "stock.a50": ("stock.maturity", "stock.l50", "stock.l95"),
    "stock.maturity": ("stock.l50", "stock.l95", "stock.a50", "stock.a95"),
    "stock.seasons": ("fishery.season_f_shares", "fishery.season_quota_shares"),
    "fishery.history": ("fishery.history_years",),
}
"""A user's key, and the keys of a preset that describe the same thing in another way."""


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
    given = {".".join(key.split(".")[:2]) for key in settings}
    if settings.get("stock.seasons") == presets()[name].get("stock.seasons"):
        given.discard("stock.seasons")
    if not str(settings.get("fishery.history")).endswith("-series"):
        given.discard("fishery.history")
    dropped = {"description", *(key for setting in given for key in _DISPLACES.get(setting, ()))}
    preset = {key: value for key, value in presets()[name].items() if ".".join(key.split(".")[:2]) not in dropped}
    return overlay(preset, settings)
