"""A second process, which imports the drawing code while a command works, and then draws beside it."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

Value = TypeVar("Value")
_INHERITED: list[Callable[[], Any]] = []


class Helper:
    """Makes one call at a time. Without a process, or if that cannot make the call, it is made here."""

    def __init__(self, pipe: Connection | None = None) -> None:
        self._pipe = pipe

    def __bool__(self) -> bool:
        return self._pipe is not None

    def start(self, function: Callable[..., Value], *arguments: Any) -> Callable[[], Value]:
        """Begin a call. What this returns waits for its value."""
        sent = None
        with suppress(Exception):  # Such as a user's object that cannot be pickled.
            if self._pipe:
                self._pipe.send((function, arguments))
                sent = self._pipe

        def finish() -> Value:
            answer = None
            with suppress(Exception):
                answer = sent and sent.recv()
            if not answer:
                return function(*arguments)
            if isinstance(answer[0], Exception):
                raise answer[0]
            value: Value = answer[0]
            return value

        return finish


@contextmanager
def helper(prepare: Callable[[], object], wanted: bool = True) -> Iterator[Helper]:
    """One that first calls `prepare`. It is a fork, so that it need not import again what this process has; and so it
    gets a process only on Linux, with a second core, and while there is no other thread."""
    if not wanted or sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2 or threading.active_count() > 1:
        yield Helper()
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(prepare, theirs, ours))
    with ours:
        with theirs, suppress(OSError):
            process.start()
        try:
            yield Helper(ours if process.pid else None)
        finally:
            if process.pid:
                process.kill()


@contextmanager
def forked(work: Callable[[], Value]) -> Iterator[Callable[[], Value]]:
    """Begin work that cannot be pickled in a helper of its own. What this gives waits for the value."""
    _INHERITED.append(work)
    try:
        with helper(lambda: None) as beside:
            yield beside.start(_do_inherited)
    finally:
        _INHERITED.pop()


def _do_inherited() -> Any:
    return _INHERITED[-1]()


def _serve(prepare: Callable[[], object], pipe: Connection, other_end: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    other_end.close()
    gc.disable()
    with suppress(Exception):
        prepare()
    gc.freeze()
    gc.enable()
    with suppress(Exception):
        while True:
            pipe.send(_answer(pipe.recv_bytes()))


def _answer(call: bytes) -> tuple[object, ...]:
    """The value or the error; or nothing, if the call needs a module that only the parent has."""
    try:
        function, arguments = pickle.loads(call)
    except Exception:
        return ()
    try:
        return (function(*arguments),)
    except Exception as error:
        return (error,)
