"""What an analysis found."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from mse.views.sections.registry import section_of
from mse.views.sections.section import Section, cell_text
from mse.views.text.blocks import Block, Printable

if TYPE_CHECKING:
    from mse.views.figures.style import Figure


_MOST_ROWS = 12


class Findings(Printable):
    """What `mse.tune` and the other analyses return, and `Results.analyses` holds.

    Attributes:
        table: The main table, as in `tuning.csv`.
        tables: Every table by the name of its file. Runs that failed are in `NAME-failures`.
        summary: The answer, in words.
        figures: The report's figures, by caption.

    Example:
        ```python
        mse.sensitivity("demo").summary
        ```
    """

    def __init__(self, name: str, tables: dict[str, pd.DataFrame], draw: Callable[[], Section] | None = None) -> None:
        self._name, self.tables, self._draw = name, tables, draw

    def _blocks(self) -> Iterator[Block]:
        yield from (f"[{self._name}] {self.summary}", "")
        for table in list(self._section.tables.values())[:1]:
            yield from (table.head(_MOST_ROWS).map(cell_text), "")
        yield f"Tables: {', '.join(self.tables)}."

    @property
    def table(self) -> pd.DataFrame:
        """The main table."""
        return self.tables[self._name]

    @property
    def summary(self) -> str:
        """The answer, in words."""
        return self._section.text.partition("\n\n")[0]

    @property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by caption."""
        return dict(self._section.figures)

    @property
    def _failures(self) -> pd.DataFrame | None:
        return self.tables.get(f"{self._name}-failures")

    @cached_property
    def _section(self) -> Section:
        return self._draw() if self._draw else section_of(self._name, self.tables)
