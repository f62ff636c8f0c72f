"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, caching the machine code wherever a folder is writable.

    There is no `fastmath`, so a replicate's result does not depend on its place in a vector. The cache notices edits
    to a kernel's own file only: kernels that call one another must share a file.
    """
    try:
        return numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # No writable folder.
        return numba.njit(error_model="numpy")(function)
