"""`mse.describe`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.analyses.description import evidence
from mse.analyses.description.model import conventions, described_model
from mse.analyses.description.tables import (
    fleet_table,
    history_table,
    reference_point_table,
    schedule_table,
    yield_table,
)
from mse.analyses.description.world import open_world
from mse.conditioning.conditioner import Conditioner
from mse.errors import InputError
from mse.experiment.problems import within_stock
from mse.experiment.studies import Source
from mse.loop.scenario import Scenario
from mse.loop.simulation import MOST_REPLICATES_AT_ONCE
from mse.results.table_files import check_free, write_tables
from mse.views.figures.conditioning import plot_evidence
from mse.views.figures.description import plot_description, plot_fishery
from mse.views.figures.style import Figure
from mse.views.sections.section import cell_text
from mse.views.text.blocks import Block, Printable, notes
from mse.views.text.description import description_blocks, fleet_blocks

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
        fleets: In a mixed fishery, each fleet's shares, and its catchability: the F that its recent effort causes.
        stocks: With `[stocks]`, each one's own description. The tables above then hold them all, with their `stock`,
            `shrunk_share` is the highest of theirs, and `figure` compares them.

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
    fleets: pd.DataFrame = field(default_factory=pd.DataFrame)
    stocks: dict[str, "Description"] = field(default_factory=dict)

    def _blocks(self) -> Iterator[Block]:
        if self.stocks:
            for each in self.stocks.values():
                yield from (*replace(each, fleets=pd.DataFrame())._blocks(), "")
            yield from (self.name, *fleet_blocks(self.fleets), "")
            return
        yield self.name
        yield from description_blocks(self.schedules, self.reference_points, self.yield_curve, self.history)
        if (errors := self.conditioning.get(f"{evidence.NAME}-errors")) is not None:
            yield from ("", "Real series against the history", errors.map(cell_text), "")
        if len(self.fleets):
            yield from (*fleet_blocks(self.fleets), "")
        yield from notes(self.notes)


def describe(
    experiment: Source,
    *,
    scenario: int = 1,
    stock: str | None = None,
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
        stock: One of `[stocks]`. Default: all of them.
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
    conditioner, found = Conditioner(progress=progress), {}
    with open_world(experiment, settings, scenario) as (name, chosen, doubts):
        names = chosen.stock_names
        for place, member in enumerate(chosen.members):
            if stock is None or (names and stock == member.name):
                with within_stock(member.name):
                    found[member.name] = _of_stock(name, chosen, place, doubts[member.name], levels, conditioner)
    if not found:
        way_out = f"Use one of: {', '.join(names)}" if names else "It has no [stocks], so leave it out"
        raise InputError(f"--stock {stock!r} is not in {name}. {way_out}.")
    description = _of_fishery(name, found) if names and stock is None else next(iter(found.values()))
    if out is not None:
        _write(description, out, overwrite)
    return description


def _of_stock(
    name: str, scenario: Scenario, place: int, doubts: list[str], levels: list[float], conditioner: Conditioner
) -> Description:
    member = scenario.members[place]
    name += f", stock {member.name}" * bool(member.name)
    world = conditioner.conditioned(member.world, MOST_REPLICATES_AT_ONCE)
    described = described_model(world)
    schedules, history = schedule_table(described.model), history_table(described.model)
    history = history if described.has_history else history[:0]
    points = reference_point_table(described, levels, world.stock.fmsy_proxy)
    curve = yield_table(described.model, points)
    real = evidence.has_evidence(world) and described.has_history
    fit = evidence.evidence_tables(member.world, world, described.model) if real else {}

    shrunk = float(np.mean(described.model.deviation_scale < 1))
    remarks = fit.get(f"{evidence.NAME}-notes", pd.DataFrame(columns=["poor_fit", "note"]))
    notes = [*doubts, *conventions(world), *described.notes, *remarks.sort_values("poor_fit", kind="stable")["note"]]
    if world.fishery.target_depletion is not None and described.has_history and not world.conditioned:
        notes.append(f"Past recruitment deviations were shrunk in {shrunk:.1%} of replicates to meet the target.")
    figure = plot_description(name, world.stock, schedules, points, curve, history)
    shown = plot_evidence({key.removeprefix(evidence.NAME): each for key, each in fit.items()}, name) if fit else None
    fleets = fleet_table(described, scenario.mixed, place) if scenario.mixed else pd.DataFrame()
    return Description(name, schedules, points, curve, history, shrunk, tuple(notes), figure, fit, shown, fleets)


def _of_fishery(name: str, stocks: dict[str, Description]) -> Description:
    def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, names=["stock"]).reset_index("stock").reset_index(drop=True)

    schedules, curve, history, fleets = (
        stacked({stock: getattr(each, table) for stock, each in stocks.items()})
        for table in ("schedules", "yield_curve", "history", "fleets")
    )
    points = pd.concat({stock: each.reference_points for stock, each in stocks.items()}, names=["stock"])
    fit = {
        key: stacked({stock: each.conditioning[key] for stock, each in stocks.items() if key in each.conditioning})
        for key in dict.fromkeys(key for each in stocks.values() for key in each.conditioning)
    }
    notes = tuple(f"{stock}: {note}" for stock, each in stocks.items() for note in each.notes)
    shrunk, figure = max(each.shrunk_share for each in stocks.values()), plot_fishery(name, curve, history, fleets)
    return Description(name, schedules, points, curve, history, shrunk, notes, figure, fit, None, fleets, stocks)


def _write(whole: Description, out: str | os.PathLike[str], overwrite: bool) -> None:
    figures = {
        file.replace(".", f"{suffix}."): figure
        for suffix, each in (("", whole), *((f"-{stock}", each) for stock, each in whole.stocks.items()))
        for file, figure in ((_FIGURE, each.figure), (_FIT_FIGURE, each.conditioning_figure))
        if figure is not None
    }
    check_free(out, *figures, overwrite=overwrite)
    own = whole.schedules, whole.reference_points.reset_index(), whole.yield_curve, whole.history
    tables = dict(zip(_TABLES, own, strict=True)) | {f"{key}.csv": each for key, each in whole.conditioning.items()}
    write_tables(out, tables | ({"catchability.csv": whole.fleets} if len(whole.fleets) else {}), overwrite=overwrite)
    try:
        for file, figure in figures.items():
            figure.savefig(Path(out, file))
    except OSError as error:
        raise InputError(f"{out} cannot hold results: {error.strerror or error}. Choose another --out.") from None


def _checked_percents(percents: Any) -> list[float]:
    given = list(percents) if isinstance(percents, Iterable) and not isinstance(percents, str) else [percents]
    for percent in given:
        if isinstance(percent, bool) or not isinstance(percent, Real) or not 1 <= float(percent) <= 99:
            raise InputError(f"--percent {percent!r} is not allowed. Give a percentage from 1 to 99, such as 40.")
    return sorted({float(percent) for percent in given})
