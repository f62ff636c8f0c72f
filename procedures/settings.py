"""The types that procedures' settings use, and their error."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

Mask = NDArray[np.bool_]
Years = NDArray[np.int64]

NotNegative = Annotated[float, Field(ge=0, le=1e15)]
YearCount = Annotated[int, Field(ge=1, le=1000)]


CONVERT_LENGTHS = "or convert them: set length_unit to that of the files, and convert_lengths_to to that of the keys"
"""The way out where lengths and keys seem to be in different units."""


class ProcedureError(ValueError):
    """The settings or data do not allow this procedure. The message names the cause and the way out."""
