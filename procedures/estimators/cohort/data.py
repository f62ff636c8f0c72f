"""The catch at length as cohort analysis takes it: by sex, landed or discarded, and averaged over years."""

import numpy as np

from fishmse_common.settings import Array
from procedures.data import Composition
from procedures.settings import ProcedureError


def has_both_sexes(lengths: Composition) -> bool:
    """Whether there are males and females."""
    return lengths.parts is not None and bool(lengths.parts[0, :, :, :2].any(axis=(0, 1, 3)).all())


def split_catch(lengths: Composition, two_sexes: bool, notes: list[str]) -> Array:
    """[year, sex, landed or discarded, class], males first. Years that are not sampled hold zeros."""
    numbers = np.nan_to_num(lengths.values[0])
    if lengths.parts is None:
        catch = np.stack([numbers, 0 * numbers], axis=1)[:, None]
    else:
        catch = lengths.parts[0].transpose(0, 2, 3, 1) * numbers.any(axis=1)[:, None, None, None]
    if not catch[:, :, 0].any():
        raise ProcedureError("the lengths are all of discards. Add the landings, or remove catch_category")
    if not two_sexes:
        return catch.sum(axis=1, keepdims=True)
    if not has_both_sexes(lengths):
        raise ProcedureError(
            "the female keys need lengths of both sexes, in one file with a column sex that holds M and F. "
            "For one sex, remove them and give its traits as linf, k and m"
        )
    sexed, unsexed = catch[:, :2], catch[:, 2:]
    if unsexed.any():
        notes.append(f"{unsexed.sum() / catch.sum():.0%} of the catch has no sex, and took the ratio at its length.")
    by_sex = sexed.sum(axis=(0, 2), keepdims=True) + 1e-12 * sexed.max()
    return sexed + unsexed * by_sex / by_sex.sum(axis=1, keepdims=True)


def windows(catch: Array, span: int) -> dict[int, list[int]]:
    """The rows that are averaged for each sampled year, from the first with `span` years behind it."""
    sampled = np.flatnonzero(catch.any(axis=(1, 2, 3))).tolist()
    ends = [row for row in sampled if row >= min(sampled[0] + span - 1, sampled[-1])]
    return {end: [row for row in sampled if end - span < row <= end] for end in ends}


def with_plus_group(numbers: Array, edges: Array, linf: float, plus: int | None = None) -> tuple[Array, Array]:
    """Numbers [2, class] and lower edges, ending in an open class.

    That is the lowest of: the data's own at `plus`, that which holds Linf, and the first past the last fish.
    """
    last = min(int(np.flatnonzero(numbers.any(axis=0))[-1]) + 1, int((edges < linf * (1 - 1e-9)).sum()) - 1)
    last = max(last if plus is None else min(last, plus), 0)
    return np.column_stack([numbers[:, :last], numbers[:, last:].sum(axis=1)]), edges[: last + 1]
