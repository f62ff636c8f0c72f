"""Where tasks run: in this process, or in worker processes on this machine."""

import gc
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.process_executor import BrokenProcessPool, ShutdownExecutorError

from mse.batch.tasks import Outcome, Task, run_task

IDLE_SECONDS = 120  # A worker waits this long for the next run of the same program before it exits.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Finished = list[tuple[Task, Outcome | None]]
"""Tasks that have ended, each with its outcome, or with None if its worker died."""


class Workers(ABC):
    """Something that runs tasks."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many tasks to have under way at once."""

    @abstractmethod
    def start(self, task: Task) -> None:
        """Begin a task."""

    @abstractmethod
    def finished(self) -> Finished:
        """Wait, for about a second at most, for tasks to end."""

    @abstractmethod
    def close(self) -> None:
        """Abandon any task that is under way."""


class ThisProcess(Workers):
    """No workers: each task runs when it is waited for."""

    def __init__(self) -> None:
        self._tasks: list[Task] = []

    @property
    def size(self) -> int:
        return 1

    def start(self, task: Task) -> None:
        self._tasks.append(task)

    def finished(self) -> Finished:
        task = self._tasks.pop()
        return [(task, run_task(task))]

    def close(self) -> None:
        self._tasks.clear()


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # loky collects garbage every second, which would otherwise walk all the libraries' objects.

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _run_in(folder: str, task: Task) -> Outcome:
    """A worker outlives a run, and the next may have another working folder."""
    os.chdir(folder)
    return run_task(task)


_IDLE: list[Any] = []


class LocalWorkers(Workers):
    """Processes from joblib's loky. Each is a pool of its own, so that a death breaks one task and shows which."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._running: dict[Future[Outcome], tuple[Task, Any]] = {}

    @property
    def size(self) -> int:
        return self._count

    def start(self, task: Task) -> None:
        while True:
            pool = _IDLE.pop() if _IDLE else _new_pool()
            try:
                self._running[pool.submit(_run_in, os.getcwd(), task)] = task, pool  # noqa: PTH109
                return
            except (BrokenProcessPool, ShutdownExecutorError):  # It died while idle.
                pool.shutdown(wait=False)

    def finished(self) -> Finished:
        ended: Finished = []
        for future in wait(self._running, timeout=1, return_when=FIRST_COMPLETED).done:
            task, pool = self._running.pop(future)
            if isinstance(future.exception(), BrokenProcessPool):
                pool.shutdown(wait=False)
                ended.append((task, None))
            else:
                _IDLE.append(pool)
                ended.append((task, future.result()))
        return ended

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1][1].shutdown(wait=True, kill_workers=True)


def _new_pool() -> Any:
    return ProcessPoolExecutor(
        1, timeout=IDLE_SECONDS, initializer=_prepare_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
