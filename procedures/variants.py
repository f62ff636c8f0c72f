"""Procedures that differ only in their caps and multipliers, as those of a grid or a tuning do, run as one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fishmse_common.settings import Array
from procedures.caps import cap_multiples
from procedures.procedure import Procedure


def common_part(procedure: Procedure) -> Procedure:
    """Procedures for which this is equal are variants of one another."""
    rule, controls = procedure.rule, procedure.controls.model_copy(update={"cap": "none"})
    return replace(procedure, rule=rule.model_copy(update=dict.fromkeys(_numbers(procedure), 1.0)), controls=controls)


def side_by_side(variants: Sequence[Procedure], replicates: int) -> Procedure:
    """One procedure for a batch in which each variant, in turn, has that many replicates."""
    first = variants[0]
    values = {key: [getattr(each.rule, key) for each in variants] for key in _numbers(first)}
    varied = {key: np.repeat(each, replicates) for key, each in values.items() if len(set(each)) > 1}
    caps = tuple(each.controls.cap for each in variants)
    return _SideBySide(first.rule.model_copy(update=varied), first.controls, first.estimator, first.assumptions, caps)


def _numbers(procedure: Procedure) -> list[str]:
    return [key for key in procedure.rule.by_replicate if getattr(procedure.rule, key) is not None]


@dataclass(frozen=True)
class _SideBySide(Procedure):
    caps: tuple[tuple[float, float] | str, ...] = ()

    @cached_property
    def _cap(self) -> Array | None:
        return None if set(self.caps) == {"none"} else cap_multiples(self.caps)
