"""Several procedures as one, for a batch in which each in turn has the same number of replicates.

Variants of one procedure, as a grid or a tuning makes them, are asked together. They may differ in their caps, their
triggers and `Rule.by_replicate`. Other procedures are each handed their own part of the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from procedures.advice import Advice
from procedures.caps import cap_multiples
from procedures.controls import Controls
from procedures.data import Data
from procedures.procedure import Procedure
from procedures.safeguards import trigger_of

_DIVISIBLE = {"catch", "index", "effort"}


def common_part(procedure: Procedure) -> str:
    """Procedures for which this is equal are variants of one another. Settings that hold arrays cannot be compared."""
    rule, controls = procedure.rule, procedure.controls
    own = vars(rule) | dict.fromkeys(_numbers(procedure), 1.0)
    usual = vars(controls) | {"cap": None, "safeguard": controls.safeguard == "none"}
    return repr((type(rule), own, usual, procedure.estimator, procedure.assumptions))


def batch_key(procedure: Procedure) -> object:
    """Procedures for which this is equal can run `side_by_side`."""
    rule, controls, sources = procedure.rule, procedure.controls, frozenset(procedure.needs)
    if sources <= _DIVISIBLE and rule.advises_catch() and not (controls.size_limit or controls.closed_season):
        return sources, rule.usual_interval()
    return common_part(procedure)


def side_by_side(procedures: Sequence[Procedure], replicates: int) -> Procedure:
    """One procedure for them all. It is quickest if variants are neighbours."""
    parts, start = [], 0
    for _, found in groupby(procedures, common_part):
        variants = list(found)
        parts.append((_together(variants, replicates), slice(start, start := start + len(variants) * replicates)))
    first = parts[0][0]
    return _InTurn(first.rule, first.controls, parts=tuple(parts)) if parts[1:] else first


def _together(variants: Sequence[Procedure], replicates: int) -> Procedure:
    first = variants[0]
    values = {key: [getattr(each.rule, key) for each in variants] for key in _numbers(first)}
    varied = {key: np.repeat(each, replicates) for key, each in values.items() if len(set(each)) > 1}
    parts = tuple(each.controls for each in variants)
    return _Variants(first.rule.model_copy(update=varied), first.controls, first.estimator, first.assumptions, parts)


def _numbers(procedure: Procedure) -> list[str]:
    return [key for key in procedure.rule.by_replicate if getattr(procedure.rule, key) is not None]


@dataclass(frozen=True)
class _Variants(Procedure):
    parts: tuple[Controls, ...] = ()

    @cached_property
    def _cap(self) -> Array | None:
        caps = [each.cap for each in self.parts]
        return None if set(caps) == {"none"} else cap_multiples(caps)

    def _trigger(self, data: Data) -> Array:
        kinds, years = [each.safeguard for each in self.parts], self.controls.trigger_years
        triggers = {kind: trigger_of(kind, data, years).reshape(len(kinds), -1) for kind in set(kinds)}
        return np.concatenate([triggers[kind][place] for place, kind in enumerate(kinds)])


@dataclass(frozen=True)
class _InTurn(Procedure):
    parts: tuple[tuple[Procedure, slice], ...] = ()

    def advise(self, data: Data) -> Advice:
        advised = [procedure.advise(_part(data, own)) for procedure, own in self.parts]
        joined: dict[str, Any] = {}
        for name in ("catch", "effort", "capped", "failed"):
            found = [getattr(advice, name) for advice in advised]
            if all(each is None for each in found):
                continue
            if name in ("capped", "failed"):
                sizes = (own.stop - own.start for _, own in self.parts)
                found = [
                    np.zeros(size, bool) if each is None else each for each, size in zip(found, sizes, strict=True)
                ]
            joined[name] = np.concatenate(found)
        return Advice(**joined)


def _part(data: Data, own: slice) -> Data:
    """The yearly series of some replicates, with a memory of their own."""

    def cut(series: Any) -> Any:
        if series is None:
            return None
        fields = vars(series) | {"values": series.values[own]}
        if fields.get("log_sd") is not None:
            fields["log_sd"] = series.log_sd[own]
        return type(series)(**fields)

    return Data(
        replicates=own.stop - own.start,
        year=data.year,
        advice_year=data.advice_year,
        catches=cut(data.catches),
        indices=tuple(map(cut, data.indices)),
        efforts=cut(data.efforts),
        others={name: cut(series) for name, series in data.others.items()},
        seeds=None if data.seeds is None else data.seeds[own],
        memory=data.memory.setdefault(str(own.start), {}),
    )
