"""The settings that are tuned: which procedures have them, and what values they can take."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from mse.analyses.design import Design
from mse.experiment.problems import SettingError, shown, unknown_key
from mse.experiment.schema import all_keys, is_key, keys_of, own_key
from mse.loop.scenario import Scenario
from procedures.rules.user import UserRule

CAP, FALL, RISE = "procedure.cap", "procedure.cap.fall", "procedure.cap.rise"
_PARAMETERS = "procedure.parameters."
_NO_CAP = (1.0, 1e12)
_WIDE = 50  # A range whose top is this many times its bottom is searched on a log scale.


@dataclass(frozen=True)
class TuningParameter:
    """A setting and its range. A position along it runs from 0 at `low` to 1 at `high`."""

    key: str
    low: float
    high: float
    whole: bool = False

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _WIDE * self.low

    def value(self, position: float) -> float:
        """The value at a position, rounded so that what is reported is exactly what was run."""
        if not 0 < position < 1:
            exact = self.low if position <= 0 else self.high
            return round(exact) if self.whole else float(exact)
        width = self.high - self.low
        exact = self.low * (self.high / self.low) ** position if self.logarithmic else self.low + position * width
        if self.whole:
            return round(exact)
        digits = 5 + max(0, int(math.log10(max(abs(self.low), abs(self.high)) / width)) - 1)
        return float(min(max(float(f"{exact:.{digits}g}"), self.low), self.high))

    def position(self, value: float) -> float:
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def check_name(key: str, asker: str) -> None:
    """Refuse a key that no procedure could have."""
    section, *path = own_key(key).split(".")
    if path and section in ("procedure", "management") and is_key(f"{section}.{path[0]}"):
        return
    if is_key(key):
        raise SettingError(f"{shown(asker, key)} is not the manager's to set. Name a key of procedure or management")
    known = [name for name in all_keys() if name.startswith(("procedure.", "management."))]
    hint = str(unknown_key(key, known)).partition(" Allowed here")[0].removeprefix(f"{key} ").removesuffix(".")
    raise SettingError(
        f"{shown(asker, key)} {hint}{'' if hint.endswith('?') else '.'} Name a number under procedure "
        "or management, such as procedure.multiplier"
    )


def tuning_parameter(
    design: Design, scenario: Scenario, key: str, span: Sequence[float], table: str
) -> TuningParameter | None:
    """The parameter of a scenario's procedure, or None if it does not read the key. `table` starts any error."""
    low, high = span
    if scenario.stock_names:
        return _of_a_fishery(design, scenario, key, span, table)
    if not design.reads(scenario, key):
        return None
    if key in (CAP, FALL, RISE):
        return TuningParameter(key, low, high)
    rule = scenario.procedure.rule
    if key.startswith(_PARAMETERS) and isinstance(rule, UserRule):
        return _parameter(rule, key, low, high)
    allowed = _allowed(scenario, key)
    if allowed is None:
        return None
    options = allowed.split("; or ")
    if any(option.startswith("a number") for option in options):
        return TuningParameter(key, low, high)
    if not any(option.startswith("a whole number") for option in options):
        raise SettingError(
            f"{shown(f'{table}.setting', key)} is not a single number: it takes {allowed}. Compare its values in a "
            "[[grid]], and tune another setting"
        )
    if low % 1 or high % 1:
        raise SettingError(f"{shown(f'{table}.range', span)} does not suit {key}. Give whole numbers")
    return TuningParameter(key, low, high, whole=True)


def _of_a_fishery(
    design: Design, scenario: Scenario, key: str, span: Sequence[float], table: str
) -> TuningParameter | None:
    """The key is that of one stock or complex, or is the default for those that have none of their own."""
    own, written = own_key(key), design.experiment.written[scenario.number - 1]
    if own.startswith(f"{CAP}.") or (own == CAP and own != key):
        raise SettingError(f"{shown(f'{table}.setting', key)} cannot be tuned with [stocks]. Tune {CAP}, for them all")
    for each in scenario.managed:
        place = f"{'complexes' if len(each.stocks) > 1 else 'stocks'}.{each.name}.{own}"
        if each.procedure and (key == place or (key == own and place not in written)):
            alone = replace(scenario, procedure=each.procedure, mixed=None)
            if found := tuning_parameter(design, alone, own, span, table):
                return replace(found, key=key)
    return None


def _allowed(scenario: Scenario, key: str) -> str | None:
    section, procedure = key.partition(".")[0], scenario.procedure
    parts = (procedure.controls, procedure.rule, procedure.estimator, procedure.assumptions)
    owners = parts if section == "procedure" else (scenario.world.management,)
    known = [each for owner in owners if owner is not None for each in keys_of(type(owner), section).values()]
    known += [all_keys(estimators=False)[name] for name in ("procedure.rule", "procedure.estimator")]
    return next((each.allowed for each in known if fnmatchcase(key, each.name)), None)


def _parameter(rule: UserRule, key: str, low: float, high: float) -> TuningParameter | None:
    """An argument is whole if its range is written so, and it is annotated `int` or else has a whole value now."""
    name, *inner = key.removeprefix(_PARAMETERS).split(".")
    arguments = dict(list(rule.function.signature.parameters.items())[1:])
    if name not in arguments:
        if not any(each.kind is each.VAR_KEYWORD for each in arguments.values()):
            return None
        annotation = default = inspect.Parameter.empty
    else:
        annotation, default = arguments[name].annotation, arguments[name].default
    value: Any = rule.parameters.get(name, default)
    for step in inner:
        value = value.get(step) if isinstance(value, dict) else None
    annotated = annotation is not inspect.Parameter.empty and not inner
    counts = annotation in (int, "int") if annotated else type(value) is int
    return TuningParameter(key, low, high, whole=counts and type(low) is int and type(high) is int)


def changes_for(scenario: Scenario, parameters: Sequence[TuningParameter], values: Sequence[float]) -> dict[str, Any]:
    """The dotted settings that give these values. A side of the cap that is not tuned stays as it is."""
    changes: dict[str, Any] = {parameter.key: value for parameter, value in zip(parameters, values, strict=True)}
    if CAP in changes:
        changes[CAP] = (changes[CAP], changes[CAP])
    elif FALL in changes or RISE in changes:
        cap = scenario.procedure.controls.cap
        fall, rise = _NO_CAP if isinstance(cap, str) else cap
        changes[CAP] = (changes.pop(FALL, fall), changes.pop(RISE, rise))
    return changes
