"""`mse.describe`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.analyses.description import evidence
from mse.analyses.description.model import conventions, described_model
from mse.analyses.description.tables import history_table, reference_point_table, schedule_table, yield_table
from mse.analyses.description.world import open_world
from mse.conditioning.conditioner import Conditioner
from mse.errors import InputError
from mse.experiment.studies import Source
from mse.loop.simulation import MOST_REPLICATES_AT_ONCE
from mse.results.table_files import check_free, write_tables
from mse.views.figures.conditioning import plot_evidence
from mse.views.figures.description import plot_description
from mse.views.figures.style import Figure
from mse.views.sections.section import cell_text
from mse.views.text.blocks import Block, Printable, notes
from mse.views.text.description import description_blocks

USUAL_PERCENTS = (35, 40)
_TABLES = ("schedules.csv", "reference_points.csv", "yield_curve.csv", "history.csv")
_FIGURE, _FIT_FIGURE = "description.png", "conditioning.png"


@dataclass(frozen=True, repr=False, eq=False)
class Description(Printable):
    """A stock's tables and figure. Values are medians; `_low` and `_high` columns span 90% of the replicates.

    Attributes:
        name: The experiment, scenario or preset described.
        schedules: A row for each age or length class.
        reference_points: A row for each point, by name. NaN means undefined.
        yield_curve: A row for each F, with the equilibrium there.
        history: A row for each year before management.
        shrunk_share: The share of replicates whose past recruitment deviations were shrunk to meet a target depletion.
        notes: What to know when reading the tables.
        figure: All four tables, plotted.
        conditioning: Of a real stock, the evidence that the model fits it: tables by the name of their file.
        conditioning_figure: That evidence, plotted.

    Example:
        ```python
        mse.describe("pollack").figure.savefig("pollack.png")
        ```
    """

    name: str
    schedules: pd.DataFrame
    reference_points: pd.DataFrame
    yield_curve: pd.DataFrame
    history: pd.DataFrame
    shrunk_share: float
    notes: tuple[str, ...]
    figure: Figure
    conditioning: dict[str, pd.DataFrame] = field(default_factory=dict)
    conditioning_figure: Figure | None = None

    def _blocks(self) -> Iterator[Block]:
        yield self.name
        yield from description_blocks(self.schedules, self.reference_points, self.yield_curve, self.history)
        if (errors := self.conditioning.get(f"{evidence.NAME}-errors")) is not None:
            yield from ("", "Real series against the history", errors.map(cell_text), "")
        yield from notes(self.notes)


def describe(
    experiment: Source,
    *,
    scenario: int = 1,
    settings: Mapping[str, Any] | None = None,
    percents: float | Iterable[float] = USUAL_PERCENTS,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Description:
    """A stock's schedules, reference points, yield curve and history. It needs no procedure.

    Args:
        experiment: A TOML file, the name of a shipped study or a preset, or a dictionary laid out like the file.
        scenario: The scenario whose stock is described, numbered as by `check`.
        settings: Dotted keys that override the experiment's, as `--set` does.
        percents: Each x of Fx%SPR and Fx%B0.
        out: The folder for the tables as CSV files, and the figures. Without it, nothing is written.
        overwrite: Whether those files may be replaced.
        progress: Whether to show on standard error how a fit to data is going.

    Raises:
        InputError: If the stock is faulty, or a file would be replaced unasked.

    Example:
        ```python
        mse.describe("pollack").reference_points
        ```
    """
    levels = _checked_percents(percents)
    if out is not None:
        check_free(out, *_TABLES, _FIGURE, overwrite=overwrite)
    with open_world(experiment, settings, scenario) as (name, asked, doubts):
        world = Conditioner(progress=progress).conditioned(asked, MOST_REPLICATES_AT_ONCE)
        described = described_model(world)
        schedules, history = schedule_table(described.model), history_table(described.model)
        history = history if described.has_history else history[:0]
        points = reference_point_table(described, levels, world.stock.fmsy_proxy)
        curve = yield_table(described.model, points)
        real = evidence.has_evidence(world) and described.has_history
        fit = evidence.evidence_tables(asked, world, described.model) if real else {}

    shrunk = float(np.mean(described.model.deviation_scale < 1))
    remarks = fit.get(f"{evidence.NAME}-notes", pd.DataFrame(columns=["poor_fit", "note"]))
    notes = [*doubts, *conventions(world), *described.notes, *remarks.sort_values("poor_fit", kind="stable")["note"]]
    if world.fishery.target_depletion is not None and described.has_history and not world.conditioned:
        notes.append(f"Past recruitment deviations were shrunk in {shrunk:.1%} of replicates to meet the target.")
    figures = {_FIGURE: plot_description(name, world.stock, schedules, points, curve, history)}
    if fit:
        figures[_FIT_FIGURE] = plot_evidence({key.removeprefix(evidence.NAME): each for key, each in fit.items()}, name)
    if out is not None:
        check_free(out, *figures, overwrite=overwrite)
        tables = dict(zip(_TABLES, (schedules, points.reset_index(), curve, history), strict=True))
        write_tables(out, tables | {f"{key}.csv": each for key, each in fit.items()}, overwrite=overwrite)
        try:
            for file, figure in figures.items():
                figure.savefig(Path(out, file))
        except OSError as error:
            raise InputError(f"{out} cannot hold results: {error.strerror or error}. Choose another --out.") from None
    drawn = figures[_FIGURE], fit, figures.get(_FIT_FIGURE)
    return Description(name, schedules, points, curve, history, shrunk, tuple(notes), *drawn)


def _checked_percents(percents: Any) -> list[float]:
    given = list(percents) if isinstance(percents, Iterable) and not isinstance(percents, str) else [percents]
    for percent in given:
        if isinstance(percent, bool) or not isinstance(percent, Real) or not 1 <= float(percent) <= 99:
            raise InputError(f"--percent {percent!r} is not allowed. Give a percentage from 1 to 99, such as 40.")
    return sorted({float(percent) for percent in given})
