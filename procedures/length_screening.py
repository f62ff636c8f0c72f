"""Checks of real lengths before any method sees them: their unit, thin years, and fish far beyond Linf."""

from dataclasses import dataclass, field, replace

import numpy as np

from procedures.data import Composition, Data
from procedures.settings import ProcedureError

FEWEST_FISH, FEW_FISH, FEWEST_CLASSES = 20, 100, 3
FAR_BEYOND = 1.5
"""Times Linf: five SDs above it at the usual CV of length."""
_STRAYS, _MANY_BEYOND = 0.01, 0.1


@dataclass
class Screening:
    """The data that are fit for use, with what was done to them and what looks wrong."""

    data: Data
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def rescaled(data: Data, factor: float, unit: str) -> Data:
    """The data with every length multiplied by a factor, and so in another unit."""
    lengths, means = data.lengths, data.mean_lengths
    if lengths is not None:
        edges, labels = (np.round(each * factor, 9) for each in (lengths.edges, lengths.labels))
        plus_from = None if lengths.plus_from is None else np.round(lengths.plus_from * factor, 9)
        lengths = replace(lengths, edges=edges, labels=labels, unit=unit, plus_from=plus_from)
    if means is not None:
        cutoff = None if means.cutoff is None else np.round(means.cutoff * factor, 9)
        means = replace(means, values=means.values * factor, cutoff=cutoff)
    return replace(data, lengths=lengths, mean_lengths=means, length_unit=unit)


def screen_lengths(data: Data) -> Screening:
    """Screen a batch of one. Raises `ProcedureError` where the meaning is not clear."""
    screening = Screening(data)
    linf = None if data.life_history.linf is None else float(data.life_history.linf[0])
    if linf is not None and (data.lengths is not None or data.mean_lengths is not None):
        _match_unit(screening, linf)
    if (lengths := screening.data.lengths) is not None:
        if linf is not None:
            lengths = _without_strays(lengths, linf, screening)
        screening.data = replace(screening.data, lengths=_without_thin_years(lengths, screening))
    return screening


def unit_of_linf(data: Data) -> str | None:
    """The unit of the assumed lengths: that of the data, unless Linf shows otherwise. None if it fits neither."""
    assert data.life_history.linf is not None
    screening = Screening(data)
    try:
        _match_unit(screening, float(data.life_history.linf[0]))
    except ProcedureError:
        return None
    return screening.data.length_unit


def _large_length(data: Data) -> float:
    """The length that 95% of fish stay under, or else the largest mean length."""
    if data.lengths is None:
        assert data.mean_lengths is not None
        return float(np.nanmax(data.mean_lengths.values))
    pooled = np.nansum(data.lengths.values[0], axis=0).cumsum()
    return float(data.lengths.midpoints[np.searchsorted(pooled, 0.95 * pooled[-1])])


def _match_unit(screening: Screening, linf: float) -> None:
    data, large = screening.data, _large_length(screening.data)
    unit = data.lengths.unit if data.lengths else None
    if 2.5 < large / linf <= 13 and unit != "cm":
        factor, theirs, ours = 0.1, "mm", "cm"
    elif 0.025 < large / linf <= 0.13 and unit == "cm":
        factor, theirs, ours = 10.0, "cm", "mm"
    elif 0.13 < large / linf <= 2.5:
        return
    else:
        raise ProcedureError(
            f"linf = {linf:g} does not fit catches whose large fish measure {large:.4g}{f' {unit}' if unit else ''}. "
            "Give linf in the unit of the lengths, or set length_unit and convert_lengths_to"
        )
    screening.data = rescaled(data, factor, ours)
    screening.notes.append(
        f"Large fish measure {large:.4g} and linf is {linf:g}, so lengths were taken as {theirs} and converted to "
        f"{ours}. Every setting and result is in {ours}."
    )


def _without_strays(lengths: Composition, linf: float, screening: Screening) -> Composition:
    pooled = np.nansum(lengths.values[0], axis=0)
    far = lengths.edges[:-1] >= FAR_BEYOND * linf
    if (share := pooled[far].sum() / pooled.sum()) > _STRAYS:
        raise ProcedureError(
            f"{share:.0%} of the fish are over {FAR_BEYOND:g} times linf = {linf:g}, up to "
            f"{lengths.labels[pooled > 0][-1]:g}. Check linf, the unit, and that the file holds one species"
        )
    if share > 0:
        screening.notes.append(
            f"{100 * share:.2g}% of the fish, up to {lengths.labels[pooled > 0][-1]:g}, are over {FAR_BEYOND:g} times "
            "linf and were left out. Check them."
        )
        kept, samples = int((~far).sum()), lengths.samples
        lengths = replace(
            lengths,
            values=lengths.values[:, :, :kept],
            edges=lengths.edges[: kept + 1],
            labels=lengths.labels[:kept],
            sample_size=lengths.sample_size - np.nansum(lengths.values[:, :, kept:], axis=2),
            weights=None if lengths.weights is None else lengths.weights[:, :, :kept],
            samples=samples and replace(samples, values=samples.values[:, :kept]),
            parts=None if lengths.parts is None else lengths.parts[:, :, :kept],
            listed=None if lengths.listed is None else lengths.listed[:, :, :kept],
        )
    if (beyond := pooled[: len(lengths.labels)][lengths.edges[:-1] >= linf].sum() / pooled.sum()) > _MANY_BEYOND:
        screening.doubts.append(
            f"{beyond:.0%} of the fish are longer than linf = {linf:g}. If linf is too low, fishing looks too light."
        )
    return lengths


def _without_thin_years(lengths: Composition, screening: Screening) -> Composition:
    classes, fish = (lengths.values[0] > 0).sum(axis=1), lengths.sample_size[0]
    thin = (classes > 0) & ((classes < FEWEST_CLASSES) | (fish < FEWEST_FISH))
    usable = (classes > 0) & ~thin
    floor = f"{FEWEST_FISH} fish in {FEWEST_CLASSES} classes"
    if not usable.any():
        raise ProcedureError(
            f"there are too few fish: no year has {floor}. Pool years or measure more, "
            "or set counts=raised if the numbers are shares"
        )
    for years, text in (
        (classes == 0, "There are no fish in {}."),
        (thin, f"Left out, with under {floor}: {{}}."),
        (usable & (fish < FEW_FISH), f"Under {FEW_FISH} fish were measured in {{}}."),
    ):
        if years.any():
            screening.notes.append(text.format(", ".join(map(str, lengths.years[years]))))
    if fish[usable][-1] < FEW_FISH:
        screening.doubts.append(f"The newest sample holds only {fish[usable][-1]:.0f} fish.")
    samples = lengths.samples and lengths.samples.within(lengths.years[usable])
    return replace(lengths, values=np.where(usable[None, :, None], lengths.values, np.nan), samples=samples)
