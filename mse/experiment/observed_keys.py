"""The settings that follow from `[data]`, so that simulated data carry on as the real ones left off."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from mse.experiment.problems import SettingError, shown
from procedures.data import Composition, Data, Series
from procedures.plus_groups import has_plus_group, spread, spread_notes
from procedures.tables.years import cut, observed_years, trimmed

AnySeries = TypeVar("AnySeries", bound=Series)
ENDED_AFTER = 3
"""A further index that has missed so many years, and two of its own intervals, is no longer taken."""
_SERIES = {"catches": "catch", "efforts": "effort", "lengths": "length", "mean_lengths": "length", "ages": "age"}


def last_year_of(data: Data) -> int:
    """The year in which the history ends: the last with catch, or with none, with any observation."""
    return int(observed_years(data.catches)[-1]) if data.catches else data.year - 1


def agreed_years(data: Data, last: int) -> tuple[float, ...]:
    """The catches that the files hold for the years after the history; then their advice, up to the year to advise."""
    agreed: list[float] = []
    for series in filter(None, (data.catches, data.others.get("advice"))):
        known = dict(zip(series.years.tolist(), series.values[0].tolist(), strict=True))
        while (year := last + len(agreed) + 1) < data.advice_year and np.isfinite(known.get(year, np.nan)):
            agreed.append(known[year])
    return tuple(agreed)


def index_prefixes(data: Data) -> list[str]:
    """How the keys of each real index start."""
    return [
        f"observation.indices.{each.name}." if place else "observation.index_"
        for place, each in enumerate(data.indices)
    ]


def as_known(data: Data, written: Mapping[str, Any], first_advice: int, notes: list[str]) -> Data:
    """The data that the first advice has: within the keys' years, on their dates, and with nothing from after it."""

    def kept(series: AnySeries | None, name: str, start: str, last: int) -> AnySeries | None:
        if series is None:
            return None
        if series.years[-1] > last:
            notes.append(f"The {name} data after {last} are left out, as the first advice is for {first_advice}.")
        if isinstance(missing := written.get(f"{start}missing_years"), tuple):
            series = replace(series, values=np.where(np.isin(series.years, missing), np.nan, series.values))
        first = written.get(f"{start}first_year")
        return trimmed(series, first if isinstance(first, int) else None, last)

    data = replace(data, indices=tuple(replace(each, name=each.name.replace(".", "_")) for each in data.indices))
    indices = []
    for index, start in zip(data.indices, index_prefixes(data), strict=True):
        if isinstance(timing := written.get(f"{start}timing"), int | float):
            index = replace(index, timing=float(timing), timings=None)
        indices.append(kept(index, index.name, start, first_advice))
    own: dict[str, Any] = {
        name: kept(getattr(data, name), key, f"observation.{key}_", first_advice - 1) for name, key in _SERIES.items()
    }
    others = {
        name: cut(each, each.first_year, min(each.years[-1], first_advice - 1))
        for name, each in data.others.items()
        if each.first_year < first_advice
    }
    if (lengths := own["lengths"]) and isinstance(linf := _centre(written, "stock.linf"), int | float):
        own["lengths"] = _checked_lengths(lengths, linf, notes)
    return replace(data, indices=tuple(filter(None, indices)), others=others, **own)


def _centre(written: Mapping[str, Any], key: str) -> Any:
    return next(
        (written[name] for name in (key, f"{key}.median", f"{key}.mean", f"{key}.high") if name in written), None
    )


def _checked_lengths(lengths: Composition, linf: float, notes: list[str]) -> Composition:
    numbers = np.nansum(lengths.values[0], axis=0)
    if not 0.15 * linf < (mean := float(numbers @ lengths.midpoints / numbers.sum())) < 1.3 * linf:
        raise SettingError(
            f"stock.linf = {linf:g} does not suit the lengths in data.files, whose mean is {mean:.3g}. Give both in "
            "one unit: set data.length_unit to that of the files, and stock.length_unit to that of the keys"
        )
    if has_plus_group(lengths):
        notes += spread_notes(lengths, np.array([linf]))
    return spread(lengths, np.array([linf]))


def observed_defaults(data: Data, written: Mapping[str, Any], last: int) -> dict[str, Any]:
    """Dotted settings for a history that ends in `last`. What was never observed starts when management does."""
    defaults: dict[str, Any] = {}
    for index, start in zip(data.indices, index_prefixes(data), strict=True):
        defaults |= {start + key: value for key, value in _rhythm(index, last + 1, 1)}
        defaults |= {f"{start}timing": min(index.timing, 0.999), f"{start}first_year": 1}
    if not data.indices:
        defaults["observation.index_first_year"] = last + 1
    for start, series in (("effort", data.efforts), ("length", data.lengths or data.mean_lengths), ("age", data.ages)):
        if series is None:
            defaults[f"observation.{start}_first_year"] = last + 1
            continue
        rhythm = {key: value for key, value in _rhythm(series, last, 2) if start != "effort" or key == "lag"}
        defaults |= {f"observation.{start}_{key}": value for key, value in rhythm.items()}
        if isinstance(series, Composition) and np.isfinite(sizes := series.sample_size[0, -5:]).any():
            defaults[f"observation.{start}_samples"] = int(np.clip(np.nanmedian(sizes), 1, 100_000))
    if data.lengths:
        width = defaults["observation.length_class_width"] = float(data.lengths.edges[1] - data.lengths.edges[0])
        if (own := written.get("observation.length_class_width", width)) != width:
            raise SettingError(
                f"{shown('observation.length_class_width', own)} differs from the {width:g} of data.files. "
                "Remove it, or set data.class_width"
            )
    elif data.mean_lengths:
        defaults |= {"procedure.length_source": "mean_length", "observation.length_first_year": last + 1}
        cutoff = data.mean_lengths.cutoff
        defaults["observation.mean_length_cutoff"] = written.get("data.mean_length_cutoff", cutoff and float(cutoff[0]))
    return defaults


def _rhythm(series: Series, due: int, longest_lag: int) -> Iterator[tuple[str, int]]:
    """Its interval, if its last few gaps agree; and its lag, from how far short of `due` it ends."""
    years = observed_years(series)
    gaps = np.diff(years)[-3:]
    yield "interval", min(int(gaps[0]), 100) if len(gaps) > 1 and not np.ptp(gaps) else 1
    yield "lag", int(np.clip(due - years[-1], 0, longest_lag))


def ended_indices(data: Data, last: int) -> frozenset[str]:
    """The first index is always carried on, as rules follow it."""
    gaps = {each.name: (last - each.years[-1], dict(_rhythm(each, last, 0))["interval"]) for each in data.indices[1:]}
    return frozenset(name for name, (gap, interval) in gaps.items() if gap >= max(ENDED_AFTER, 2 * interval))
