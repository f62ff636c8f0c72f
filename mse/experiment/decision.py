"""Checking what an experiment says of the decision: its objectives, and its labels, sets and weights."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import pandas as pd

from mse.experiment.document import nest
from mse.experiment.objectives import Bound, ModelName, Objectives, listed
from mse.experiment.problems import SettingError, shown, validate
from mse.experiment.schema import NAMING_KEYS
from mse.loop.mixed_scores import MIXED_SCORES
from mse.loop.scenario import Scenario
from mse.loop.scores import HIGHER_IS_BETTER, LATER_SCORES, SCORES

_SHARES = (
    "risk",
    "kobe_green",
    "chance",
    "quota_caught",
    "cap_bound",
    "failed_share",
    "discards",
    "choke",
    "above_bmsy",
)
_MOST_CHANGE = 2
"""Of `catch_variability`: the catch switches on and off."""


def check_names(settings: Mapping[str, Any]) -> None:
    """Those of one scenario."""
    if given := {key: settings[key] for key in NAMING_KEYS if key in settings}:
        validate(ModelName, "operating_model", nest(given).get("operating_model", {}))
        for key, label in given.items():
            if key.endswith(".label") and not (isinstance(label, str) and label.strip()):
                raise SettingError(f"{shown(key, label)} is not allowed. Give a name in quotes")


def read_objectives(settings: Mapping[str, Any], scenarios: Sequence[Scenario]) -> Objectives:
    """From their dotted keys, checked against what the scenarios score."""
    objectives = validate(Objectives, "objectives", nest(settings).get("objectives", {}))
    own = [each.name for each in scenarios[0].statistics]
    periods = [name for name in scenarios[0].periods if all(name in each.periods for each in scenarios)]
    _check_among("objectives.maximise", objectives.maximise, [*HIGHER_IS_BETTER, *own], "cannot rank procedures")
    named = [("periods", objectives.periods), *(("bounds.periods", bound.periods) for bound in objectives.bounds)]
    for key, names in named:
        for name in listed(names):
            _check_among(f"objectives.{key}", name, periods, "is not a period of every scenario")
    for bound in objectives.bounds:
        scored = [*SCORES, *LATER_SCORES, *(MIXED_SCORES if all(each.mixed for each in scenarios) else ()), *own]
        _check_among("objectives.bounds.statistic", bound.statistic, scored, "is not scored")
        if bound.stock is not None:
            stocks = [name for name in scenarios[0].stock_names if all(name in each.stock_names for each in scenarios)]
            _check_among("objectives.bounds.stock", bound.stock, stocks, "is not a stock of every scenario")
        _check_bound(bound, bound.statistic in own)
    return objectives


def _check_among(key: str, name: str, known: Collection[str], fault: str) -> None:
    if name not in known:
        hint = "".join(f" Did you mean {each}?" for each in get_close_matches(name, list(known), 1))
        raise SettingError(f"{shown(key, name)} {fault}.{hint} Use one of: {', '.join(known)}")


def _check_bound(bound: Bound, is_own: bool) -> None:
    name, limits = bound.statistic, [each for each in (bound.at_least, bound.at_most) if each is not None]
    if not limits or limits != sorted(limits):
        raise SettingError(f"objectives.bounds on {name} leaves no range. Give at_least, at_most, or both in order")
    top = 1 if any(part in name for part in _SHARES) else _MOST_CHANGE if name == "catch_variability" else None
    if top and not is_own and limits[-1] > top:
        raise SettingError(f"objectives.bounds on {name} is {limits[-1]:g}, but that is a share. Write 0.2 for 20%")


def check_sets(labels: pd.DataFrame) -> None:
    """From `labels_of`."""
    if lacking := sorted(set(labels["procedure"]) - set(labels.loc[labels["reference"], "procedure"])):
        raise SettingError(
            f'operating_model.set leaves "{lacking[0]}" with no model in the reference set, which alone decides. '
            'Run it in one whose set is "reference"'
        )
    weights = labels.groupby("model")["weight"].nunique()
    if weights.max() > 1:
        raise SettingError(f'operating_model.weight has several values for "{weights.idxmax()}". Give it one')
