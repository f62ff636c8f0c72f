"""`mse.run` and `mse.run_batch`."""

import errno
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from fishmse_common.compile_notice import compile_notice
from mse.analyses.description import evidence
from mse.analyses.study import Study, read_study, run_analyses
from mse.batch.cluster import Cluster
from mse.batch.earlier_results import check_replaceable, replacing_results
from mse.batch.execution import Executor
from mse.batch.fingerprints import fingerprints
from mse.batch.folder import PARTS, check_folder, locked, write_manifest
from mse.batch.store import Store
from mse.commands.findings import Findings
from mse.commands.load import Results, load
from mse.commands.planning import plan_batch
from mse.conditioning.conditioner import Conditioner
from mse.errors import InputError, RunError
from mse.experiment.studies import Source
from mse.results.analysis_tables import decode, encode
from mse.results.writer import FILE_NAME, write_results
from mse.views.folder import start_outputs, write_outputs
from mse.views.helper import Helper


def run(
    experiment: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Run every scenario of an experiment. A scenario that fails is listed in `Results.failures`, with a warning.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        out: The results folder. Work already stored there is reused. Without it, results stay in memory.
        jobs: Worker processes. Default: one for each core. Results do not depend on it.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        settings: Dotted keys that override the experiment's in every scenario, as `--set` does.
        overwrite: Whether `out` may hold other results, which are then replaced.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: Before anything is simulated, if any scenario is faulty.
        RunError: If the disk fills or the cluster is lost. Finished work is kept in `out`.

    Example:
        ```python
        results = mse.run("demo", settings={"replicates": 200})
        results.ranking()
        ```
    """
    checked = read_study(experiment, settings)
    _warn_of_doubts(checked)
    if out is not None:
        [results] = run_checked([(checked, Path(out))], jobs, scheduler, overwrite, progress)
    else:
        with _executor(jobs, scheduler, progress) as executor, tempfile.TemporaryDirectory() as scratch:
            _complete(checked, Path(scratch), executor, keep_earlier=False)
            results = load(scratch)
            results.dataset.load().close()
        results.folder = None
    _warn_of_failures(results)
    return results


def run_batch(
    experiments: Source | Sequence[Source],
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> list[Results]:
    """Check several experiments, and then run each into a folder of its own.

    Args:
        experiments: Files, folders of them, or shipped studies.
        out: The folder that holds a results folder for each. Default: `results`.
        jobs: As for `mse.run`.
        scheduler: As for `mse.run`.
        settings: As for `mse.run`.
        overwrite: As for `mse.run`.
        progress: As for `mse.run`.

    Example:
        ```python
        first, second = mse.run_batch(["north.toml", "south.toml"], out="results")
        ```
    """
    sources = [experiments] if isinstance(experiments, str | os.PathLike | Mapping) else experiments
    planned = plan_batch(sources, None if out is None else Path(out), settings)
    for checked, _ in planned:
        _warn_of_doubts(checked)
    batch = list(run_checked(planned, jobs, scheduler, overwrite, progress))
    for results in batch:
        _warn_of_failures(results)
    return batch


def findings_of(
    study: Study, *, jobs: int | None = None, scheduler: str | None = None, progress: bool = False
) -> dict[str, Findings]:
    """Run an experiment's analyses alone, and keep nothing else."""
    with (
        _executor(jobs, scheduler, progress) as executor,
        tempfile.TemporaryDirectory() as scratch,
        closing(Store(Path(scratch))) as store,
    ):
        stored = run_analyses(study, executor, store, {}).tables
    analyses = {name: Findings(name, decode(tables)) for name, tables in stored.items()}
    _warn_of_failed_analyses(analyses)
    return analyses


def run_checked(
    planned: Sequence[tuple[Study, Path]],
    jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: bool,
    announce: Callable[[Results], None] = lambda results: None,
    helper: Helper | None = None,
) -> Iterator[Results]:
    """Check every folder, and then run each experiment into its own. `announce` comes before any other output."""
    for study, folder in planned:
        check_folder(folder, study.experiment, overwrite)
        if not overwrite:
            check_replaceable(folder)
    with _executor(jobs, scheduler, progress) as executor:
        for study, folder in planned:
            experiment = study.experiment
            if progress and len(planned) > 1:
                print(f"Running {experiment.document.label}", file=sys.stderr)
            try:
                with locked(folder):
                    check_folder(folder, experiment, overwrite)
                    write_manifest(folder, experiment)
                    _complete(study, folder, executor, keep_earlier=not overwrite)
                    started = start_outputs(folder, helper) if helper else None
                    results = load(folder)
                    announce(results)
                    write_outputs(results, started)
            except OSError as error:
                cause = os.strerror(error.errno) if error.errno else error
                held = isinstance(error, PermissionError) and (error.filename2 or error.filename)
                way_out = f" Close any program that has {held} open, or check its permissions." if held else ""
                raise RunError(f"The run into {folder} had to stop: {cause}.{way_out}") from error
            yield results


@contextmanager
def _executor(jobs: int | None, scheduler: str | None, progress: bool) -> Iterator[Executor]:
    if scheduler is None:
        with compile_notice(progress):
            yield Executor(jobs, None, progress)
    elif jobs is not None:
        raise InputError("--jobs and --scheduler cannot be used together: a cluster has its own workers. Drop one.")
    else:
        with compile_notice(progress), closing(Cluster(scheduler)) as cluster:
            yield Executor(None, cluster, progress)


def _complete(study: Study, folder: Path, executor: Executor, keep_earlier: bool) -> None:
    """Run what the folder lacks, and write `results.nc`."""
    experiment = study.experiment
    executor.conditioner = Conditioner(folder, stores=True, progress=executor.progress)
    names = fingerprints(experiment.scenarios)
    with closing(Store(folder / PARTS, folder / FILE_NAME)) as store:
        failures = executor.execute(dict(zip(names, experiment.scenarios, strict=True)), store)
        analyses, used, tuned = run_analyses(study, executor, store, failures)
        flags = []
        if tables := evidence.evidence_of(experiment.scenarios, executor.conditioner):
            analyses = {evidence.NAME: encode(tables)} | analyses
            flags = evidence.by_scenario(evidence.poor_fits(tables), tables[evidence.NAME]["scenario"].nunique())
        needed = (
            sum(
                store.dtype_of(name).itemsize + 2000 for name in (*names, *(tuned[1] if tuned else ())) if name in store
            )
            + 1_000_000
        )
        needed += sum(map(len, analyses.values()))
        if shutil.disk_usage(folder).free < needed:  # HDF5 does not fail gracefully.
            raise OSError(errno.ENOSPC, "")
        with replacing_results(folder, keep_earlier, executor.progress) as partial:
            layouts = write_results(partial, experiment, names, store, failures, analyses, flags, tuned)
            files = store.add_results(partial, layouts, {*names, *used})
        store.keep_only(files)
        executor.conditioner.drop_unused()


def _warn_of_doubts(study: Study) -> None:
    for note in study.experiment.notes:
        warnings.warn(note, stacklevel=3)


def _warn_of_failures(results: Results) -> None:
    if len(failures := results.failures):
        warnings.warn(
            f"{len(failures)} of {len(results.scenarios)} scenarios failed; see Results.failures. "
            f"Scenario {failures.index[0]}: {failures['failure'].iloc[0]}",
            RuntimeWarning,
            stacklevel=3,
        )
    _warn_of_failed_analyses(results.analyses)


def _warn_of_failed_analyses(analyses: Mapping[str, Findings]) -> None:
    for name, findings in analyses.items():
        if findings._failures is not None:
            message = f"Some runs of [{name}] failed; see its table {name}-failures. {findings._failures['failure'][0]}"
            warnings.warn(message, RuntimeWarning, stacklevel=5)
