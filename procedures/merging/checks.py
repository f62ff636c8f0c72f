"""When not to trust one stock's merged index."""

import numpy as np

from fishmse_common.settings import Array
from procedures.merging.data import Surveys
from procedures.settings import Mask
from procedures.tables.cells import quoted
from procedures.tables.years import spans

_FEW_YEARS, _RECENT_YEARS, _LARGEST_Z = 10, 3, 2.58


def cautions(surveys: Surveys, trend: Array, tau: float) -> tuple[list[str], list[str]]:
    """Notes and doubts on the first replicate. `trend` is its merged index, [year], in any unit."""
    names, years, values = np.array(surveys.names), surveys.years, surveys.values[0]
    seen, notes, doubts = values > 0, [], []
    surveyed = seen.any(axis=0)
    for name, own in zip(names, values, strict=True):
        if (zeros := years[own == 0]).size:
            text = f'"{name}" is 0 in {spans(zeros)}. The merge fits logarithms, and leaves that out.'
            if zeros[-1] > years[surveyed][-1] - _RECENT_YEARS:
                doubts.append(f"{text} If the stock was that scarce, the index ends too high: give a small value.")
            else:
                notes.append(text)
    if (filled := years[~surveyed & np.isfinite(trend)]).size:
        text = f"No survey has a value in {spans(filled)}, so the merged index is interpolated there."
        (doubts if len(filled) > surveyed.sum() else notes).append(text)
    if surveyed.sum() < _FEW_YEARS:
        doubts.append(f"With values in only {surveyed.sum()} years, the merge can hardly tell change from error.")
    if len(groups := _groups(seen)) > 1:
        doubts.append(
            f"These surveys share no year: {' against '.join(quoted(names[each].tolist()) for each in groups)}. "
            "A change in the stock between them is taken for a difference in q. Add a survey that overlaps them."
        )
    weights = 1 / (surveys.variances[0] + tau**2)
    for name, own, kept, weight in zip(names, values, seen, weights, strict=True):
        if kept.sum() > 2:
            time = years[kept] - np.average(years[kept], weights=weight[kept])
            information = (weight[kept] * time**2).sum()
            slope = (weight[kept] * time * np.log(own[kept] / trend[kept])).sum() / information
            if abs(slope) * np.sqrt(information) > _LARGEST_Z:
                doubts.append(
                    f'"{name}" drifts from the merged index by {np.expm1(slope):+.1%} a year, and the merge assumes '
                    "one trend. If its catchability has changed, or it sees other fish, leave it out of index_columns."
                )
    return notes, doubts


def _groups(seen: Mask) -> list[list[int]]:
    """The sets of surveys that shared years tie together."""
    groups: list[list[int]] = []
    for survey in np.flatnonzero(seen.any(axis=1)).tolist():
        tied = [each for each in groups if (seen[each] & seen[survey]).any()]
        groups = [each for each in groups if each not in tied] + [sorted([survey, *(i for each in tied for i in each)])]
    return sorted(groups)
