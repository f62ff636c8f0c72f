"""The life history that a procedure is told to assume."""

from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Positive, Settings
from procedures.data import Data, LifeHistory
from procedures.settings import NotNegative, ProcedureError

LENGTH_TRAITS = ("linf", "l50", "l95")
_FALLS_BACK = {"length_cv": 0.1, "weight_b": 3.0, "t0": 0.0}


class Assumptions(Settings):
    """Keys of the `procedure` table that replace what a simulation observes, and that real data lack."""

    linf: Positive | None = Field(None, description="Assumed asymptotic length, in the unit of the length data.")
    k: Positive | None = Field(None, description="Assumed von Bertalanffy growth rate, per year.")
    t0: float | None = Field(None, description="Assumed age at length zero.")
    length_cv: NotNegative | None = Field(None, description="Assumed CV of length at age.")
    weight_a: Positive | None = Field(None, description="Assumed a in weight = a × length^b.")
    weight_b: Positive | None = Field(None, description="Assumed b in weight = a × length^b.")
    l50: Positive | None = Field(None, description="Assumed length at 50% maturity.")
    l95: Positive | None = Field(None, description="Assumed length at 95% maturity.")
    m: Positive | None = Field(None, description="Assumed natural mortality of adults, per year.")
    m_k: Positive | None = Field(None, description="Assumed ratio of natural mortality to growth rate.")
    steepness: float | None = Field(None, gt=0.2, le=1, description="Assumed steepness of recruitment.")
    recruitment_sd: NotNegative | None = Field(None, description="Assumed SD of log recruitment.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for smaller, larger in (("l50", "l95"), ("l50", "linf")):
            low, high = getattr(self, smaller), getattr(self, larger)
            if low is not None and high is not None and low >= high:
                raise ValueError(
                    f"procedure.{smaller} = {low:g} must be below procedure.{larger} = {high:g}. Give both in one unit"
                )
        if self.m and self.k and self.m_k and abs(self.m / self.k / self.m_k - 1) > 0.01:
            raise ValueError(
                f"procedure.m_k = {self.m_k:g} is not m / k = {self.m / self.k:.4g}. Give two of the three"
            )
        return self

    def check_beside(self, given: LifeHistory) -> None:
        """Refuse keys that cannot go with the lengths that remain of a file's own life history."""
        own = {name: float(value[0]) for name in LENGTH_TRAITS if (value := getattr(given, name)) is not None}
        keys = {name: value for name in LENGTH_TRAITS if (value := getattr(self, name)) is not None}
        both = own | keys
        if not keys or both == keys:
            return
        rescaled = any(not 1 / 3 < keys[name] / own[name] < 3 for name in keys.keys() & own.keys())
        disordered = any(both.get("l50", 0) >= both.get(name, np.inf) for name in ("linf", "l95"))
        if rescaled or disordered or max(both.values()) > 8 * min(both.values()):
            shown = [
                ", ".join(f"{name} = {both[name]:g}" for name in both if (name in keys) == keyed)
                for keyed in (True, False)
            ]
            raise ProcedureError(
                f"{shown[0]} does not go with the file's {shown[1]}. Set those too; or, if the file has another "
                "unit, set length_unit and convert_lengths_to"
            )

    def laid_over(self, observed: LifeHistory, replicates: int) -> LifeHistory:
        """The observed life history with these keys in its place. `m_k` sets M, or else k if M is given."""
        given = {name: np.full(replicates, value) for name, value in self if value is not None}
        life = replace(observed, stated=frozenset(given), **given)  # type: ignore[arg-type]
        if self.m_k is not None and self.m is None and life.k is not None:
            life = replace(life, m=life.k * self.m_k)
        elif self.m_k is not None and self.k is None and life.m is not None:
            life = replace(life, k=life.m / self.m_k)
        return life


def assumed(data: Data, name: str) -> Array:
    """A trait of the assumed life history, [replicate]. `m`, `k` and `m_k` each follow from the other two."""
    life = data.life_history
    value: Array | None = getattr(life, name)
    if value is None and name == "m_k" and life.m is not None and life.k is not None:
        value = life.m / life.k
    if value is None and name in _FALLS_BACK:
        value = np.full(data.replicates, _FALLS_BACK[name])
    if value is None:
        hint = {"m_k": ", or m and k", "m": ", or m_k and k", "k": ', or growth_from="elefan"'}.get(name, "")
        raise ProcedureError(f"{name} is missing. Set {name}{hint}")
    return np.broadcast_to(value, data.replicates)
