"""Telling the user how a run is going, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn


@contextmanager
def progress_bar(scenarios: int, show: bool) -> Iterator[Callable[[int], None]]:
    """A bar, and the function that moves it on by a number of scenarios."""
    columns = TextColumn("Scenarios"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), disable=not show, refresh_per_second=4) as bar:
        task = bar.add_task("", total=scenarios)
        yield lambda done: bar.advance(task, done)


class _CompileNotice(event.Listener):
    def __init__(self, show: bool) -> None:
        self._due = show

    def on_start(self, compilation: Any) -> None:
        if self._due:
            self._due = False
            print("Compiling the numerical kernels. They are cached for later runs.", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def compile_notice(show: bool) -> Iterator[None]:
    """Say so, once, if a kernel has to be compiled and not just loaded."""
    with event.install_listener("numba:compile", _CompileNotice(show)):
        yield
