"""`mse.assess`."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib

from mse.results.table_files import check_free
from mse.real_data.sources import File, Source, Sources, listed_sources, placed, source_names
from mse.commands.estimates import AUTO, Estimates, write_estimates
from mse.real_data.assessment.fit import Fit, fit_stock
from mse.real_data.assessment.keys import Plan, SettingsFile, merge, plan_for, share_out
from mse.terminal.progress import compile_notice
from mse.errors import InputError
from mse.experiment.problems import SettingError
from procedures.data import Data
from procedures.estimators.registry import METHODS
from procedures.settings import ProcedureError
from procedures.tables.reading import Reading, Shelf

WORTH_WORKERS = 4.0  # Seconds of fitting below which starting processes costs more than it saves.


def assess(
    method: str,
    files: Sources = (),
    *,
    settings: Mapping[str, Any] | None = None,
    settings_file: File | None = None,
    stock: str | None = None,
    out: File | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Estimates:
    """Fit a method to your own data. Of several stocks, one that fails is marked in `Estimates.status`.

    Args:
        method: Its name, as `mse list` shows it; or "auto" for every method that the data allow.
        files: CSV, TSV or xlsx files, or pandas tables. `life-history` and `per-recruit` need none.
        settings: The method's keys, the assumed life history, and options for reading the files.
        settings_file: The same as TOML, or the authors' table with a row for each stock. `settings` override it.
        stock: The stock to fit. Default: all of them, in parallel.
        out: The folder for `estimates.csv`, the other tables and the figures.
        jobs: Worker processes. Default: one for each core. Results do not depend on it.
        overwrite: Whether files already in `out` may be replaced.
        progress: Whether to say on standard error when code is being compiled.

    Raises:
        InputError: If the settings are faulty, or no stock can be fitted.
    """
    paths = listed_sources(files)
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs {jobs} is not allowed. Give 1 or more, or leave it out.")
    if out is not None:
        check_free(out, "estimates.csv", "assessment.png", overwrite=overwrite)
    try:
        work = _prepare(
            method, paths, settings or {}, SettingsFile(Path(settings_file) if settings_file else None), stock
        )
    except (SettingError, ProcedureError) as error:
        raise InputError(f"{error}.") from None
    with compile_notice(progress):
        fits = _fit_all(work, jobs)
    if not any(fit.assessment for fit in fits):
        raise InputError(_nothing_fitted(paths, fits))
    estimates = Estimates(fits, several_methods=method == AUTO)
    if out is not None:
        write_estimates(estimates, Path(out), overwrite)
    return estimates


Work = Fit | tuple[Plan, Reading]
"""A stock that is ready to fit, or one that has already failed."""


def _nothing_fitted(paths: Sequence[Source], fits: Sequence[Fit]) -> str:
    stock = fits[0].stock
    own = [fit for fit in fits if fit.stock == stock]
    if len({fit.failure for fit in own}) > 1:
        causes = "".join(f"\n  {fit.method}: {fit.failure.removeprefix(fit.method + ' ')}." for fit in own)
        return placed("no method could be run.", paths, stock) + causes
    count = len({fit.stock for fit in fits}) - 1
    return placed(f"{fits[0].failure}.", paths, stock) + f" The other {count} stocks failed too." * bool(count)


def _prepare(
    method: str, paths: Sequence[Source], settings: Mapping[str, Any], file: SettingsFile, stock: str | None
) -> list[Work]:
    if method == AUTO:
        layers = share_out(file.shared, settings)
    else:
        try:
            METHODS.find(method)
        except ProcedureError as error:
            raise ProcedureError(f'"{method}": {error}, {AUTO}') from None
        layers = {method: [file.shared, dict(settings)]}
    for name, own in layers.items():
        options = merge(METHODS[name], name, *own)[1] if file.rows else plan_for(METHODS[name], name, *own).options
    shelf = Shelf(paths, options) if paths else None
    work: list[Work] = []
    for each in _stocks(shelf, paths, file, stock):
        for name, own in layers.items():
            try:
                plan = plan_for(METHODS[name], name, file.row_keys(METHODS[name], each), *own)
                work.append((plan, shelf.read(each, plan.options) if shelf else _no_data(plan, each)))
            except (SettingError, ProcedureError) as error:
                row = file.rows.get(each)
                place = f"{file.path}, row {row[0].row_numbers[0]}: " if row and isinstance(error, SettingError) else ""
                work.append(Fit(each, name, failure=f"{place}{error}"))
    return work


def _stocks(shelf: Shelf | None, paths: Sequence[Source], file: SettingsFile, stock: str | None) -> list[str]:
    if shelf is None:
        return [stock] if stock else list(file.rows) or ["stock"]
    if stock is not None:
        return [shelf.find(stock)]
    if file.rows and shelf.stocks:
        return list(file.rows)
    return shelf.stocks or [next(iter(file.rows)) if len(file.rows) == 1 else source_names(paths)[0].stem]


def _no_data(plan: Plan, stock: str) -> Reading:
    if needed := [source for source in plan.method.needs() if source != "life_history"]:
        raise ProcedureError(f"{plan.name} needs {needed[0]} data. Name at least one data file")
    return Reading(Data(replicates=1, year=1, advice_year=2), [], stock)


def _fit_all(work: list[Work], jobs: int | None) -> list[Fit]:
    """The first two are fitted here: that compiles the kernels once, and shows whether workers are worth starting."""
    done: dict[int, Fit] = {place: item for place, item in enumerate(work) if isinstance(item, Fit)}
    ready = [(place, item) for place, item in enumerate(work) if not isinstance(item, Fit)]
    seconds = 0.0
    for place, item in ready[:2]:
        start = time.perf_counter()
        done[place] = fit_stock(*item)
        seconds = time.perf_counter() - start
    rest = ready[2:]
    workers = jobs or (joblib.cpu_count() if seconds * len(rest) > WORTH_WORKERS else 1)
    fits = joblib.Parallel(n_jobs=max(min(workers, len(rest)), 1))(joblib.delayed(fit_stock)(*item) for _, item in rest)
    done |= dict(zip((place for place, _ in rest), fits, strict=True))
    return [done[place] for place in range(len(work))]
