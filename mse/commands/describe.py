"""`mse.describe`."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mse.results.table_files import check_free, write_tables
from mse.description.description import Description
from mse.analyses.description.world import open_world
from mse.analyses.description.model import build_subject
from mse.analyses.description.tables import history_table, reference_point_table, schedule_table, yield_table
from mse.errors import InputError
from mse.experiment.studies import Source
from mse.views.figures.description import plot_description
from mse.loop.scenario import World
from operating_models.biology.stock import Changes

USUAL_PERCENTS = (35, 40)
_TABLES = ("schedules.csv", "reference_points.csv", "yield_curve.csv", "history.csv")
_FIGURE = "description.png"


def describe(
    experiment: Source,
    *,
    scenario: int = 1,
    settings: Mapping[str, Any] | None = None,
    percents: float | Iterable[float] = USUAL_PERCENTS,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Description:
    """A stock's schedules, reference points, yield curve and history. It needs no procedure.

    Args:
        experiment: A TOML file, the name of a shipped study or a preset, or a dictionary laid out like the file.
        scenario: The scenario whose stock is described, numbered as by `check`.
        settings: Dotted keys that override the experiment's, as `--set` does.
        percents: Each x of Fx%SPR and Fx%B0.
        out: The folder for four CSV files and `description.png`. Without it, nothing is written.
        overwrite: Whether those files may be replaced.

    Raises:
        InputError: If the stock is faulty, or a file would be replaced unasked.
    """
    levels = _checked_percents(percents)
    if out is not None:
        check_free(out, *_TABLES, _FIGURE, overwrite=overwrite)
    with open_world(experiment, settings, scenario) as (name, world, doubts):
        subject = build_subject(world)
        schedules, history = schedule_table(subject.model), history_table(subject)
        points = reference_point_table(subject, levels, world.stock.fmsy_proxy)
        curve = yield_table(subject.model, points)

    shrunk, notes = float(np.mean(subject.model.deviation_scale < 1)), [*doubts, *_conventions(world), *subject.notes]
    if world.fishery.target_depletion is not None and subject.has_history:
        notes.append(f"Past recruitment deviations were shrunk in {shrunk:.1%} of replicates to meet the target.")
    figure = plot_description(name, world.stock, schedules, points, curve, history)
    if out is not None:
        tables = (schedules, points.reset_index(), curve, history)
        write_tables(out, dict(zip(_TABLES, tables, strict=True)), overwrite=overwrite)
        try:
            figure.savefig(Path(out, _FIGURE))
        except OSError as error:
            raise InputError(f"{out} cannot hold results: {error.strerror or error}. Choose another --out.") from None
    return Description(name, schedules, points, curve, history, shrunk, tuple(notes), figure)


def _checked_percents(percents: Any) -> list[float]:
    given = list(percents) if isinstance(percents, Iterable) and not isinstance(percents, str) else [percents]
    for percent in given:
        if isinstance(percent, bool) or not isinstance(percent, Real) or not 1 <= float(percent) <= 99:
            raise InputError(f"--percent {percent!r} is not allowed. Give a percentage from 1 to 99, such as 40.")
    return sorted({float(percent) for percent in given})


def _conventions(world: World) -> list[str]:
    stock, ages = world.stock, world.fishery.f_ages
    unit = f"the mean over ages {ages[0]} to {ages[1]}" if ages else "that at a selectivity of 1"
    notes = [f"F is {unit}." + (f" Lengths are in {stock.length_unit}, on 1 January." if stock.has_growth else "")]
    if stock.has_growth and stock.spawns_at:
        what = (
            "Maturity and weight are those"
            if stock.seasons == 1 and stock.weight_timing != "seasonal"
            else "Maturity is that"
        )
        notes.append(f"{what} at spawning, {stock.spawns_at:.2f} of a year later, when the fish are longer.")
    if stock.recruitment_sd and not stock.recruitment_bias_correction:
        notes.append(
            "Reference points are for median recruitment. Its mean is higher, so catches can average over MSY."
        )
    if stock.changes != Changes() or stock.recruitment_regimes:
        notes.append("Schedules and reference points are those before any change over time; the history shows it.")
    return notes
