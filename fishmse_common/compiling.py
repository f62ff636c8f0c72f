"""How kernels are compiled."""

import hashlib
import io
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.environment import Environment
from numba.core.runtime import rtsys

from fishmse_common.compile_notice import Compilations


class _Listener(Compilations, event.Listener):
    """`Compilations` stands apart from numba, so that a command need not import that to ask for them."""


event.register("numba:compile", _Listener())


class _Unpickler(pickle.Unpickler):
    """For each of numba's own functions in a kernel, numba would import its module, for globals that only object mode
    reads. That brings in much of its compiler, and SciPy."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return partial(_environment, found) if (module, name) == ("numba.core.environment", "_rebuild_env") else found


def _environment(rebuild: Callable[..., Any], module: str, constants: list[Any], name: str, *more: Any) -> Any:
    if more or not module.startswith("numba.") or module in sys.modules or name in Environment._memo:
        return rebuild(module, constants, name, *more)
    made = Environment._memo[name] = Environment({"__name__": module})
    made.consts[:], made.env_name = constants, name
    return made


class _CheckedCache(IndexDataCacheFile):
    """numba trusts its cache: damaged machine code crashes, and an index written before its data, or by two processes
    at once, can lead to another kernel's code. Here an entry says what it is, and one that fails is compiled again."""

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            index = super()._load_index()
            if all(name.isprintable() and name.endswith(".nbc") for name in index.values()):
                return dict(index)
        return {}

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            digest, content = super().load(key)
            if hashlib.sha256(content).digest() == digest:
                if b"_numba_hashsecret" in content:  # The one symbol that `_QuickCache` would leave undefined.
                    import_module("numba.cpython.hashing")
                label, data = _Unpickler(io.BytesIO(content)).load()
                return data if label == (self._version, self._source_stamp, key) else None
        return None

    def save(self, key: Any, data: Any) -> None:
        content = self._dump(((self._version, self._source_stamp, key), data))
        with suppress(OSError):  # A full disk costs only the cache.
            super().save(key, (hashlib.sha256(content).digest(), content))


class _QuickCache(FunctionCache):
    """Before it loads machine code, numba imports its whole compiler and SciPy's BLAS. Only its runtime is needed."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return super().load_overload(sig, target_context)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, caching the machine code wherever a folder is writable.

    There is no `fastmath`, so a replicate's result does not depend on its place in a vector. The cache notices edits
    to a kernel's own file only: kernels that call one another must share a file.
    """
    try:
        kernel = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # No writable folder.
        return numba.njit(error_model="numpy")(function)
    with suppress(AttributeError):  # NUMBA_DISABLE_JIT leaves a plain function.
        kernel._cache._cache_file.__class__ = _CheckedCache
        kernel._cache.__class__ = _QuickCache
    return kernel
