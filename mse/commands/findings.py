"""What an analysis found."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from mse.views.sections.registry import section_of
from mse.views.sections.section import Section

if TYPE_CHECKING:
    from mse.views.figures.style import Figure


class Findings:
    """What `mse.tune` and the other analyses return, and `Results.analyses` holds.

    Attributes:
        table: The main table, as in `tuning.csv`.
        tables: Every table by the name of its file. Runs that failed are in `NAME-failures`.
        summary: The answer, in words.
        figures: The report's figures, by caption.
    """

    def __init__(self, name: str, tables: dict[str, pd.DataFrame], draw: Callable[[], Section] | None = None) -> None:
        self._name, self.tables, self._draw = name, tables, draw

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
    def _section(self) -> Section:
        return self._draw() if self._draw else section_of(self._name, self.tables)
