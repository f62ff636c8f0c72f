"""FLR's objects: the stocks and surveys in an R file, and the arrays in their slots."""

import math
from collections.abc import Iterator

from fishmse_common.settings import Array
from procedures.settings import ProcedureError
from procedures.tables.cells import quoted
from procedures.tables.r_objects import RValue

AGAIN = "Check it with validObject() in R, and save it again"
STOCK = frozenset({"stock.n", "harvest", "stock.wt"})
SURVEY = frozenset({"index", "index.q", "range"})
"""Slots by which an object is known, whatever class extends it."""


def objects_with(slots: frozenset[str], objects: list[tuple[str, RValue]]) -> dict[str, RValue]:
    """By their own names; by `list$name` where those repeat, and by place where they have none."""
    found = list(_within(slots, objects, ()))
    names = [route[-1] or "".join(each.attribute_texts("name")[:1]).strip() for route, each in found]
    if len(set(names)) < len(names):
        names = ["$".join(filter(None, route)) for route, _ in found]
    if len(set(names)) < len(names):
        names = [str(at) for at in range(1, len(found) + 1)]
    return {name or str(at): each for at, (name, (_, each)) in enumerate(zip(names, found, strict=True), 1)}


def _within(
    slots: frozenset[str], objects: list[tuple[str, RValue]], route: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], RValue]]:
    for name, each in objects:
        if slots <= each.attributes().keys():
            yield (*route, name), each
        elif each.kind == "VEC":
            yield from _within(slots, each.items(), (*route, name))


def classes_of(objects: list[tuple[str, RValue]]) -> list[str]:
    """For a message on what a file holds."""
    return list(dict.fromkeys(kind for _, each in objects for kind in each.attribute_texts("class")))


def stated_range(slots: dict[str, RValue]) -> dict[str, float]:
    """The numbers of the slot `range`, by name."""
    slot = slots.get("range")
    return dict(zip(slot.attribute_texts("names"), slot.numbers().tolist(), strict=False)) if slot else {}


def quant(source: str, slots: dict[str, RValue], slot: str) -> Array:
    """[year, age, unit, iter]."""
    if slot not in slots:
        raise ProcedureError(f"{source} has no slot {slot}. {AGAIN}")
    values, dim = slots[slot].numbers(), slots[slot].attributes().get("dim")
    shape = [int(size) for size in dim.numbers()[:7] if 1 <= size <= values.size] if dim else []
    if len(shape) not in (5, 6) or math.prod(shape) != values.size:
        raise ProcedureError(f"{source}, {slot}: it is not an array of six dimensions. {AGAIN}")
    for size, what in zip(shape[3:5], ("seasons", "areas"), strict=True):
        if size > 1:
            raise ProcedureError(
                f"{source} has {size} {what}, and only one can be read. Join them in R, with simplify(stock)"
            )
    return values.reshape((*shape[:3], -1), order="F").swapaxes(0, 1)


def first_of(source: str, slots: dict[str, RValue], slot: str, what: str, count: int) -> int:
    """The first of a slot's `ages` or `years`, of which it has `count`."""
    axis = ("ages", "years").index(what)
    dimnames = slots[slot].attributes().get("dimnames")
    axes = dimnames.items() if dimnames else []
    if axes and axes[0][0].lower().startswith("len"):
        raise ProcedureError(f"{source} is by length, and only a stock by age can be read. Convert it to ages")
    labels = [label.removesuffix("+") for label in axes[axis][1].texts()] if len(axes) > axis else []
    first = int(labels[0]) if labels and labels[0].isdecimal() and len(labels[0]) < 5 else 0
    if labels != [str(first + step) for step in range(count)]:
        raise ProcedureError(
            f"{source}, {slot}: its {what} are {quoted(labels) or 'not named'}. They must be whole numbers from 0 "
            "up, with no gaps"
        )
    return first
