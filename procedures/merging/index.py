"""The merged index in the place of the first, for rules and estimators."""

from dataclasses import replace
from typing import Any

import numpy as np

from procedures.data import Data
from procedures.indices import MergedIndex, Merging
from procedures.merging.checks import cautions
from procedures.merging.data import GRID, aligned
from procedures.merging.kernels import merge_each
from procedures.settings import ProcedureError
from procedures.tables.cells import quoted

_SETTLED_YEARS = 10


def with_merged_index(data: Data, merging: Merging, memory: dict[str, Any]) -> Data:
    """The data with the merged index first. Further surveys keep their places, and the first goes last.

    Unless they are given, σ and τ are estimated until a replicate has values in ten years, and then kept in `memory`.
    """
    first, surveys = data.first_index, aligned(data.indices)
    usual = merging if isinstance(merging, tuple) else (np.nan, np.nan)
    errors = memory.get("merge_errors", np.tile(usual, (data.replicates, 1))).copy()
    values = merge_each(surveys.values, surveys.variances, errors, GRID)
    values.flags.writeable = False
    settled = (surveys.values > 0).any(axis=1).sum(axis=1) >= _SETTLED_YEARS
    memory["merge_errors"] = np.where(settled[:, None], errors, usual)
    merged = MergedIndex(
        values=values, first_year=int(surveys.years[0]), name="merged", timing=first.timing, errors=errors
    )
    return replace(data, indices=(merged, *data.indices[1:], first))


def merge_cautions(data: Data) -> tuple[list[str], list[str]]:
    """Notes and doubts on a batch of one from `with_merged_index`. Raises `ProcedureError` if nothing was merged."""
    merged, *further, first = data.indices
    if not isinstance(merged, MergedIndex) or np.isnan(merged.values[0]).all():
        raise ProcedureError("no survey has a value above zero, so there is nothing to merge. Check the index columns")
    surveys, (sigma, tau) = aligned([first, *further]), merged.errors[0]
    used = [name for name, values in zip(surveys.names, surveys.values[0], strict=True) if (values > 0).any()]
    notes, doubts = cautions(surveys, merged.values[0], tau)
    summary = (
        f'The index is merged from {quoted(used)}, in the unit of "{used[0]}", with σ = {sigma:.3g} and τ = {tau:.3g}. '
        "It is smooth, which damps ratios and makes a fit to it look too sure. New data will revise all its years."
    )
    return [summary, *notes], doubts
