"""Checked settings, and the types that all of them use."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Array = NDArray[np.float64]
Positive = Annotated[float, Field(gt=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]


class Settings(BaseModel):
    """A table of an experiment file: unchangeable, strictly typed, and with no unknown keys."""

    __slots__ = ("_hash",)  # Copies and pickles leave a slot behind, as they must: theirs may differ.
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __hash__(self) -> int:
        try:
            known: int = object.__getattribute__(self, "_hash")
        except AttributeError:
            object.__setattr__(self, "_hash", known := hash(repr(self.__dict__)))
        return known


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("it ends before it starts. Write [first year, last year]")
    return span


YearSpan = Annotated[tuple[int, int], AfterValidator(_in_order)]
