"""How kernels are compiled. The wall between the packages keeps this apart from `operating_models.compiling`."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, with a cache if a folder is writable. Kernels that call one another share a file."""
    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # No writable folder.
        return numba.njit(error_model="numpy")(function)
