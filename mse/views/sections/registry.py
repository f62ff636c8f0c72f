"""The section of each analysis, from the module of its name."""

from dataclasses import replace
from importlib import import_module
from weakref import WeakKeyDictionary

import pandas as pd

from mse.results.results import StoredResults
from mse.views.sections.section import Section

_DRAWN: WeakKeyDictionary[StoredResults, dict[str, Section]] = WeakKeyDictionary()


def section_of(name: str, tables: dict[str, pd.DataFrame]) -> Section:
    """An analysis's part of the report. The first paragraph of its text is the answer."""
    section: Section = import_module(f"mse.views.sections.{name}").section(tables)
    if (failures := tables.get(f"{name}-failures")) is None:
        return section
    caption = "Runs of this analysis that failed, by the scenario that they were made from"
    return replace(section, tables={**section.tables, caption: failures})


def sections(results: StoredResults) -> dict[str, Section]:
    """Those of all their analyses. They are drawn once, and go when the results do."""
    if results not in _DRAWN:
        _DRAWN[results] = {name: section_of(name, tables) for name, tables in results._analysis_tables.items()}
    return _DRAWN[results]
