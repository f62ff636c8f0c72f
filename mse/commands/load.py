"""`mse.load`, and the results that it returns."""

import os
from collections.abc import Iterator
from functools import cached_property, partial

import pandas as pd

from mse.commands.findings import Findings
from mse.results.ranking import rank_procedures, robustness
from mse.results.results import StoredResults, open_results
from mse.views.sections.registry import sections
from mse.views.sections.section import Section
from mse.views.text.blocks import Block, Printable
from mse.views.text.ranking import ranking_blocks


class Results(Printable, StoredResults):
    """What `mse.run` and `mse.load` return.

    Attributes:
        dataset: The contents of `results.nc`, with each varied key as a coordinate along `scenario`.
        folder: Where the results are stored, or None if only in memory.

    Example:
        ```python
        results = mse.run("demo")
        results.scores.query("period == 'long'")
        ```
    """

    @cached_property
    def analyses(self) -> dict[str, Findings]:
        """What each analysis of the experiment found, by the name of its table."""
        found = self._analysis_tables.items()
        return {name: Findings(name, tables, partial(self._section, name)) for name, tables in found}

    def _blocks(self) -> Iterator[Block]:
        count, failed = len(self.scenarios), len(self.failures)
        name = self.dataset.attrs["name"]
        yield f"Results of {name!r}: {count} scenario{'s' * (count > 1)}" + f", of which {failed} failed" * bool(failed)
        yield from ranking_blocks(self)
        yield from (f"[{name}] {findings.summary}" for name, findings in self.analyses.items())

    def _section(self, name: str) -> Section:
        return sections(self)[name]

    def ranking(
        self, *, period: str | None = None, risk_limit: float | None = None, by: str | None = None, tuned: bool = False
    ) -> pd.DataFrame:
        """A row for each procedure: first those that meet the objectives in the reference set, by yield.

        Without `[objectives]`, risk 3 must be within 5% in every operating model, in the period that ends last.
        `period`, `risk_limit` and `by` replace the objectives' own. `by` names what ranks procedures in place of
        yield: "ssb_b0", or a statistic of your own, highest first. `tuned` adds the procedures of `[tuning]`, as
        scored on fresh draws. The page on results lists the columns.
        """
        return rank_procedures(self._judged(tuned), period, risk_limit, by)

    def robustness(self, *, period: str | None = None, risk_limit: float | None = None) -> pd.DataFrame:
        """A row for each procedure, tuned ones too, in each robustness model, with the change from the reference."""
        return robustness(self._candidates, period, risk_limit)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder. Arrays are read from disk only when they are used.

    Args:
        folder: A folder from `mse run`, or its `results.nc`.

    Example:
        ```python
        with mse.load("results/demo") as results:
            print(results.scores)
        ```
    """
    return open_results(folder, Results)
