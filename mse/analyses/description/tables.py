"""The tables of a description. Each value is a median over replicates, with the ends of its 90% interval."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fishmse_common.settings import Array
from mse.analyses.description.model import DescribedModel
from mse.loop.fleet import effort_unit
from mse.loop.scenario import Mixed
from operating_models.model import OperatingModel
from operating_models.population import history_of
from operating_models.reference_points.points import f_at_zero, named_f

_QUANTILES = {"": 0.5, "_low": 0.05, "_high": 0.95}
_CURVE_POINTS = 101


def summary_table(values: Mapping[str, Array]) -> pd.DataFrame:
    """Three columns for each [row, replicate] array, over the replicates in which it is defined."""
    columns: dict[str, Array] = {}
    for name, each in values.items():
        defined = ~np.isnan(each).all(axis=1)
        quantiles = np.full((len(_QUANTILES), len(each)), np.nan)
        if defined.any():
            quantiles[:, defined] = np.nanquantile(each[defined], list(_QUANTILES.values()), axis=1)
        columns |= {name + suffix: row for suffix, row in zip(_QUANTILES, quantiles, strict=True)}
    return pd.DataFrame(columns)


def schedule_table(model: OperatingModel) -> pd.DataFrame:
    """A row for each age or length class. What differs by season is averaged in the shares of the year's F."""
    schedules, stock, shares = model.schedules, model.stock, model.f_shares[:, None, None]
    caught = (shares * np.array([gear.caught for gear in schedules.gears])).sum(axis=0)
    table = summary_table(
        ({"length": schedules.structure.length(0)} if stock.has_growth else {})
        | {
            "weight": schedules.stock_weight[0],
            "catch_weight": (shares * schedules.catch_weight).sum(axis=0),
            "natural_mortality": schedules.natural.sum(axis=0),
            "maturity": schedules.maturity,
            "selectivity": caught,
            "landed": (shares * schedules.landed).sum(axis=0),
        }
    )
    if stock.model == "age":
        table.insert(0, "age", np.arange(stock.recruitment_age, stock.oldest_age + 1))
    return table


def _at_equilibrium(model: OperatingModel, fs: Sequence[Array]) -> dict[str, Array]:
    """Where the stock settles at each F, [F, replicate]; NaN where the F is."""
    equilibrium, b0, rows = model.equilibrium, model.reference_points.b0, []
    for f in fs:
        each = equilibrium.per_recruit(np.nan_to_num(f))
        spr = each.ssb / equilibrium.unfished.ssb
        depletion = model.curve.equilibrium(spr)
        row = np.broadcast_arrays(
            b0 * depletion * each.landings / (each.ssb + 1e-300), b0 * depletion, depletion, spr, each.landings
        )
        rows.append(np.where(np.isnan(f), np.nan, row) * np.ones(model.replicates))
    return dict(zip(("catch", "ssb", "ssb_b0", "spr", "yield_per_recruit"), np.stack(rows, axis=1), strict=True))


def reference_point_table(described: DescribedModel, percents: Sequence[float], proxy: str) -> pd.DataFrame:
    """A row for each point, with its F and the equilibrium there."""
    model, equilibrium = described.model, described.model.equilibrium
    shares = [f"F{percent:g}%{kind}" for kind in ("SPR", "B0") for percent in percents]
    names = dict.fromkeys(["Fcrash", "F0.1", "Fmax", *shares, *([] if proxy == "none" else [proxy])])
    fs = {"unfished": np.zeros(1), "MSY": named_f("FMSY", equilibrium)}
    fs |= {name: named_f(name, equilibrium) for name in names}
    limit = f_at_zero(lambda f: equilibrium.depletion(f) - described.blim)
    fs["Blim"] = np.where(np.abs(equilibrium.depletion(np.nan_to_num(limit)) - described.blim) < 1e-6, limit, np.nan)

    values = {"f": np.array([f * np.ones(model.replicates) for f in fs.values()])}
    values |= _at_equilibrium(model, list(fs.values()))
    # The search for Fcrash may stop on the living side, which for a hockey stick is far from zero.
    for name in ("catch", "ssb", "ssb_b0"):
        values[name][list(fs).index("Fcrash")] *= 0
    # Blim stands even where no F holds the stock there.
    values["ssb"][-1], values["ssb_b0"][-1] = described.blim * model.reference_points.b0, described.blim
    table = summary_table(values).set_axis(pd.Index(list(fs), name="point"))
    return table.assign(undefined_share=np.isnan(values["f"]).mean(axis=1))


def yield_table(model: OperatingModel, points: pd.DataFrame) -> pd.DataFrame:
    """A row for each F, from 0 to just past Fcrash, or to a few times the other points if that lies far beyond them."""
    usual = points["f"].reindex(["MSY", "F0.1"]).max()
    highest = np.fmin(1.1 * points["f"]["Fcrash"], 6 * usual)
    fs = np.linspace(0, model.fishery.max_f if np.isnan(highest) else highest, _CURVE_POINTS)
    table = summary_table(_at_equilibrium(model, list(fs[:, None])))
    table.insert(0, "f", fs)
    return table


def fleet_table(described: DescribedModel, mixed: Mixed, stock: int) -> pd.DataFrame:
    """A row for each fleet that catches the stock. Its catchability is the F that its recent effort causes."""
    [quota] = (place for place, each in enumerate(mixed.managed) if stock in each.stocks)
    fleets = [each for each in mixed.fleets if each.f_shares[stock]]
    table = pd.DataFrame(
        [(each.name or "fleet", each.f_shares[stock], each.quota_shares[quota]) for each in fleets],
        columns=["fleet", "f_share", "quota_share"],
    )
    recent = effort_unit(described.model) if described.has_history else np.full(1, np.nan)
    return table.join(summary_table({"catchability": np.outer(table["f_share"], recent)}))


def history_table(model: OperatingModel) -> pd.DataFrame:
    """A row for each year before management."""
    history = history_of(model)
    series = {"f": history.f, "catch": history.catch, "ssb": history.ssb}
    series |= {"ssb_b0": history.ssb / model.reference_points.b0, "recruits": history.recruits}
    if model.past and (assessed := model.past.assessed) and (assessed.fishing.landed_share < 1).any():
        series["discards"] = np.maximum(assessed.whole_catch(model.past.numbers) - history.catch, 0)
    table = summary_table(series)
    table.insert(0, "year", model.streams.first_year + np.arange(len(table)))
    return table
