"""Running tasks on a Dask cluster. Workers need fishmse installed, and no shared disk."""

import math
import pickle
import time
from typing import Any

from mse.batch.tasks import Task
from mse.batch.user_code import sealed
from mse.batch.workers import Done, Finished, Workers, run_watched
from mse.errors import InputError, RunError
from mse.loop.simulation import SharedWork

CONNECT_SECONDS = 10
MOST_BYTES_QUEUED = 200_000_000


class Cluster(Workers):
    """The workers of a Dask scheduler. They may come and go during a run."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TimeoutError) as error:
            raise InputError(
                f"--scheduler {address} cannot be reached: {error}. Give the address that `dask scheduler` prints."
            ) from None
        self._address, self._running = address, dict[Any, Task]()
        self._threads, self._counted = 0, -math.inf
        self._task_bytes, self._patience = 1, 1.0

    @property
    def size(self) -> int:
        if time.monotonic() - self._counted > 2 and self._client.status == "running":
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return max(self._threads, 1)

    @property
    def room(self) -> int:
        """An adaptive cluster asks for a thread for every five seconds of work that it has been sent, and a task takes
        about one. So this backlog lets it grow several times over at each step. No thread waits on the network."""
        return max(self.size * 3 // 2 + 1, min(16 * self.size + 48, MOST_BYTES_QUEUED // self._task_bytes))

    @property
    def waiting_for(self) -> str | None:
        return None if self._threads else f"a worker to join the scheduler at {self._address}"

    def start(self, task: Task) -> None:
        parcel = _Sealed(task)
        self._task_bytes = len(parcel.content)
        self._running[self._client.submit(_run_sealed, parcel, pure=False)] = task

    def finished(self) -> Finished:
        from distributed import KilledWorker

        deadline = time.monotonic() + 1
        while not (done := [future for future in self._running if future.done()]) and time.monotonic() < deadline:
            time.sleep(0.01)
        if self._client.status != "running" or any(future.cancelled() for future in done):
            raise RunError(f"The scheduler at {self._address} was lost.")
        ended: Finished = []
        for future in done:
            try:
                ended.append((self._running[future], future.result(timeout=self._patience)))
            except KilledWorker:
                ended.append((self._running[future], None))
            except TimeoutError:  # Its result died with its worker, and Dask is working it out again.
                self._patience *= 2  # Or it is large, and the network slow.
                continue
            except ImportError as error:
                raise RunError(f"A worker lacks something that this run needs: {error}. Install it there.") from None
            del self._running[future]
        return ended

    def close(self) -> None:
        self._client.close()


class _Sealed:
    """A task as bytes. Dask would otherwise search inside it, and its scheduler would need the user's modules."""

    def __init__(self, task: Task) -> None:
        self.content = sealed(task, task.scenarios.values())


def _run_sealed(parcel: _Sealed) -> Done:
    return run_watched(pickle.loads(parcel.content), SharedWork())
