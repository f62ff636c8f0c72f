"""The base of a sensitivity analysis, and the levels that each key is swept over."""

import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, Literal

import numpy as np
from pydantic import Field

from fishmse_common.settings import Settings
from mse.experiment.problems import SettingError, shown, validate
from mse.experiment.scenarios import check_key
from mse.experiment.schema import WORLD_SECTIONS, all_keys
from mse.loop.scenario import Scenario

MAX_LEVELS = 100
Sweeps = dict[str, tuple[float, ...]]
"""Levels in rising order, by dotted key."""


class Range(Settings):
    """Levels from `low` to `high`."""

    low: float
    high: float
    levels: int = Field(9, ge=2, le=MAX_LEVELS)
    scale: Literal["linear", "log"] = "linear"

    def values(self, key: str) -> tuple[float, ...]:
        """The levels, rounded if the key takes whole numbers."""
        spaced = (np.geomspace if self.scale == "log" else np.linspace)(self.low, self.high, self.levels)
        allowed = next((each.allowed for name, each in all_keys().items() if fnmatchcase(key, name)), "")
        if allowed.startswith("a whole number"):
            return _tidy([round(value) for value in spaced])
        noise = 0 if self.scale == "log" else 1e-12 * (self.high - self.low)
        return _tidy([float(f"{value:.12g}") if abs(value) > noise else 0 for value in spaced])


_ERROR, _SAMPLES = Range(low=0.05, high=0.15), Range(low=10, high=1000)
_NARROW, _WIDE = Range(low=4 / 5, high=5 / 4, scale="log"), Range(low=2 / 3, high=3 / 2, scale="log")
_USUAL = {
    "catch_cv": ("catch", _ERROR),
    "index_cv": ("index", _ERROR),
    "catch_bias": ("catch", _NARROW),
    "m_bias": ("life_history", _WIDE),
    "k_bias": ("growth", _WIDE),
    "linf_bias": ("growth", _NARROW),
    "age_samples": ("ages", _SAMPLES),
    "length_samples": ("lengths", _SAMPLES),
    "mean_length_cv": ("mean_length", _ERROR),
    "maturity_bias": ("maturity", _NARROW),
    "effort_cv": ("effort", _ERROR),
}
"""The data that each acts on, and its range. The first seven are Table 1 of Xia et al. (2021)."""

_CLEAN_INDEX = {"cv": 0, "hyperstability": 1, "creep": 0}
_CLEAN: dict[str, float | str] = {
    **{f"index_{key}": value for key, value in _CLEAN_INDEX.items()},
    **{f"{source}_cv": 0 for source in ("catch", "effort", "mean_length")},
    **{f"{quantity}_bias": 1 for quantity in ("catch", "m", "k", "linf", "maturity")},
    **{f"{source}_samples": "exact" for source in ("length", "age")},
    **{f"{source}_overdispersion": 1 for source in ("length", "age")},
}


def clean_settings(scenario: Scenario) -> dict[str, float | str]:
    """The changes that take every error and bias out of a scenario's observations."""
    names = scenario.world.observation.indices
    further = {f"indices.{name}.{key}": value for name in names for key, value in _CLEAN_INDEX.items()}
    return {f"observation.{key}": value for key, value in (_CLEAN | further).items()}


def usual_sweeps(scenario: Scenario) -> Sweeps:
    """The usual sweeps of the data that a scenario's procedure asks for."""
    used = set(scenario.procedure.needs)
    used |= {"catch", "effort"} if "steps" in used else set()
    if "life_history" in used and scenario.world.stock.has_growth:
        used |= {"growth", "maturity"} if used & {"lengths", "mean_length"} else {"growth"}
    further = {f"indices.{name}.cv": ("index", _ERROR) for name in scenario.world.observation.indices}
    return {
        f"observation.{key}": span.values(f"observation.{key}")
        for key, (source, span) in (_USUAL | further).items()
        if source in used
    }


def read_sweeps(written: Mapping[str, Any]) -> Sweeps:
    """The levels of `sensitivity.sweeps`, from its dotted keys."""
    gathered: dict[str, Any] = {}
    for key, value in written.items():
        swept, _, part = key.rpartition(".")
        if (
            isinstance(value, tuple)
            or "." not in swept
            or not (part in Range.model_fields or _has_range(written, swept))
        ):
            gathered[key] = value
        else:
            gathered.setdefault(swept, {})[part] = value
    return {key: _levels(key, value) for key, value in gathered.items()}


def _has_range(written: Mapping[str, Any], key: str) -> bool:
    return any(f"{key}.{part}" in written for part in Range.model_fields)


def _levels(key: str, given: Any) -> tuple[float, ...]:
    name = f"sensitivity.sweeps.{key}"
    if "." not in key or key.partition(".")[0] not in (*WORLD_SECTIONS, "procedure"):
        raise SettingError(f"{name} cannot be swept. Name a key of: {', '.join(WORLD_SECTIONS)}, procedure")
    try:
        check_key(key, given)
    except SettingError as error:
        raise SettingError(f"sensitivity.sweeps.{error}") from None
    if isinstance(given, dict):
        if not {"low", "high"} <= set(given):
            raise SettingError(f"{shown(name, given)} is not a range. Give both low and high")
        span = validate(Range, name, given)
        if span.low >= span.high or not math.isfinite(span.high - span.low):
            raise SettingError(f"{shown(name, given)} is an empty or endless range. Give a low that is below high")
        if span.scale == "log" and span.low <= 0:
            raise SettingError(f'{shown(name, given)} has no log scale. Give a low above 0, or scale = "linear"')
        return span.values(key)
    numbers = isinstance(given, tuple) and all(type(each) in (int, float) and abs(each) < math.inf for each in given)
    if not numbers or not 1 <= len(given) <= MAX_LEVELS:
        raise SettingError(
            f"{shown(name, given)} is not allowed. Give a list of 1 to {MAX_LEVELS} numbers, "
            "or a range such as { low = 0.1, high = 0.5, levels = 5 }"
        )
    return _tidy(given)


def _tidy(levels: list[float] | tuple[float, ...]) -> tuple[float, ...]:
    """Whole numbers become integers, which every numeric key takes."""
    return tuple(sorted({int(level) if level == int(level) and abs(level) < 1e15 else level for level in levels}))
