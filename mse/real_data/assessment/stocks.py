"""Fitting a method, or all that the data allow, to each stock in the files."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fishmse_common.user_code.source import CodeError
from mse.experiment.document import frozen
from mse.experiment.own_parts import data_files
from mse.experiment.problems import SettingError
from mse.experiment.schema import as_toml
from mse.real_data.assessment.fit import Fit, fit_stock
from mse.real_data.assessment.keys import Plan, SettingsFile, merge, plan_for, share_out
from mse.real_data.sources import Source, placed, source_names
from procedures.data import Data
from procedures.estimators.registry import METHODS
from procedures.settings import ProcedureError
from procedures.tables.stock_files import Reading, StockFiles

AUTO = "auto"
WORTH_WORKERS = 4.0  # Seconds of fitting below which starting processes costs more than it saves.


Work = Fit | tuple[Plan, Reading]
"""A stock that is ready to fit, or one that has already failed."""


def nothing_fitted(paths: Sequence[Source], fits: Sequence[Fit]) -> str:
    stock = fits[0].stock
    own = [fit for fit in fits if fit.stock == stock]
    counts = Counter(fit.failure for fit in own)
    if len(counts) > 1:
        common, count = counts.most_common(1)[0]
        if count > len(own) / 2 and any(name.name in common for name in source_names(paths)):
            return placed(f"{common}.", paths, stock)  # A fault in a file, which a few methods read another way.
        causes = "".join(f"\n  {fit.method}: {fit.failure.removeprefix(fit.method + ' ')}." for fit in own)
        return placed("no method could be run.", paths, stock) + causes
    count = len({fit.stock for fit in fits}) - 1
    return placed(f"{fits[0].failure}.", paths, stock) + f" The other {count} stocks failed too." * bool(count)


def prepare(
    method: str | Callable[..., Any],
    paths: Sequence[Source],
    settings: Mapping[str, Any],
    file: SettingsFile,
    stock: str | None,
) -> list[Work]:
    if method == AUTO:
        layers, kinds, from_name = share_out(file.shared, settings), dict(METHODS), dict[str, Any]()
    else:
        label = method if isinstance(method, str) else as_toml(method)
        try:
            files = data_files(frozen(file.shared | dict(settings)), method, (), Path())
            kind, from_name = METHODS.find(method, Path(), files)
        except ProcedureError as error:
            raise ProcedureError(f'"{label}": {error}, {AUTO}') from None
        except CodeError as error:
            raise ProcedureError(f'"{label}": {error}') from None
        layers, kinds = {label: [file.shared, dict(settings)]}, {label: kind}
    for name, own in layers.items():
        options = (
            merge(kinds[name], name, *own)[1] if file.rows else plan_for(kinds[name], name, from_name, *own).options
        )
    stock_files = StockFiles(paths, options) if paths else None
    work: list[Work] = []
    for each in _stocks(stock_files, paths, file, stock):
        for name, own in layers.items():
            try:
                plan = plan_for(kinds[name], name, from_name, file.row_keys(kinds[name], each), *own)
                work.append((plan, stock_files.read(each, plan.options) if stock_files else _no_data(plan, each)))
            except (SettingError, ProcedureError) as error:
                row = file.rows.get(each)
                place = f"{file.path}, row {row[0].row_numbers[0]}: " if row and isinstance(error, SettingError) else ""
                work.append(Fit(each, name, failure=f"{place}{error}"))
    return work


def _stocks(
    stock_files: StockFiles | None, paths: Sequence[Source], file: SettingsFile, stock: str | None
) -> list[str]:
    if stock_files is None:
        return [stock] if stock else list(file.rows) or ["stock"]
    if stock is not None:
        return [stock_files.find(stock)]
    if file.rows and stock_files.stocks:
        return list(file.rows)
    return stock_files.stocks or [next(iter(file.rows)) if len(file.rows) == 1 else source_names(paths)[0].stem]


def _no_data(plan: Plan, stock: str) -> Reading:
    if needed := [source for source in plan.method.needs() if source != "life_history"]:
        raise ProcedureError(f"{plan.name} needs {needed[0]} data. Name at least one data file")
    return Reading(Data(replicates=1, year=1, advice_year=2), [], stock)


def fit_all(work: list[Work], jobs: int | None) -> list[Fit]:
    """The first two are fitted here: that compiles the kernels once, and shows whether workers are worth starting."""
    done: dict[int, Fit] = {place: item for place, item in enumerate(work) if isinstance(item, Fit)}
    ready = [(place, item) for place, item in enumerate(work) if not isinstance(item, Fit)]
    seconds = 0.0
    for place, item in ready[:2]:
        start = time.perf_counter()
        done[place] = fit_stock(*item)
        seconds = time.perf_counter() - start
    if not (rest := ready[2:]):
        return [done[place] for place in range(len(work))]
    import joblib  # It is slow to import.

    workers = jobs or (joblib.cpu_count() if seconds * len(rest) > WORTH_WORKERS else 1)
    fits = joblib.Parallel(n_jobs=max(min(workers, len(rest)), 1))(joblib.delayed(fit_stock)(*item) for _, item in rest)
    done |= dict(zip((place for place, _ in rest), fits, strict=True))
    return [done[place] for place in range(len(work))]
