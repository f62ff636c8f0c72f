"""Numbers that may be fixed or drawn, as arrays over replicates."""

import math
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, TypeAdapter

from fishmse_common.settings import Array
from operating_models.settings import ModelError
from operating_models.uncertainty.distributions import Distribution
from operating_models.uncertainty.randomness import Streams

Table = TypeVar("Table", bound=BaseModel)

Traits = dict[str, Array]
"""Each numeric key of a table: [replicate] if it is drawn, else of length 1."""


@cache
def _range(table: type[BaseModel], key: str) -> tuple[float, float]:
    annotation: Any = table.model_fields[key].annotation
    options = TypeAdapter(annotation).json_schema()["anyOf"]
    number = next(option for option in options if option.get("type") == "number")
    return (
        number.get("minimum", number.get("exclusiveMinimum", -math.inf)),
        number.get("maximum", number.get("exclusiveMaximum", math.inf)),
    )


def draw_traits(table: BaseModel, section: str, streams: Streams) -> Traits:
    """The table's numbers, with its distributions drawn. Each key has a random stream of its own."""
    traits: Traits = {}
    for key, value in vars(table).items():
        if isinstance(value, Distribution):
            lowest, highest = _range(type(table), key)
            if not value.lies_within(lowest, highest):
                raise ModelError(
                    f"{section}.{key} has a distribution with its centre or an end outside {lowest:g} to {highest:g}. "
                    "Keep them within that range"
                )
            normal = streams.normal(f"{section}.{key}")
            if key == "k" and (correlation := getattr(table, "linf_k_correlation", 0)):
                normal = correlation * streams.normal("stock.linf") + math.sqrt(1 - correlation**2) * normal
            traits[key] = value.draw(normal, lowest, highest)
        elif isinstance(value, int | float):
            traits[key] = np.array([float(value)])
    return traits


def is_uncertain(table: BaseModel) -> bool:
    """Whether any key of the table is drawn."""
    return any(isinstance(value, Distribution) for value in vars(table).values())


def centred(table: Table) -> Table:
    """The table with each distribution's centre in its place."""
    drawn = {key: value for key, value in vars(table).items() if isinstance(value, Distribution)}
    return table.model_copy(update={key: value.centre for key, value in drawn.items()})
