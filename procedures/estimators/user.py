"""A user's own estimator: a function from `Data` to a dictionary of estimates."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.formulas import Z_95
from fishmse_common.settings import Array
from procedures.assessment import Assessment, Method, Row
from procedures.data import SOURCES, Data
from procedures.declarations import USUAL_NEEDS
from procedures.estimate import Estimate
from procedures.estimators.base import Estimator
from procedures.isolation import in_words, isolated, one_replicate
from procedures.settings import ProcedureError

_MISTAKES = (NameError, AttributeError, TypeError, LookupError, ImportError, OSError, MemoryError, ProcedureError)
"""These are faults in the code, whatever the data, and so are not counted as failed fits."""
_TOO_MANY_FOR_CHANCE = 8
"""So is any other error that a batch of this many replicates all raise, before any fit has succeeded."""
_TIMELESS = ("fmsy", "msy", "effort_msy")
_SD = "_log_sd"


class UserEstimator(Estimator, Method):
    """Your own function, named as "file.py:function" and marked with `@estimates`."""

    figure: ClassVar[str] = "user"
    headline: ClassVar[tuple[str, ...]] = ()

    function: Any = Field(exclude=True)
    """A `UserFunction`."""
    estimator_parameters: dict[str, Any] = Field(
        default_factory=dict, description="Keyword arguments for your estimator."
    )
    files: tuple[str, ...] = Field(
        (), description="Data files that your estimator reads from beside its own file. They go to workers with it."
    )

    @model_validator(mode="after")
    def _check_function(self) -> Self:
        if not self.function.declared("estimates"):
            raise ValueError(
                f"the estimator {self.function.label} does not say what it estimates. Mark it, as with "
                '@estimates("b_bmsy"), after `from procedures import estimates`'
            )
        self.function.check_arguments("estimator_parameters", self.estimator_parameters, "estimator")
        return self

    def needs(self) -> dict[str, int]:
        declared = self.function.declared("needs", USUAL_NEEDS)
        return {name: years for name, years in declared.items() if name in SOURCES}

    def provides(self) -> tuple[str, ...]:
        return tuple(self.function.declared("estimates"))

    def estimate(self, data: Data) -> Estimate:
        values, _ = self._fit(data)
        sds = {name.removesuffix(_SD): values.pop(name) for name in list(values) if name.endswith(_SD)}
        return Estimate(values=values, log_sd=sds)

    def assess(self, data: Data) -> Assessment:
        try:
            values, cause = self._fit(data)
        except ProcedureError:
            raise
        except Exception as error:
            raise ProcedureError(f"{self.function.label} raised {in_words(error)}") from error
        if lacking := [name for name, value in values.items() if not np.isfinite(value[0])]:
            raise ProcedureError(f"{self.function.label} gives no value for {', '.join(lacking)}{cause}")
        assessment = Assessment()
        for name, [value] in values.items():
            if not name.endswith(_SD):
                spread = float(np.exp(Z_95 * values[name + _SD][0])) if name + _SD in values else np.nan
                year = None if name in _TIMELESS else data.year - 1
                assessment.rows.append(Row(name, year, float(value), float(value / spread), float(value * spread)))
        return assessment

    def _fit(self, data: Data) -> tuple[dict[str, Array], str]:
        """Each quantity, [replicate], NaN where the fit failed; and the last error that was counted so, in words."""
        memory, own, cause = self.memory(data), isolated(data), ""
        if not self.function.declared("one_at_a_time"):
            own.memory = memory
            return self._checked(self.function(own, **self.estimator_parameters), data.replicates), cause
        values = {name: np.full(data.replicates, np.nan) for name in self.provides()}
        raised = 0
        for replicate in range(data.replicates):
            single = one_replicate(own, replicate, memory.setdefault(str(replicate), {}))
            try:
                result = self.function(single, **self.estimator_parameters)
            except _MISTAKES:
                raise
            except Exception as error:
                raised += 1
                if raised == data.replicates >= _TOO_MANY_FOR_CHANCE and "succeeded" not in memory:
                    raise
                result, cause = None, f": it raised {in_words(error)}"
            if result is not None:
                memory["succeeded"] = True
            for name, [value] in ({} if result is None else self._checked(result, 1)).items():
                values[name][replicate] = value
        return values, cause

    def _checked(self, result: Any, replicates: int) -> dict[str, Array]:
        name, values = self.function.label, {}
        for quantity in self.provides():
            if not isinstance(result, Mapping) or quantity not in result:
                raise ProcedureError(f'the estimator {name} returned no {quantity}. Return {{"{quantity}": ...}}')
            try:
                values[quantity] = np.array(np.broadcast_to(result[quantity], replicates), dtype=float)
            except (TypeError, ValueError):
                wanted = "one number" + f" for each of the {replicates} replicates" * (replicates > 1)
                raise ProcedureError(
                    f"the estimator {name} returned {quantity} with shape {np.shape(result[quantity])}. Return {wanted}"
                ) from None
        return values
