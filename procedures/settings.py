"""The types that procedures' settings use, and their error."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

Mask = NDArray[np.bool_]
Years = NDArray[np.int64]

NotNegative = Annotated[float, Field(ge=0, le=1e15)]
YearCount = Annotated[int, Field(ge=1, le=1000)]


class ProcedureError(ValueError):
    """The settings or data do not allow this procedure. The message names the cause and the way out."""
