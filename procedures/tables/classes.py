"""An even grid of length or age classes under the sizes of a tally."""

import math
from typing import NamedTuple

import numpy as np

from fishmse_common.settings import Array
from procedures.settings import Mask, ProcedureError, Years
from procedures.tables import limits, names
from procedures.tables.options import ReadOptions
from procedures.tables.tally import Tally

_TOLERANCE = 0.02
"""How far from the grid a label may be, in class widths. Labels converted from inches are rounded."""
_RAW_CLASSES = 150


class Classes(NamedTuple):
    """The edges and labels of a `Composition`, and the class of each entry of the tally."""

    edges: Array
    labels: Array
    members: Years


def age_classes(tally: Tally) -> Classes:
    """A class for every age from the youngest to the oldest."""
    _refuse(tally, tally.sizes % 1 != 0, "is not a whole age. Give ages in years")
    first = tally.sizes.min()
    return _grid(tally, tally.sizes - first, first, 1.0, 0.0)


def length_classes(tally: Tally, options: ReadOptions) -> Classes:
    """The classes of the file with the skipped ones filled in, or those that `class_width` asks for."""
    if tally.raw:
        return _counted(tally, options)
    labels = np.unique(tally.sizes)
    width = options.class_width or _width(tally, labels)
    steps = (tally.sizes - labels[0]) / width
    uneven = abs(steps - np.round(steps)) > _TOLERANCE
    if uneven.any() and options.class_width:
        return _regrouped(tally, labels, options.class_width)
    _refuse(tally, uneven, f"is not on the grid of classes {width:g} wide. Correct it, or set class_width to regroup")
    midpoints, reason = _are_midpoints(tally, labels[0], width, options)
    if midpoints and labels[0] < width * (0.5 - _TOLERANCE):
        _refuse(tally, tally.sizes == labels[0], f"is no midpoint of a class {width:g} wide. Check length_labels")
    classes = _grid(tally, np.round(steps), labels[0], width, width / 2 if midpoints else 0.0)
    notes = tally.table.notes
    notes.append(
        f"Lengths were read as {'midpoints' if midpoints else 'lower edges'} of classes {width:g} wide, {reason}."
    )
    if skipped := len(classes.labels) - len(labels):
        notes.append(
            f"The file skips {skipped} of the {len(classes.labels)} length classes; they were filled with zeros."
        )
    return classes


def _width(tally: Tally, labels: Array) -> float:
    if len(labels) == 1:
        raise ProcedureError(f"{tally.table.path} has only the length {labels[0]:g}. Set class_width, or add classes")
    gaps = np.round(np.diff(labels), 6)
    sizes, counts = np.unique(gaps, return_counts=True)
    width = float(sizes[counts >= counts.max() / 2][0]) or 1e-6  # The usual gap, so that a stray label stands out.
    if abs(gaps / width - 1).max() < 2 * _TOLERANCE:
        return round(float(np.ptp(labels)) / len(gaps), 9)
    return width


def _are_midpoints(tally: Tally, first: float, width: float, options: ReadOptions) -> tuple[bool, str]:
    if tally.ranges:
        return False, "as their ranges show"
    if options.length_labels:
        return options.length_labels == "midpoints", "as length_labels says"
    if names.is_one_of(tally.heading, names.MIDPOINT + names.LOWER_EDGE):
        source = tally.said_by or f'the heading "{tally.heading}"'
        return names.is_one_of(tally.heading, names.MIDPOINT), f"as {source} says"
    offset = first / width % 1
    if abs(offset - 0.5) < _TOLERANCE:
        return True, "because they lie halfway between multiples of the width (if not, set length_labels=lower-edges)"
    reason = "they are multiples of the width" if abs(offset - 0.5) > 0.5 - _TOLERANCE else "nothing says otherwise"
    return False, f"because {reason} (if not, set length_labels=midpoints)"


def _regrouped(tally: Tally, labels: Array, width: float) -> Classes:
    gap = float(np.diff(labels).min())
    ratio = width / gap
    if ratio < 1 - _TOLERANCE or (
        abs(ratio - round(ratio)) > _TOLERANCE and np.ptp(np.diff(labels)) < gap * _TOLERANCE
    ):
        raise ProcedureError(
            f"{tally.table.path} has classes {gap:g} wide, which do not fit into class_width={width:g}. "
            f"Set it to a multiple of {gap:g}"
        )
    tally.table.notes.append(f"Each length was put whole into a class {width:g} wide, labelled by its lower edge.")
    return _binned(tally, width, 0.0)


def _counted(tally: Tally, options: ReadOptions) -> Classes:
    _refuse(tally, tally.sizes == 0, "is not the length of a fish. Leave the cell empty if there was none")
    width = options.class_width or _raw_width(tally)
    midpoints = options.length_labels == "midpoints"
    tally.table.notes.append(
        f"Each length was taken as one fish, and counted into classes {width:g} wide whose "
        f"{'midpoints' if midpoints else 'lower edges'} are multiples of that. "
        "Set class_width or length_labels for others."
    )
    return _binned(tally, width, width / 2 if midpoints else 0.0)


def _raw_width(tally: Tally) -> float:
    """The narrowest round width that gives a modest number of classes, and is a multiple of the ruler's step."""
    typical = float(np.median(tally.sizes))
    _refuse(tally, tally.sizes > 20 * typical, f"is far beyond the usual length, {typical:g}. Correct it")
    thousandths = np.unique(np.round(tally.sizes * 1000).astype(np.int64))
    step = max(int(np.gcd.reduce(np.diff(thousandths), initial=0)), 1)
    if len(thousandths) < 10:  # Too few lengths to show a step coarser than the unit.
        step = math.gcd(step, 1000) if len(thousandths) > 1 else 1000
    widths = (digit * 10**power for power in range(19) for digit in (1, 2, 5))
    width = next(width for width in widths if width * _RAW_CLASSES >= thousandths[-1])
    return math.ceil(width / step) * step / 1000


def _binned(tally: Tally, width: float, shift: float) -> Classes:
    steps = np.floor((tally.sizes + shift) / width + 1e-9)
    return _grid(tally, steps - steps.min(), steps.min() * width, width, shift)


def _grid(tally: Tally, steps: Array, first: float, width: float, shift: float) -> Classes:
    if steps.max() >= limits.CLASSES:
        distance = abs(tally.sizes - np.median(tally.sizes))
        _refuse(
            tally,
            distance == distance.max(),
            f"makes more than the limit of {limits.CLASSES} classes {width:g} wide. Correct it, or set class_width",
        )
    points = first + width * np.arange(steps.max() + 2)
    return Classes(np.round(points - shift, 9), np.round(points[:-1], 9), steps.astype(np.int64))


def _refuse(tally: Tally, wrong: Mask, problem: str) -> None:
    if wrong.any():
        entry = wrong.argmax()
        raise ProcedureError(f"{tally.table.path}, row {tally.rows[entry]}: {tally.sizes[entry]:g} {problem}")
