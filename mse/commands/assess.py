"""`mse.assess`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fishmse_common.compile_notice import compile_notice
from mse.commands.estimates import Estimates, write_estimates
from mse.errors import InputError
from mse.experiment.problems import SettingError
from mse.real_data.assessment.keys import SettingsFile
from mse.real_data.assessment.stocks import AUTO, fit_all, nothing_fitted, prepare
from mse.real_data.sources import File, Sources, listed_sources
from mse.results.table_files import check_free
from procedures.settings import ProcedureError


def assess(
    method: str | Callable[..., Any],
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
        method: A name from `mse list`, your own estimator, or "auto" for every method that the data allow.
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

    Example:
        ```python
        mse.assess("spict", "series.csv").table
        ```
    """
    paths = listed_sources(files)
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs {jobs} is not allowed. Give 1 or more, or leave it out.")
    if out is not None:
        check_free(out, "estimates.csv", "assessment.png", overwrite=overwrite)
    try:
        work = prepare(
            method, paths, settings or {}, SettingsFile(Path(settings_file) if settings_file else None), stock
        )
    except (SettingError, ProcedureError) as error:
        raise InputError(f"{error}.") from None
    with compile_notice(progress):
        fits = fit_all(work, jobs)
    if not any(fit.assessment for fit in fits):
        raise InputError(nothing_fitted(paths, fits))
    estimates = Estimates(fits, several_methods=method == AUTO)
    if out is not None:
        write_estimates(estimates, Path(out), overwrite)
    return estimates
