"""Working through scenarios: the one path from scenarios to stored summaries, wherever the tasks run."""

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self
from uuid import uuid4

from fishmse_common.user_code.reads import Reads
from fishmse_common.user_code.source import SourceFunction
from mse.batch.planner import Planner
from mse.batch.precompile import load_kernels
from mse.batch.store import Store
from mse.batch.tasks import Outcome, Task, as_records
from mse.batch.user_code import code_in
from mse.batch.workers import Done, LocalWorkers, ThisProcess, Workers
from mse.conditioning.conditioner import Conditioner
from mse.errors import InputError
from mse.loop.scenario import Scenario
from mse.loop.scores import summarise
from mse.loop.simulation import SharedWork
from mse.terminal.progress import progress_display

ATTEMPTS = 2
WORTH_WORKERS = 3.0  # Seconds of work below which starting processes costs more than it saves.
DIED = "The worker process died while running this scenario, each time it was tried. It may have run out of memory."


@dataclass
class Executor:
    """Runs scenarios on a cluster if one is given, and otherwise on this machine."""

    jobs: int | None = None
    cluster: Workers | None = None
    progress: bool = False
    rates: dict[str, float] = field(default_factory=dict)
    """The speeds measured so far, which spare later calls their trials."""
    seconds_asked: float = 0.0
    """The work of all calls so far. Many small ones add up to be worth workers."""
    conditioner: Conditioner = field(default_factory=Conditioner)
    _shared: SharedWork = field(default_factory=SharedWork)
    _run: str = field(default_factory=lambda: uuid4().hex)

    def __post_init__(self) -> None:
        if self.jobs is not None and (type(self.jobs) is not int or not 1 <= self.jobs <= 4096):
            raise InputError(
                f"--jobs {self.jobs!r} is not allowed. Give a whole number from 1 to 4096, or leave it out."
            )

    def execute(self, scenarios: Mapping[str, Scenario], store: Store, quietly: bool = False) -> dict[str, str]:
        """Add to the store those scenarios, given by fingerprint, that it lacks. Returns the cause of each failure."""
        for name, scenario in scenarios.items():
            store.drop_if_from_elsewhere(name, partial(_place, scenario))
        wanted = {name: scenario for name, scenario in scenarios.items() if name not in store}
        for name in wanted:
            _join_if_whole(name, wanted[name], store)
        wanted = {name: scenario for name, scenario in wanted.items() if name not in store}
        wanted = {name: scenario.with_worlds(self.conditioner.conditioned) for name, scenario in wanted.items()}
        planner, failures = Planner(wanted, store, self.rates), dict[str, str]()
        workers = self.cluster or self._local_workers(wanted, planner)
        running, done = 0, len(scenarios) - len(wanted)

        def start_tasks() -> int:
            started = 0
            while running + started < workers.room and (task := planner.next_task(workers.size)):
                workers.start(task)
                started += 1
            return started

        try:
            with progress_display(len(scenarios), done, self.progress and not quietly) as show, _Keeper(store) as keep:
                while running := running + start_tasks():
                    ended = [(task, result or _after_death(task, planner)) for task, result in workers.finished()]
                    running -= len(ended)
                    outcomes = [(task, *result) for task, result in ended if result is not None]
                    for task, outcome, _ in outcomes:
                        planner.finished(task, outcome)
                    running += start_tasks()  # Before the disk is written, so that no worker waits for it.
                    for task, outcome, reads in outcomes:
                        done += keep(task, outcome, reads) + len(outcome.failures.keys() - failures.keys())
                        failures = outcome.failures | failures
                    left = planner.seconds_left()
                    show(done, len(failures), None if left is None else left / workers.size, workers.waiting_for)
        finally:
            if workers is not self.cluster:
                workers.close()
        return failures

    def _local_workers(self, scenarios: Mapping[str, Scenario], planner: Planner) -> Workers:
        """Code from a file always runs in a worker, which it could crash."""
        if not self.rates:
            load_kernels(scenarios.values())
        from_file = any(isinstance(code, SourceFunction) for code in code_in(scenarios.values()))
        seconds = planner.seconds_left()
        self.seconds_asked += WORTH_WORKERS if seconds is None else seconds
        small = self.jobs is None and self.seconds_asked < WORTH_WORKERS
        if not from_file and (small or self.jobs == 1):
            return ThisProcess(self._shared)
        return LocalWorkers(self.jobs, self._run)


def _after_death(task: Task, planner: Planner) -> Done | None:
    """The worker may have been killed from outside, so try each scenario alone before blaming it."""
    if len(task.scenarios) > 1:
        planner.again.extend(replace(task, scenarios={name: each}) for name, each in task.scenarios.items())
    elif task.attempt < ATTEMPTS:
        planner.again.append(replace(task, attempt=task.attempt + 1))
    else:
        return Done(Outcome(failures=dict.fromkeys(task.scenarios, DIED)), {})
    return None


def _place(scenario: Scenario) -> str:
    """Where its code runs. The same code would read other files from elsewhere, as in a copy of the project."""
    return repr([str(Path.cwd()), *(code.folder for code in code_in([scenario]) if isinstance(code, SourceFunction))])


class _Keeper:
    """Stores outcomes. Summaries are hashed and written by a thread, one lot at a time, while the next task runs."""

    def __init__(self, store: Store) -> None:
        self._store, self._thread = store, ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self._thread:
            self._wait()

    def _wait(self) -> None:
        writing, self._writing = self._writing, None
        if writing:
            writing.result()

    def __call__(self, task: Task, outcome: Outcome, reads: Reads) -> int:
        """Store an outcome, and count the scenarios that it finishes."""
        self._wait()
        for name, scenario in task.scenarios.items() if reads else ():
            self._store.note_reads(name, reads, _place(scenario))
        for records in outcome.records:
            self._wait()
            self._writing = self._thread.submit(self._store.add, records)
        if outcome.piece is None or task.replicates is None:
            return sum(map(len, outcome.records))
        [(name, scenario)] = task.scenarios.items()
        self._store.add_piece(name, task.replicates, outcome.piece)
        return _join_if_whole(name, scenario, self._store)


def _join_if_whole(name: str, scenario: Scenario, store: Store) -> bool:
    whole = not store.gaps(name, scenario.world.replicates)
    if whole:
        store.add(*as_records({name: summarise(scenario, store.joined(name))}))
    return whole
