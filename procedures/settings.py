"""What the settings of every rule and procedure have in common."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Years = NDArray[np.int64]

Positive = Annotated[float, Field(gt=0, le=1e15)]
NotNegative = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
YearCount = Annotated[int, Field(ge=1, le=1000)]


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("it ends before it starts. Write [first year, last year]")
    return span


YearSpan = Annotated[tuple[int, int], AfterValidator(_in_order)]


class ProcedureError(ValueError):
    """The settings or data do not allow this procedure. The message names the cause and the way out."""


class Settings(BaseModel):
    """Keys of the `procedure` table: unchangeable, strictly typed, and with no unknown ones."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)
