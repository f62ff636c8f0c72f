"""Tasks: what a worker is given, and what it does. Local and cluster workers run this same code."""

import math
import time
import traceback
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from fishmse_common import PACKAGES
from mse.errors import RunError
from mse.loop.memory import keep_freed_memory
from mse.loop.scenario import Scenario
from mse.loop.scores import Summary, summarise
from mse.loop.simulation import SharedWork, simulate
from mse.loop.trajectories import Trajectories
from mse.loop.variants import simulate_variants, variant_groups
from mse.version import engine_version

_LIBRARIES = tuple(str(Path(__file__).parents[2] / name) for name in PACKAGES)


@dataclass(frozen=True)
class Task:
    """Whole scenarios by fingerprint; or some replicates of one; or a trial that only times one."""

    scenarios: dict[str, Scenario]
    replicates: range | None = None
    trial: bool = False
    attempt: int = 1
    engine: str = field(default_factory=engine_version)


@dataclass
class Outcome:
    """What came of a task."""

    records: list[NDArray[np.void]] = field(default_factory=list)
    """The summaries of whole scenarios."""
    piece: Trajectories | None = None
    failures: dict[str, str] = field(default_factory=dict)
    seconds: float = 0.0
    replicate_years: int = 0
    """The work that took those seconds."""
    shortest: float = math.inf
    """The least that one simulation took."""


def run_task(task: Task, shared: SharedWork) -> Outcome:
    """Simulate, and reduce whole scenarios to scores on the spot. An error costs only its own scenario."""
    if task.engine != engine_version():
        raise RunError(f"A worker runs {engine_version()}, and this run {task.engine}. Install the same on both.")
    keep_freed_memory()
    outcome, summaries = Outcome(), {}
    known: dict[str, Any] = {}
    groups = deque(variant_groups(task.scenarios))
    while groups:
        group = groups.popleft()
        (fingerprint, scenario), *others = group.items()
        try:
            if task.trial:
                return _time(scenario, shared)
            with _timed(outcome, scenario, len(task.replicates or range(scenario.world.replicates)) * len(group)):
                if task.replicates is not None:
                    outcome.piece = simulate(scenario, task.replicates, shared)
                    continue
                runs = simulate_variants([*group.values()], shared) if others else [simulate(scenario, None, shared)]
                for (name, each), run in zip(group.items(), runs, strict=True):
                    summaries[name] = summarise(each, run, known)
        except (Exception, SystemExit) as error:
            if others:
                groups.extendleft({name: each} for name, each in group.items())
            else:
                outcome.failures[fingerprint] = describe_failure(error)
    outcome.records = as_records(summaries)
    return outcome


@contextmanager
def _timed(outcome: Outcome, scenario: Scenario, replicates: int) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds = time.perf_counter() - start
    outcome.seconds, outcome.shortest = outcome.seconds + seconds, min(outcome.shortest, seconds)
    outcome.replicate_years += replicates * scenario.world.projection_years


def _time(scenario: Scenario, shared: SharedWork) -> Outcome:
    """Time two replicates; again if loading code may have taken most of that; and more if they are quick."""
    shortest = math.inf
    for count, enough in ((2, 4.0), (2, 0.05), (64, 0.0)):
        outcome, replicates = Outcome(), range(min(count, scenario.world.replicates))
        with event.install_recorder("numba:compile") as compiled, _timed(outcome, scenario, len(replicates)):
            simulate(scenario, replicates, shared)
        shortest = outcome.shortest = min(shortest, outcome.shortest)
        if outcome.seconds > enough and not compiled.buffer:
            break
    return outcome


def describe_failure(error: BaseException) -> str:
    """The error in one line, with the place in the user's own code where there is one."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES) and "-packages" not in frame.filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return " ".join(f"{type(error).__name__}: {error}".split())[:1000].encode(errors="replace").decode() + place


def as_records(summaries: Mapping[str, Summary]) -> list[NDArray[np.void]]:
    """Summaries by fingerprint as structured arrays, one for each layout: these are cheap to send and to store."""
    rows: dict[tuple[Any, ...], list[tuple[Any, ...]]] = {}
    for fingerprint, summary in summaries.items():
        layout = tuple((name, values.dtype, values.shape) for name, values in summary.items())
        rows.setdefault(layout, []).append((fingerprint, *summary.values()))
    return [np.array(group, dtype=[("fingerprint", "S32"), *layout]) for layout, group in rows.items()]
