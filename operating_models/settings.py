"""The limits on an operating model's settings, and its error."""

from typing import Annotated

from pydantic import Field

from fishmse_common.settings import Share

MAX_AGE = 200
MAX_SEASONS = 52
MAX_YEARS = 1000

Rate = Annotated[float, Field(gt=0, le=20)]
Spread = Annotated[float, Field(ge=0, le=5)]
Year = Annotated[int, Field(ge=1, le=MAX_YEARS)]
SharesByAge = Annotated[tuple[Share, ...], Field(min_length=1, max_length=MAX_AGE + 1)]


class ModelError(ValueError):
    """The settings describe no workable operating model. The message names the keys and the way out."""
