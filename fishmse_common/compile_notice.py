"""Saying what is being compiled, in whichever process that happens."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

PATIENCE_SECONDS, LINE_SECONDS = 2.0, 5.0
_SWITCH = "FISHMSE_SAY_COMPILING"  # In the environment, since workers inherit that.


@contextmanager
def compile_notice(show: bool) -> Iterator[None]:
    """Tell of slow compiling on standard error, here and in the workers that start meanwhile."""
    ours = show and _SWITCH not in os.environ
    if ours:
        os.environ[_SWITCH] = "1"
    try:
        yield
    finally:
        if ours:
            os.environ.pop(_SWITCH, None)


class Compilations:
    """Counts the time spent compiling. Once that is long, a line every few seconds names the kernel at hand."""

    def __init__(self) -> None:
        self._names: list[str | None] = []
        """The functions under way, each inside the one before. None for one of numba's own."""
        self._done, self._seconds, self._due, self._start = 0, 0.0, PATIENCE_SECONDS, 0.0
        self._ended = threading.Event()

    def on_start(self, compilation: Any) -> None:
        function = compilation.data["dispatcher"].py_func
        name = f"{function.__module__}.{function.__name__}"
        self._names.append(None if name.startswith("numba.") else name)
        if len(self._names) == 1 and _SWITCH in os.environ:
            self._start, self._ended = time.monotonic(), threading.Event()
            threading.Thread(target=self._watch, args=(self._ended,), daemon=True).start()

    def on_end(self, compilation: Any) -> None:
        self._done += self._names.pop() is not None
        if not self._names and _SWITCH in os.environ:
            self._seconds += time.monotonic() - self._start
            self._ended.set()

    def _watch(self, ended: threading.Event) -> None:
        before, start = self._seconds, self._start
        while not ended.wait(max(0, self._due - before - (time.monotonic() - start))):
            seconds = before + time.monotonic() - start
            why = " Kernels are cached for later runs." * (self._due == PATIENCE_SECONDS)
            self._due = seconds + LINE_SECONDS
            name = next(filter(None, self._names[::-1]), "a kernel")
            print(f"Compiling {name} ({self._done} done in {seconds:.0f} s).{why}", file=sys.stderr, flush=True)
