"""Retrospective runs: the same fit without the last years."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.real_data.sufficiency import check_sufficient
from procedures.assessment import Assessment, Method
from procedures.data import Data
from procedures.indices import Merging
from procedures.merging.index import with_merged_index
from procedures.settings import ProcedureError
from procedures.tables.years import cut

STATUS = ("b_bmsy", "f_fmsy", "b_b0", "spr", "f_m", "z")


def peeled(data: Data, years: int) -> Data:
    """The data as they stood some years earlier."""
    last = data.year - 1 - years
    kept: dict[str, Any] = {
        name: cut(series, series.first_year, last) if series.first_year <= last else None
        for name in ("catches", "efforts", "lengths", "mean_lengths", "ages")
        if (series := getattr(data, name)) is not None
    }
    indices = tuple(cut(index, index.first_year, last) for index in data.indices if index.first_year <= last)
    others = {
        name: cut(series, series.first_year, last) for name, series in data.others.items() if series.first_year <= last
    }
    return replace(data, year=last + 1, advice_year=last + 2, indices=indices, others=others, memory={}, **kept)


def add_retrospective(assessment: Assessment, method: Method, data: Data, peels: int, merging: Merging = False) -> None:
    """Add the table `retrospective`, and Mohn's rho: the mean relative gap of a peel's last year from the full fit."""
    method, rows = method.for_peels(assessment), []
    gaps: dict[str, list[float]] = {}
    for years in range(1, peels + 1):
        try:
            earlier = peeled(data, years)
            if merging and earlier.indices:  # Merged anew, so that the peel knows nothing of the later years.
                earlier = with_merged_index(earlier, merging, {})
            peel = method.assess(check_years(earlier, method))
        except ProcedureError as error:
            assessment.notes.append(f"Retrospective run {years} is left out: {error}.")
            continue
        if peel.status == "not-converged":
            assessment.notes.append(f"Retrospective run {years} did not converge, and is left out.")
            continue
        for quantity in STATUS:
            rows += [(years, *row[:3]) for row in peel.series(quantity) if row.year is not None]
            # A method may also report a mean over each year, which is the better measure of its last one.
            name = f"{quantity}_mean" if peel.series(f"{quantity}_mean") else quantity
            full = {row.year: row.estimate for row in assessment.series(name) if row.estimate}
            if peel.series(name) and (last := peel[name]).year is not None and last.year in full:
                gaps.setdefault(quantity, []).append(last.estimate / full[last.year] - 1)
    for quantity, values in gaps.items():
        assessment.add(f"mohn_rho_{quantity}", float(np.mean(values)))
    if not gaps:
        assessment.notes.append("Mohn's rho is undefined: no retrospective run gave a yearly status.")
    if rows:
        columns = zip(("peel", "quantity", "year", "estimate"), zip(*rows, strict=True), strict=True)
        assessment.tables["retrospective"] = dict(columns)


def check_years(data: Data, method: Method) -> Data:
    """The data, if they are still long enough for the method."""
    check_sufficient(data, method.needs(), "the method")
    return data
