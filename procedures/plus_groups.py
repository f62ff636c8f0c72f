"""Plus groups: classes such as 42+, which also hold every larger or older fish.

A method fits one as an open class (`folded`), leaves it out (`closed_classes`), or shares its fish among the lengths
that they may have (`spread`).
"""

from dataclasses import replace

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Composition
from procedures.settings import Mask, ProcedureError, Years
from procedures.tables.years import spans

SLIGHT = 0.01
"""The share of a year's fish up to which a plus group that cannot be allowed for may stand as an ordinary class."""
_NEAR_PEAK = 0.8


def plus_classes(held: Composition) -> Years:
    """The place of each year's plus group, [year]. Where there is none, or it is empty, the number of classes."""
    count = len(held.labels)
    if held.plus_from is None:
        return np.full(held.values.shape[1], count)
    places = np.searchsorted(held.edges, np.nan_to_num(held.plus_from, nan=np.inf) * (1 + 1e-9), side="right") - 1
    filled = ((held.values > 0) & (np.arange(count) >= places[:, None])).any(axis=(0, 2))
    return np.where(filled, np.maximum(places, 0), count)


def closed_classes(held: Composition) -> Mask:
    """The classes below each year's plus group, [year, class]."""
    return np.arange(len(held.labels)) < plus_classes(held)[:, None]


def has_plus_group(held: Composition) -> bool:
    """Whether any year has one that holds fish."""
    return held.plus_from is not None and not closed_classes(held).all()


def plus_shares(held: Composition) -> Array:
    """The share of the first replicate's fish in each year's plus group, [year]."""
    numbers = np.nan_to_num(held.values[0])
    return (numbers * ~closed_classes(held)).sum(axis=1) / np.maximum(numbers.sum(axis=1), 1e-300)


def folded(numbers: Array, place: int) -> Array:
    """Numbers [..., class] with those of all later classes moved into one. The shape is kept."""
    if place >= numbers.shape[-1] - 1:
        return numbers
    moved = numbers * (np.arange(numbers.shape[-1]) < place)
    moved[..., place] = numbers[..., place:].sum(axis=-1)
    return moved


def described(held: Composition) -> str:
    """For a message: "the plus group 42+ (17% of the fish in 2023)"."""
    places, shares = plus_classes(held), plus_shares(held)
    has = places < len(held.labels)
    names = [f"{label:g}+" for label in np.unique(held.labels[places[has]])]
    share = f"{'up to ' * int(has.sum() > 1)}{100 * shares.max():.{2 + (shares.max() > 0.99)}g}%"
    return (
        f"the plus group{'s' * (len(names) > 1)} {', '.join(names)} ({share} of the fish in {spans(held.years[has])})"
    )


def plus_notes(held: Composition, done: str) -> list[str]:
    """Says what was done, if there is a plus group. `done` is a sentence with a gap for it."""
    return [done.format(described(held))] if has_plus_group(held) else []


def spread(lengths: Composition, linf: Array | None) -> Composition:
    """The lengths with each plus group shared among the classes from it up to Linf. `plus_from` is kept.

    In a steady state the fish above a fully selected length L number in proportion to (Linf − L)^(Z/K) (Beverton and
    Holt 1956). Each year's Z/K comes from those in its plus group, over all those past its fullest class.
    Raises `ProcedureError` if a plus group is more than slight and cannot be shared.
    """
    if not has_plus_group(lengths):
        return lengths
    count, width = len(lengths.labels), lengths.edges[1] - lengths.edges[0]
    added = 0 if linf is None else max(int(np.ceil((linf.max() - lengths.edges[-1]) / width - 1e-9)), 0)
    steps = width * np.arange(1, added + 1)
    edges, labels = (np.append(each, each[-1] + steps) for each in (lengths.edges, lengths.labels))
    padding = ((0, 0), (0, 0), (0, added))
    values, places = np.pad(lengths.values, padding), plus_classes(lengths)
    values[np.isnan(lengths.values).all(axis=2)] = np.nan
    for replicate, column in np.argwhere((places < count) & (lengths.values > 0).any(axis=2)):
        place = int(places[column])
        numbers = values[replicate, column] = folded(np.nan_to_num(values[replicate, column]), place)
        largest = None if linf is None else float(np.broadcast_to(linf, len(values))[replicate])
        if (tail := None if largest is None else _tail(numbers, edges, place, largest)) is not None:
            values[replicate, column, place:] = numbers[place] * tail
        elif numbers[place] > SLIGHT * numbers.sum():
            raise ProcedureError(
                f"{described(lengths)} hides the lengths of the large fish"
                + (
                    ", and only linf can tell them. Set linf, or give those fish in full classes"
                    if linf is None
                    else f", and in {lengths.years[column]} the numbers are still rising where it starts. "
                    "Give those fish in full classes, or leave that year out"
                )
            )
    return replace(
        lengths,
        values=values,
        edges=edges,
        labels=labels,
        weights=None if lengths.weights is None else np.pad(lengths.weights, padding, constant_values=np.nan),
        listed=None if lengths.listed is None else np.pad(lengths.listed, padding) | (values > 0),
        samples=None,
        parts=None,
    )


def spread_notes(lengths: Composition, linf: Array | None) -> list[str]:
    """Says what `spread` did."""
    if linf is None:
        return plus_notes(lengths, "With no linf, {} counts as an ordinary class, so its fish seem too small.")
    return plus_notes(
        lengths,
        "The fish in {} were shared among the lengths up to linf, at the mortality that the classes below show.",
    )


def _tail(numbers: Array, edges: Array, place: int, linf: float) -> Array | None:
    """The share of the plus group in each class from its own on. None if no class below it is fully selected."""
    room = np.maximum(linf - edges, 0)
    if room[place + 1] == 0:
        return np.eye(len(numbers) - place)[0]
    below = numbers[:place]
    if not below.any():
        return None
    if not below[(start := int(below.argmax()) + 1) :].any():  # On a flat top, the fullest class may be the last.
        start = int((below >= _NEAR_PEAK * below.max()).argmax()) + 1
        if np.count_nonzero(below[start:]) < 2:
            return None
    z_k = np.log(numbers[place] / numbers[start:].sum()) / np.log(room[place] / room[start]) if numbers[place] else 1
    return -np.diff((room[place:] / room[place]) ** z_k)
