"""Curves of selectivity or retention, by age or by length."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.formulas import logistic
from fishmse_common.settings import Array, Settings
from operating_models.settings import MAX_AGE

Point = Annotated[float, Field(ge=0, le=1e15)]
ListByAge = Annotated[tuple[Annotated[float, Field(ge=0, le=100)], ...], Field(min_length=1, max_length=MAX_AGE + 1)]

_POINTS = {"knife-edge": ("50",), "logistic": ("50", "95"), "domed": ("50", "95", "50_falling")}


class Curve(Settings):
    """A curve by length (keys that start with l) or by age (with a)."""

    shape: Literal["knife-edge", "logistic", "domed"] = Field(
        description="A domed curve is a logistic one, times a half-normal fall that starts at its 95% point."
    )
    l50: Point | None = Field(None, description="The length at 50%, or at the knife edge.")
    l95: Point | None = Field(None, description="The length at 95%.")
    l50_falling: Point | None = Field(None, description="The length at which a dome has fallen by half.")
    a50: Point | None = Field(None, description="The age at 50%, or at the knife edge.")
    a95: Point | None = Field(None, description="The age at 95%.")
    a50_falling: Point | None = Field(None, description="The age at which a dome has fallen by half.")

    @property
    def by_length(self) -> bool:
        """Whether it is a function of length."""
        return self.l50 is not None

    @property
    def _points(self) -> dict[str, float]:
        return {key: value for key, value in vars(self).items() if key != "shape" and value is not None}

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        by_length, by_age = ([letter + point for point in _POINTS[self.shape]] for letter in "la")
        if list(self._points) not in (by_length, by_age):
            raise ValueError(f"a {self.shape} curve takes {', '.join(by_length)}; or else {', '.join(by_age)}")
        if (np.diff(list(self._points.values())) <= 0).any():
            raise ValueError(f"its points must rise in the order {', '.join(self._points)}")
        return self

    def at(self, x: Array) -> Array:
        """The curve at lengths or ages."""
        half, *later = self._points.values()
        if not later:
            return (x >= half).astype(float)
        rising = logistic(x, half, later[0] - half)
        if len(later) == 1:
            return rising
        return rising * np.exp2(-np.square(np.maximum(x - later[0], 0) / (later[1] - later[0])))

    def mean_within(self, edges: Array) -> Array:
        """The curve's mean in each class, from edges that run along the first axis."""
        if self.shape == "knife-edge":
            return share_above(edges, next(iter(self._points.values())))
        points = [edges[:-1] + step * np.diff(edges, axis=0) for step in (0.125, 0.375, 0.625, 0.875)]
        return self.at(np.array(points)).mean(axis=0)


def share_above(edges: Array, limit: Array | float) -> Array:
    """The share of each class that lies above a limit, from edges that run along the first axis."""
    return np.clip((edges[1:] - limit) / np.diff(edges, axis=0), 0, 1)
