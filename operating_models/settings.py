"""What the settings of every operating model have in common."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

Array = NDArray[np.float64]

MAX_AGE = 200
MAX_SEASONS = 52
MAX_YEARS = 1000

Positive = Annotated[float, Field(gt=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0, le=20)]
Spread = Annotated[float, Field(ge=0, le=5)]
Year = Annotated[int, Field(ge=1, le=MAX_YEARS)]
SharesByAge = Annotated[tuple[Share, ...], Field(min_length=1, max_length=MAX_AGE + 1)]


class ModelError(ValueError):
    """The settings describe no workable operating model. The message names the keys and the way out."""


class Settings(BaseModel):
    """A table of an experiment file: unchangeable, strictly typed, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    def __hash__(self) -> int:
        return hash(repr(self.__dict__))
