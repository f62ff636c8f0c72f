"""Procedures that differ only in caps, triggers and multipliers, as those of a grid or a tuning do, run as one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fishmse_common.settings import Array
from procedures.caps import cap_multiples
from procedures.controls import Controls
from procedures.data import Data
from procedures.procedure import Procedure
from procedures.safeguards import trigger_of


def common_part(procedure: Procedure) -> Procedure:
    """Procedures for which this is equal are variants of one another."""
    safeguard = "none" if procedure.controls.safeguard == "none" else "Imin"
    rule, controls = procedure.rule, procedure.controls.model_copy(update={"cap": "none", "safeguard": safeguard})
    return replace(procedure, rule=rule.model_copy(update=dict.fromkeys(_numbers(procedure), 1.0)), controls=controls)


def side_by_side(variants: Sequence[Procedure], replicates: int) -> Procedure:
    """One procedure for a batch in which each variant, in turn, has that many replicates."""
    first = variants[0]
    values = {key: [getattr(each.rule, key) for each in variants] for key in _numbers(first)}
    varied = {key: np.repeat(each, replicates) for key, each in values.items() if len(set(each)) > 1}
    parts = tuple(each.controls for each in variants)
    return _SideBySide(first.rule.model_copy(update=varied), first.controls, first.estimator, first.assumptions, parts)


def _numbers(procedure: Procedure) -> list[str]:
    return [key for key in procedure.rule.by_replicate if getattr(procedure.rule, key) is not None]


@dataclass(frozen=True)
class _SideBySide(Procedure):
    parts: tuple[Controls, ...] = ()

    @cached_property
    def _cap(self) -> Array | None:
        caps = [each.cap for each in self.parts]
        return None if set(caps) == {"none"} else cap_multiples(caps)

    def _trigger(self, data: Data) -> Array:
        kinds, years = [each.safeguard for each in self.parts], self.controls.trigger_years
        triggers = {kind: trigger_of(kind, data, years).reshape(len(kinds), -1) for kind in set(kinds)}
        return np.concatenate([triggers[kind][place] for place, kind in enumerate(kinds)])
