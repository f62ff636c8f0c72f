"""`mse.run`."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import joblib

from mse.batch.folder import claim
from mse.batch.progress import compile_notice, progress_bar
from mse.batch.tasks import plan, run_task
from mse.errors import InputError
from mse.experiment.experiment import Experiment, read_experiment
from mse.experiment.studies import Source
from mse.loop.simulation import Simulation
from mse.results.outputs import write_outputs
from mse.results.results import Results, open_results
from mse.results.writer import results_writer
from procedures.caps import apply_cap


def run(
    experiment: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Run every scenario of an experiment.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        out: The folder for `scores.csv`, `results.nc` and the figures. Without it, results stay in memory.
        jobs: Worker processes. Default: one for each core. Results do not depend on it.
        settings: Dotted keys that override the experiment's in every scenario, as `--set` does.
        overwrite: Whether `out` may already hold other results, which are then replaced.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: Before anything is simulated, if any scenario is faulty.
    """
    if jobs is not None and (type(jobs) is not int or not 1 <= jobs <= 4096):
        raise InputError(f"--jobs {jobs!r} is not allowed. Give a whole number from 1 to 4096, or leave it out.")
    checked = read_experiment(experiment, settings)
    if out is None:
        with tempfile.TemporaryDirectory() as scratch:
            results = _simulate(checked, Path(scratch), jobs, progress)
            results.dataset.load().close()
            return Results(results.dataset, folder=None)
    results = _simulate(checked, claim(out, checked, overwrite), jobs, progress)
    write_outputs(results)
    return results


def _simulate(experiment: Experiment, folder: Path, jobs: int | None, progress: bool) -> Results:
    jobs = jobs or joblib.cpu_count()
    tasks = plan(experiment.scenarios, jobs)
    with compile_notice(progress):
        _load_kernels(experiment)
    workers = joblib.Parallel(n_jobs=min(jobs, len(tasks)), return_as="generator_unordered", batch_size=1)
    with results_writer(folder, experiment) as write, progress_bar(len(experiment.scenarios), progress) as advance:
        for summaries in workers(joblib.delayed(run_task)(task) for task in tasks):
            write(summaries)
            advance(len(summaries))
    return open_results(folder)


def _load_kernels(experiment: Experiment) -> None:
    """Compile here, once, so that the workers find the kernels in the cache."""
    population = Simulation(experiment.scenarios[0].world, range(2), frozenset()).population
    population.open_season()
    population.take_quota(population.biomass())
    population.numbers_at(0.5)
    apply_cap(population.biomass(), population.biomass(), 1.0, 1.0)
