"""Running tasks on a Dask cluster. Workers need fishmse installed, and no shared disk."""

import time
from typing import Any

import cloudpickle

from mse.batch.tasks import Outcome, Task, run_task
from mse.batch.workers import Finished, Workers
from mse.errors import InputError, RunError

CONNECT_SECONDS = 10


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
        self._threads, self._counted = 0, 0.0

    @property
    def size(self) -> int:
        """Half as many again as there are threads, so that none waits on the network."""
        if time.monotonic() - self._counted > 2 and self._client.status == "running":
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads + self._threads // 2 + 1

    def start(self, task: Task) -> None:
        self._running[self._client.submit(_run_sealed, _Sealed(task), pure=False)] = task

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
                ended.append((self._running[future], future.result(timeout=1)))
            except KilledWorker:
                ended.append((self._running[future], None))
            except TimeoutError:  # Its result died with its worker, and Dask is working it out again.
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
        self.content = cloudpickle.dumps(task)


def _run_sealed(sealed: _Sealed) -> Outcome:
    return run_task(cloudpickle.loads(sealed.content))
