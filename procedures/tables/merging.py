"""The series and compositions of several files, as one `Data`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from procedures.data import Composition, Data, Index, Series
from procedures.settings import Array, ProcedureError, Years
from procedures.tables import limits
from procedures.tables.cells import quoted
from procedures.tables.compositions import read_ages, read_lengths
from procedures.tables.names import key, plain_name
from procedures.tables.options import ReadOptions, listed
from procedures.tables.series import Yearly
from procedures.tables.tallies import Tally
from procedures.tables.years import by_year, observed_years, spans, trimmed

_WEIGHTS = re.compile(r"weight|weca|^wal|(?<![a-z])(wt|wgt)(?![a-z])", re.IGNORECASE)


def merge(
    yearly: dict[Path, Yearly], tallies: dict[str, list[Tally]], options: ReadOptions, files: str, notes: list[str]
) -> Data:
    """One replicate of data, within the years asked for. `files` names the files in messages."""
    named = _named(yearly)
    _catch_from_landings(named, notes)
    means = {path: found.mean_lengths for path, found in yearly.items() if found.mean_lengths}
    _refuse_several(list(means), "mean lengths")
    _refuse_several([tally.table.path for tally in tallies["ages"]], "ages")
    every = [*tallies["lengths"], *tallies["ages"]]
    if (undated := [tally for tally in every if not tally.dated]) and (yearly or len(undated) < len(every)):
        raise ProcedureError(
            f"{undated[0].table.path} names no years, but the other files do. Add them, or set first_year"
        )

    first, last = options.first_year, options.last_year
    catches = trimmed(named.pop("catch", None), first, last)
    efforts = trimmed(named.pop("effort", None), first, last)
    indices = [kept for index in _indices(yearly, options, files, notes) if (kept := trimmed(index, first, last))]
    lengths = trimmed(_lengths(tallies["lengths"], options), first, last)
    ages = trimmed(read_ages(tallies["ages"][0], options) if tallies["ages"] else None, first, last)
    mean_lengths = trimmed(next(iter(means.values()), None), first, last)
    observed = [series for series in (catches, *indices, lengths, ages, mean_lengths) if series]
    observed = observed or ([efforts] if efforts else [])
    if not observed:
        within = f" from {first or 'the start'} to {last or 'the end'}. Check first_year and last_year"
        raise ProcedureError(
            f"{files}: there are no values of catch, index, effort, lengths or ages"
            + (within if first or last else ". Name a column catch or index, or set catch_column or index_columns")
            + (f" (other columns: {quoted(named)})" if named else "")
        )
    year = max(int(series.years[-1]) for series in observed) + 1
    if efforts and efforts.years[-1] >= year:
        notes.append(f"Effort after {year - 1}, the last year of the other observations, was not used.")
    others = {name: trimmed(series, first, year if "advice" in name else year - 1) for name, series in named.items()}
    return Data(
        replicates=1,
        year=year,
        advice_year=year + 1,
        catches=catches,
        indices=tuple(indices),
        efforts=trimmed(efforts, first, year - 1),
        lengths=lengths,
        mean_lengths=mean_lengths,
        ages=ages,
        others={name: series for name, series in others.items() if series},
    )


def _refuse_several(paths: list[Path], what: str, way_out: str = "") -> None:
    if len(paths) > 1:
        raise ProcedureError(f"{paths[0]} and {paths[1]} both hold {what}. Give one of them, or join them{way_out}")


def _named(yearly: dict[Path, Yearly]) -> dict[str, Series]:
    """Files may share a series if they agree where they overlap."""
    named: dict[str, Series] = {}
    sources: dict[str, Path] = {}
    for path, found in yearly.items():
        for name, series in found.named.items():
            if name in named:
                years = np.union1d(named[name].years, series.years)
                if np.ptp(years) >= limits.YEAR_SPAN:
                    raise ProcedureError(f"{sources[name]} and {path} have {name} in {spans(years)}. Date them alike")
                before, after = _at(named[name], years), _at(series, years)
                differ = np.isfinite(before + after) & ~np.isclose(before, after, rtol=1e-9, atol=0)
                if differ.any() and name in ("catch", "effort", "landings", "discards", "advice"):
                    at = differ.argmax()
                    raise ProcedureError(
                        f"{name} in {years[at]} is {before[at]:g} in {sources[name]} but {after[at]:g} in {path}. "
                        "Keep that column in one file"
                    )
                if differ.any():
                    name = f"{plain_name(path.stem)}_{name}"
                else:
                    series = Series(values=by_year(years, np.fmax(before, after)), first_year=int(years[0]))
            named[name], sources[name] = series, path
    return named


def _at(series: Series, years: Years) -> Array:
    known = dict(zip(series.years.tolist(), series.values[0].tolist(), strict=True))
    return np.array([known.get(year, np.nan) for year in years.tolist()])


def _catch_from_landings(named: dict[str, Series], notes: list[str]) -> None:
    landings = trimmed(named.get("landings"), None, None)
    if landings is None or trimmed(named.get("catch"), None, None):
        return
    discards = _at(named["discards"], landings.years) if "discards" in named else np.full(len(landings.years), np.nan)
    named["catch"] = replace(landings, values=landings.values + np.nan_to_num(discards))
    if np.isnan(discards).all():
        notes.append("There is no catch column, so landings were taken as catch.")
        return
    lacking = np.intersect1d(observed_years(landings), landings.years[np.isnan(discards)])
    notes.append(
        "There is no catch column, so landings plus discards were taken as catch"
        + (f", and landings alone in {spans(lacking)}, which have no discards" if len(lacking) else "")
        + ". Set catch_column=landings to leave discards out."
    )


def _indices(yearly: dict[Path, Yearly], options: ReadOptions, files: str, notes: list[str]) -> list[Index]:
    indices: list[Index] = []
    for path, found in yearly.items():
        for index in filter(None, (trimmed(index, None, None) for index in found.indices)):
            namesakes = [other for other in indices if other.name == index.name]
            if any(_same(index, other) for other in namesakes):
                continue
            name = f"{plain_name(path.stem)}_{index.name}" if namesakes else index.name
            indices.append(replace(index, name=name))
    if wanted := [key(name) for name in listed(options.index_columns)]:
        indices.sort(
            key=lambda index: next(
                (at for at, name in enumerate(wanted) if key(index.name).startswith(name)), len(wanted)
            )
        )
    timing = options.index_timing
    if isinstance(timing, list) and len(timing) not in (1, len(indices)):
        raise ProcedureError(
            f"index_timing has {len(timing)} values, but there are {len(indices)} indices in {files} "
            f"({quoted(index.name for index in indices)}). Give one value, or one for each"
        )
    if timing is not None:
        shares = np.broadcast_to(timing, len(indices)).tolist()
        indices = [replace(index, timing=share) for index, share in zip(indices, shares, strict=True)]
    if len(indices) > 1:
        notes.append(
            f"The indices are {quoted(index.name for index in indices)}. Methods that take one use the first: "
            "set index_columns for another order."
        )
    return indices


def _same(one: Series, other: Series) -> bool:
    return one.first_year == other.first_year and np.array_equal(one.values, other.values, equal_nan=True)


def _lengths(tallies: list[Tally], options: ReadOptions) -> Composition | None:
    if options.weights_file:
        name = Path(options.weights_file).name
        weights = [tally for tally in tallies if tally.table.path.name == name]
        if len(weights) != 1 or len(tallies) < 2:
            raise ProcedureError(
                f'weights_file is "{options.weights_file}", but the files by length are '
                f"{quoted(tally.table.path.name for tally in tallies) or 'none'}. Give it beside a file of numbers"
            )
    else:
        weights = [tally for tally in tallies if not tally.raw and _WEIGHTS.search(tally.table.path.stem)]
        if len(weights) == len(tallies) == 1:
            tallies[0].table.notes.append("Its name suggests weights, but on its own it was read as numbers of fish.")
        if len(weights) != 1 or len(tallies) < 2:
            weights = []
    numbers = [tally for tally in tallies if not any(tally is other for other in weights)]
    _refuse_several([tally.table.path for tally in numbers], "lengths", ". If one holds mean weights, set weights_file")
    return read_lengths(numbers[0], options, next(iter(weights), None)) if numbers else None
