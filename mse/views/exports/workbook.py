"""The ranking, the scores and the analyses' tables as one xlsx workbook."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from mse.loop.mixed_scores import FLEET_SCORES
from mse.loop.scores import SCORES
from mse.results.grounds import aims, grounds
from mse.results.judging import choose_period
from mse.results.ranking import rank_procedures, robustness
from mse.results.results import StoredResults

MOST_ROWS, _MOST_LETTERS, _LONGEST_NAME = 1_048_575, 32_767, 31
"""Excel's limits: on a sheet below its header, in a cell, and in a sheet's name."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(results: StoredResults, path: Path) -> list[str]:
    """A sheet for each table, and a last one that says what they rest on."""
    tables, notes, book = dict(_tables(results)), [], Workbook(write_only=True)
    if "risk3_corrected" not in results.dataset:
        notes.append(
            "These results are from the first release, and lack corrected risk, rebuilding, closures, and catch and "
            "SSB in the stock's unit. Run the experiment again for those."
        )
    if failed := len(results.failures):
        notes.append(f"{failed:,} of {len(results.scenarios):,} scenarios failed: see the sheet failures.")
    notes += [
        f"{name} has {len(table):,} rows, more than a sheet holds, and goes on in further sheets."
        for name, table in tables.items()
        if len(table) > MOST_ROWS
    ]
    for name, table in [*tables.items(), ("about", _about(results, notes))]:
        for first in range(0, max(len(table), 1), MOST_ROWS):
            _fill(book.create_sheet(_free_name(name, book.sheetnames)), table.iloc[first : first + MOST_ROWS])
    book.save(path)
    return notes


def _tables(results: StoredResults) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "ranking", rank_procedures(results._judged(tuned=False))
    if (candidates := results._candidates)._labels["tuned"].any():
        yield "ranking-tuned", rank_procedures(candidates)
    if not results._labels["reference"].all():
        yield "robustness", robustness(candidates)
    yield "scores", results.scores
    if len(results.fleets):
        yield "fleets", results.fleets
    yield "scenarios", results._labels.drop(columns="tuned").reset_index()
    if len(results.failures):
        yield "failures", results.failures.reset_index()
    for tables in results._analysis_tables.values():
        yield from tables.items()


def _about(results: StoredResults, notes: list[str]) -> pd.DataFrame:
    attributes = results.dataset.attrs
    rows = [("experiment", attributes["name"]), ("seed", attributes["seed"])]
    rows.append(("fishmse", json.loads(attributes["versions"])["fishmse"]))
    rows.append(("objectives", f"Keep {aims(results._objectives, choose_period(results, None))}."))
    rows += [("note", note) for note in (*notes, *grounds(results))]
    if results._stocks:
        rows.append(("note", 'In scores, the stock "all" is the whole fishery, and its risks are those to any stock.'))
    rows += (SCORES | results._later_scores).items()
    rows += [(f"fleets: {name}", meaning) for name, meaning in FLEET_SCORES.items() if len(results.fleets)]
    return pd.DataFrame(rows, columns=["item", "meaning"])


def _free_name(name: str, taken: list[str]) -> str:
    stem = re.sub(r"[\\/*?:\[\]']", "_", _NOT_IN_XML.sub("_", name)) or "table"
    endings = ("", *(f" {number}" for number in range(2, len(taken) + 2)))
    names = (stem[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(each for each in names if each.lower() not in map(str.lower, taken))


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes = "B2"
    for place, name in enumerate(table, 1):
        texts = [name, *(value for value in table[name].head(100) if isinstance(value, str))]
        sheet.column_dimensions[get_column_letter(place)].width = min(max(10, *map(len, texts)) + 2, 60)
    header = [_cell(sheet, str(name)) for name in table]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in table.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    """Text is typed as text, so that none is taken for a formula or an error."""
    if isinstance(value, str) and not value:
        return None
    if not isinstance(value, str | list | dict):
        if pd.isna(value):
            return None
        if math.isfinite(value):
            return value
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value))[:_MOST_LETTERS])
    cell.data_type = "s"
    if cell.value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # It then stays text when the cell is edited.
    return cell
