"""Where tasks run: in this process, or in worker processes on this machine."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from fishmse_common.user_code.reads import Reads, digest_of, is_users, merged, unchanged
from fishmse_common.user_code.source import CodeError, watch_of
from mse.batch.tasks import Outcome, Task, run_task
from mse.batch.user_code import code_in, sealed
from mse.loop.memory import keep_all_freed_memory
from mse.loop.simulation import SharedWork

IDLE_SECONDS = 120  # A worker waits this long for the next run of the same program before it exits.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Done(NamedTuple):
    """What came of a task, and the files that users' code read for it."""

    outcome: Outcome
    reads: Reads


Finished = list[tuple[Task, Done | None]]
"""Tasks that have ended; None where the worker died."""


def run_watched(task: Task, shared: SharedWork) -> Done:
    """Run a task, here or on any worker."""
    watches = []
    for code in code_in(task.scenarios.values()):
        with suppress(CodeError):  # A file that cannot be run fails its own scenarios.
            watches.append(watch_of(code))
            if callable(code):
                watches[-1].noted.clear()
    return Done(run_task(task, shared), merged(dict(watch.reads) for watch in watches))


class Workers(ABC):
    """Something that runs tasks."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many tasks can run at once."""

    @property
    def room(self) -> int:
        """How many tasks to have under way at once."""
        return self.size

    @property
    def waiting_for(self) -> str | None:
        """What holds up all work, if anything does."""
        return None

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

    def __init__(self, shared: SharedWork) -> None:
        self._tasks: list[Task] = []
        self._shared = shared

    @property
    def size(self) -> int:
        return 1

    def start(self, task: Task) -> None:
        self._tasks.append(task)

    def finished(self) -> Finished:
        task = self._tasks.pop()
        return [(task, run_watched(task, self._shared))]

    def close(self) -> None:
        self._tasks.clear()


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # loky collects garbage every second, which would otherwise walk all the libraries' objects.
    keep_all_freed_memory()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _run_in(folder: str, places: list[str], run: str, task: bytes) -> tuple[Done, Reads]:
    """A worker outlives a run, and the next may start elsewhere. It also tells which users' files it now holds."""
    os.chdir(folder)
    sys.path[:] = places
    if run not in _OF_THIS_RUN:
        _OF_THIS_RUN.clear()
    done = run_watched(pickle.loads(task), _OF_THIS_RUN.setdefault(run, SharedWork()))
    for name in sys.modules.keys() - _MODULES.keys():
        file = getattr(module, "__file__", None) if is_users(module := sys.modules[name]) else None
        _MODULES[name] = {file: digest_of(file)} if file else {}
    return done, merged([*filter(None, _MODULES.values()), done.reads])


_OF_THIS_RUN: dict[str, SharedWork] = {}
"""In a worker. It goes when the next run starts, or the idle worker exits."""
_MODULES: dict[str, Reads] = {}
_IDLE: list[Any] = []
_HELD: WeakKeyDictionary[Any, tuple[list[str], Reads]] = WeakKeyDictionary()
"""For each worker that holds users' files: where it looked for modules, and the files as it read them."""


class LocalWorkers(Workers):
    """Processes from joblib's loky. Each is a pool of its own, so that a death breaks one task and shows which."""

    def __init__(self, count: int | None, run: str) -> None:
        import joblib  # A run in one process does without it.

        self._count, self._run = count or joblib.cpu_count(), run
        self._running: dict[Future[tuple[Done, Reads]], tuple[Task, Any]] = {}
        self._folder, self._places = os.getcwd(), sys.path[:]  # noqa: PTH109
        for pool in [pool for pool in _IDLE if pool in _HELD]:
            if _HELD[pool][0] != [self._folder, *self._places] or not unchanged(_HELD[pool][1]):
                _IDLE.remove(pool)
                pool.shutdown(wait=False)

    @property
    def size(self) -> int:
        return self._count

    def start(self, task: Task) -> None:
        from joblib.externals.loky.process_executor import ShutdownExecutorError

        content = sealed(task, task.scenarios.values())
        while True:
            pool = _IDLE.pop() if _IDLE else _new_pool()
            try:
                self._running[pool.submit(_run_in, self._folder, self._places, self._run, content)] = task, pool
                return
            except (BrokenExecutor, ShutdownExecutorError):  # It died while idle.
                pool.shutdown(wait=False)

    def finished(self) -> Finished:
        ended: Finished = []
        for future in wait(self._running, timeout=1, return_when=FIRST_COMPLETED).done:
            task, pool = self._running.pop(future)
            if isinstance(future.exception(), BrokenExecutor):
                pool.shutdown(wait=False)
                ended.append((task, None))
            else:
                _IDLE.append(pool)
                done, held = future.result()
                if held:
                    _HELD[pool] = [self._folder, *self._places], merged([_HELD.get(pool, ([], {}))[1], held])
                ended.append((task, done))
        return ended

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1][1].shutdown(wait=True, kill_workers=True)


def _new_pool() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        1, timeout=IDLE_SECONDS, initializer=_prepare_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )
