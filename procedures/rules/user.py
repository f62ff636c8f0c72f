"""A user's own rule: a NumPy function from `Data` to a catch for each replicate, or to any `Advice`."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array
from procedures.advice import Advice, either
from procedures.data import SOURCES, Data
from procedures.declarations import USUAL_NEEDS
from procedures.estimate import QUANTITIES
from procedures.isolation import isolated
from procedures.rules.base import Rule
from procedures.settings import Mask


class RuleError(RuntimeError):
    """A user's rule returned something that is not advice."""


class UserRule(Rule):
    """Your own function, named as "file.py:function"."""

    takes_estimator: ClassVar[bool] = True

    function: Any = Field(exclude=True)
    """A `UserFunction`."""
    parameters: dict[str, Any] = Field(default_factory=dict, description="Keyword arguments for your function.")
    files: tuple[str, ...] = Field(
        (), description="Data files that your rule reads from beside its own file. They are sent to workers with it."
    )

    @model_validator(mode="after")
    def _check_signature(self) -> Self:
        self.function.check_arguments("procedure.parameters", self.parameters, "rule")
        return self

    def _declared(self) -> dict[str, int]:
        return dict(self.function.declared("needs", USUAL_NEEDS))

    def needs(self) -> dict[str, int]:
        return {name: years for name, years in self._declared().items() if name in SOURCES}

    def reads(self) -> tuple[str, ...]:
        return tuple(name for name in self._declared() if name in QUANTITIES)

    def advise(self, data: Data) -> Advice:
        result = self.function(isolated(data), **self.parameters)
        advice = result if isinstance(result, Advice) else Advice(catch=_per_replicate(result, "catch", data))
        failed = None if advice.failed is None else _per_replicate(advice.failed, "failed", data).astype(bool)
        excused = either(failed, data.estimate.failed)
        checked: dict[str, Any] = {
            name: _amount(values, name, data, excused)
            for name in ("catch", "effort", "size_limit")
            if (values := getattr(advice, name)) is not None
        }
        if (season := advice.closed_season) is not None:
            if not isinstance(season, tuple | list) or len(season) != 2:
                raise RuleError(
                    f"the rule returned closed_season = {season!r} in year {data.year}. Return (closes, reopens)"
                )
            checked["closed_season"] = tuple(_amount(time, "closed_season", data, excused, 1) for time in season)
        factors = {str(name): _per_replicate(values, f"factor {name}", data) for name, values in advice.factors.items()}
        return replace(advice, failed=failed, factors=factors, **checked)


def _per_replicate(values: Any, name: str, data: Data) -> Array:
    try:
        return np.array(np.broadcast_to(values, data.replicates), dtype=float)
    except (TypeError, ValueError):
        raise RuleError(
            f"the rule returned a {type(values).__name__} of shape {np.shape(values)} as {name} in year "
            f"{data.year}. Return one number for each of the {data.replicates} replicates"
        ) from None


def _amount(values: Any, name: str, data: Data, excused: Mask | None, highest: float = np.inf) -> Array:
    amount = _per_replicate(values, name, data)
    bad = ~(np.isfinite(amount) & (amount >= 0) & (amount <= highest))
    if excused is not None:
        bad &= ~excused
    if bad.any():
        allowed = "of 0 or more" if highest == np.inf else f"from 0 to {highest:g}"
        raise RuleError(
            f"the rule returned {amount[bad][0]} in year {data.year}. Return a finite {name} {allowed}, or mark "
            "the replicate with Advice(failed=...)"
        )
    return amount
