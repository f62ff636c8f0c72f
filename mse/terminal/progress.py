"""Telling the user how a run is going, on standard error."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

Show = Callable[[int, int, float | None, str | None], None]
"""Takes the scenarios done, those of them that failed, the seconds left if known, and what the run is waiting for."""
PATIENCE_SECONDS = 5


def _status(failed: int, seconds: float | None, awaited: str | None) -> str:
    left = "time left not yet known" if seconds is None else f"about {timedelta(seconds=round(seconds))} left"
    left = f"waiting for {awaited}" if awaited else left
    return f"{failed} failed, {left}" if failed else left


@contextmanager
def progress_display(total: int, done: int, show: bool) -> Iterator[Show]:
    """A bar on a terminal, and otherwise plain lines that come less often as the run goes on."""
    if show and done:
        print(f"Reusing {done} of {total} scenarios from an earlier run; {total - done} to run.", file=sys.stderr)
    if not show or done == total:
        due = time.monotonic() + PATIENCE_SECONDS

        def say_if_stuck(done: int, failed: int, seconds: float | None, awaited: str | None) -> None:
            nonlocal due
            if awaited and time.monotonic() >= due:
                due = math.inf
                print(f"Waiting for {awaited}.", file=sys.stderr, flush=True)

        yield say_if_stuck
    elif sys.stderr.isatty():
        with _bar("Scenarios", "{task.description}") as bar:
            task = bar.add_task("", total=total, completed=done)
            yield lambda done, *status: bar.update(task, completed=done, description=_status(*status))
    else:
        start = due = time.monotonic()

        def log(done: int, failed: int, seconds: float | None, awaited: str | None) -> None:
            nonlocal due
            if (now := time.monotonic()) >= due or done == total:
                due = now + min(max(2, (now - start) / 5), 60)
                print(
                    f"{done}/{total} scenarios done, {_status(failed, seconds, awaited)}", file=sys.stderr, flush=True
                )

        yield log


def _bar(what: str, *more: str) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = TextColumn(what), BarColumn(), MofNCompleteColumn(), *(TextColumn(each, markup=False) for each in more)
    return Progress(*columns, console=Console(stderr=True), refresh_per_second=4)


@contextmanager
def counter(what: str, total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """A bar, or a line for each fifth, that moves on by each number it is given."""
    if show and sys.stderr.isatty():
        with _bar(what) as bar:
            task = bar.add_task("", total=total)
            yield lambda more: bar.advance(task, more)
        return
    done = 0

    def log(more: int) -> None:
        nonlocal done
        before, done = done, done + more
        if show and (not before or 5 * done // total > 5 * before // total):
            print(f"{what}: {done}/{total}", file=sys.stderr, flush=True)

    yield log
