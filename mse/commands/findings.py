"""What an analysis found."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from mse.analyses.registry import analysis_kind
from mse.results.analysis_tables import decode

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mse.views.sections.section import Section


class Findings:
    """What `mse.tune` and the other analyses return, and `Results.analyses` holds.

    Attributes:
        table: The main table, as in `tuning.csv`.
        tables: Every table by the name of its file. Runs that failed are in `NAME-failures`.
        summary: The answer, in words.
        figures: The report's figures, by caption.
    """

    def __init__(self, name: str, stored: str) -> None:
        self._name, self.tables = name, decode(stored)

    def __repr__(self) -> str:
        return f"<Findings of [{self._name}]: {', '.join(self.tables)}>"

    @property
    def table(self) -> pd.DataFrame:
        return self.tables[self._name]

    @property
    def summary(self) -> str:
        return self._section.text.partition("\n\n")[0]

    @property
    def figures(self) -> dict[str, "Figure"]:
        return dict(self._section.figures)

    @property
    def _failures(self) -> pd.DataFrame | None:
        return self.tables.get(f"{self._name}-failures")

    @cached_property
    def _section(self) -> "Section":
        section = analysis_kind(self._name).section(self.tables)
        if self._failures is None:
            return section
        caption = "Runs of this analysis that failed, by the scenario that they were made from"
        return replace(section, tables={**section.tables, caption: self._failures})
