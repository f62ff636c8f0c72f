"""How well an operating model's history agrees with the real stock's data or assessment."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from math import comb

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fishmse_common.settings import Array
from mse.analyses.description.tables import history_table, summary_table
from mse.conditioning.conditioner import Conditioner
from mse.conditioning.from_assessment import FromAssessment
from mse.loop.observation.calibration import Calibration
from mse.loop.observation.compositions import Landings
from mse.loop.observation.source import YearlySource
from mse.loop.scenario import Scenario, World
from mse.loop.simulation import batches, operating_model, run_history
from mse.loop.stock_run import StockRun
from operating_models.model import OperatingModel
from operating_models.settings import ModelError
from procedures.data import Series
from procedures.tables.years import observed_years, spans

NAME = "conditioning"
_PARTS = {"indices": "index", "efforts": "effort", "lengths": "lengths", "mean_lengths": "mean_length", "ages": "ages"}
_CATCH_GAP, _RECENT_YEARS, _UNLIKELY = 0.2, 5, 0.01
_FEW_RUNS = 0.05
"""A fit's recruitments follow the errors, so a sound fit has more runs than chance gives, and is seldom below this."""
_NOT_PARAMETERS = ("replicate", "objective", "rejected_draws", "outcome", "kept", "highest_f")


def has_evidence(world: World) -> bool:
    return bool(world.real or world.source or world.conditioned)


def evidence_tables(asked: World, world: World, model: OperatingModel) -> dict[str, pd.DataFrame]:
    """Tables by the name of their file. `world` is `asked` once conditioned, and `model` its operating model."""
    data = world.real.data if world.real else None
    needs = frozenset(need for part, need in _PARTS.items() if getattr(data, part, None))
    observer = run_history(StockRun(world, model, needs)).observer
    sources = {name: each for name, each in observer.sources.items() if isinstance(each, YearlySource)}
    names = {"index": data.indices[0].name} if data and data.indices else {}
    calibrations = {
        names.get(name, name.removeprefix("index ")): each.calibration
        for name, each in sources.items()
        if each.calibration
    }
    history = history_table(model)
    history["assumed"] = _assumed(world, history["year"].to_numpy())
    series = [_series(name, each, world.first_year) for name, each in calibrations.items()]
    errors = pd.DataFrame([_errors(each, table) for each, table in zip(calibrations.values(), series, strict=True)])
    catches = _catches(asked, history)
    remarks = [*_remarks(asked, world, model, history), *_misfits(world, catches, series)]
    shares = _joined(_shares(name, each, world.first_year) for name, each in sources.items())
    tables = {
        "": history,
        "-series": _with_unit(_joined([catches, *series]), "series", "mean_length", world),
        "-errors": errors,
        "-compositions": _with_unit(shares, "kind", "lengths", world),
        "-recruitment": _curve(model, history),
        "-draws": _draws(world.conditioned.draws if world.conditioned else None),
        "-notes": pd.DataFrame(remarks, columns=["poor_fit", "note"]),
    }
    return {NAME + name: table for name, table in tables.items() if len(table)}


def poor_fits(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of the notes that belong beside the answer."""
    notes = tables.get(f"{NAME}-notes", pd.DataFrame(columns=["poor_fit", "note"]))
    return notes[notes["poor_fit"].astype(bool)]


def by_scenario(notes: pd.DataFrame, models: int) -> list[str]:
    """Each note once. One that does not hold for all the operating models names their first scenarios."""
    if "stock" in notes:
        notes = notes.assign(note=[f"{row.stock}: {row.note}" if row.stock else row.note for row in notes.itertuples()])
    return [
        f"Scenario {spans(own['scenario'].to_numpy())}: {note}" if len(own) < models else str(note)
        for note, own in notes.groupby("note", sort=False)
    ]


def evidence_of(scenarios: Iterable[Scenario], conditioner: Conditioner) -> dict[str, pd.DataFrame]:
    """Those of each real operating model, with its first scenario and any named stock."""
    found: dict[str, list[pd.DataFrame]] = {}
    known: dict[object, dict[str, pd.DataFrame]] = {}
    seen = set()
    for scenario in sorted(scenarios, key=lambda each: each.number):
        real = [each for each in scenario.members if has_evidence(each.world)]
        if (keys := tuple((each.name, each.world.model_key, each.world.observation) for each in real)) in seen:
            continue
        seen.add(keys)
        for key, member in zip(keys, real, strict=True):
            if key not in known:
                known[key] = _evidence(member.world, conditioner)
            labels = {"scenario": scenario.number} | ({"stock": member.name} if member.name else {})
            for name, table in known[key].items():
                found.setdefault(name, []).append(table.assign(**labels)[[*labels, *table]])
    return {name: _joined(tables) for name, tables in found.items()}


def _evidence(asked: World, conditioner: Conditioner) -> dict[str, pd.DataFrame]:
    """A model that cannot be built has none, and fails as a scenario."""
    world = conditioner.conditioned(asked)
    with suppress(ModelError):
        return evidence_tables(asked, world, operating_model(world, batches(world, range(world.replicates))[0]))
    return {}


def _joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    kept = [table for table in tables if len(table)]
    return pd.concat(kept, ignore_index=True) if kept else pd.DataFrame()


def _with_unit(table: pd.DataFrame, column: str, of_lengths: str, world: World) -> pd.DataFrame:
    """With a `unit` in the rows that hold lengths."""
    return (
        table.assign(unit=np.where(table[column] == of_lengths, world.stock.length_unit, "")) if len(table) else table
    )


def _assumed(world: World, years: Array) -> NDArray[np.bool_]:
    """Whether each year of the history has no assessment, and no data but catch yet, behind it."""
    if world.fishery.history != "fitted" or world.real is None:
        return np.full(len(years), world.fishery.history != "assessed")
    data = world.real.data
    informative = filter(None, (*data.indices, data.efforts, data.lengths, data.mean_lengths, data.ages))
    return years < min((observed_years(each)[0] for each in informative), default=np.inf)


def _has_discards(history: pd.DataFrame) -> bool:
    """Beside its catch, which is then the landings."""
    return "discards" in history and bool((history["discards"] > 1e-6 * history["catch"]).any())


def _catches(asked: World, history: pd.DataFrame) -> pd.DataFrame:
    """The real catch beside the history's; or with none, the total that the assessment's file reports."""
    real, fitted = asked.real.data.catches if asked.real else None, history.filter(regex="^catch")
    source, name = asked.source, "catch"
    if real is None and isinstance(source, FromAssessment) and source.assessed.reported_catch is not None:
        real = Series(values=source.assessed.reported_catch[None], first_year=source.assessed.first_year)
        fitted = fitted.add(history.get("discards", 0.0), axis=0)
        name += " with discards" * _has_discards(history)
    if real is None:
        return pd.DataFrame()
    observed = history["year"].map(dict(zip(real.years, real.values[0], strict=True)))
    table = pd.DataFrame({"series": name, "year": history["year"], "observed": observed})
    table[["fitted", "fitted_low", "fitted_high"]] = fitted.to_numpy()
    both = (table["observed"] > 0) & (table["fitted"] > 0)
    return table.assign(residual=np.log((table["observed"] / table["fitted"]).where(both))).dropna(subset="observed")


def _series(name: str, calibration: Calibration, first_year: int) -> pd.DataFrame:
    """Each real value, and the median and 90% band of what the replicates would have observed in its place."""
    years, observed = (np.array(each) for each in zip(*calibration.observed.items(), strict=True))
    centres = np.log(observed)[:, None] - calibration.residuals[years - 1]
    fitted, low, high = (_mixed_quantile(centres, calibration.log_sd, share) for share in (0.5, 0.05, 0.95))
    columns = {"series": name, "year": years + first_year - 1, "observed": observed, "fitted": np.exp(fitted)}
    bands = {"fitted_low": np.exp(low), "fitted_high": np.exp(high), "residual": np.log(observed) - fitted}
    return pd.DataFrame(columns | bands)


def _mixed_quantile(centres: Array, sd: Array, share: float) -> Array:
    """Of each row's even mixture of normal distributions, by bisection."""
    from scipy.special import ndtr

    sd = np.maximum(sd, 1e-12)
    low, high = (centres - 2 * sd).min(axis=1), (centres + 2 * sd).max(axis=1)
    for _ in range(40):
        middle = (low + high) / 2
        below = ndtr((middle[:, None] - centres) / sd).mean(axis=1) < share
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)


def _inside(table: pd.DataFrame) -> int:
    return int(table["observed"].between(table["fitted_low"], table["fitted_high"]).sum())


def _errors(calibration: Calibration, table: pd.DataFrame) -> dict[str, object]:
    """How the series is carried on: medians over replicates."""
    return {
        "series": table["series"][0],
        "years": len(table),
        "inside_band": _inside(table),
        "catchability": np.exp(np.median(calibration.log_scale)),
        "log_sd": np.median(calibration.log_sd),
        "autocorrelation": np.median(calibration.autocorrelation),
    }


def _shares(name: str, source: YearlySource, first_year: int) -> pd.DataFrame:
    if not isinstance(source, Landings):
        return pd.DataFrame()
    tables = []
    for year, fitted in source.fitted.items():
        if (numbers := np.nan_to_num(source.values[year - source.first_year, 0])).any():
            columns = {"class": source.labels, "observed": numbers / numbers.sum(), "fitted": fitted}
            tables.append(pd.DataFrame({"kind": name, "year": year + first_year - 1} | columns))
    return _joined(tables)


def _curve(model: OperatingModel, history: pd.DataFrame) -> pd.DataFrame:
    """Rows with a `year` are the history's pairs, by the year of the recruits. The others trace the curve."""
    points, parents = model.reference_points, history["ssb"].shift(model.stock.spawning_lag)
    ssb = np.linspace(0, 1.05 * history["ssb"].max(), 61)
    recruits = [model.curve.recruits(each / points.b0) * points.r0 * np.ones(model.replicates) for each in ssb]
    pairs = history.filter(regex="^(year|recruits)").assign(ssb=parents).dropna()
    curve = summary_table({"recruits": np.array(recruits)}).assign(ssb=ssb)
    return _joined([pairs, curve])[["year", "ssb", "recruits", "recruits_low", "recruits_high"]]


def _draws(draws: pd.DataFrame | None) -> pd.DataFrame:
    """Each parameter that varies: as first drawn for each replicate, and as kept."""
    if draws is None:
        return pd.DataFrame()
    names = [key for key in draws.select_dtypes("number") if key not in _NOT_PARAMETERS and draws[key].nunique() > 1]
    rows = {"drawn": draws.drop_duplicates("replicate"), "kept": draws[draws["kept"]]}
    table = summary_table({name: each[names].to_numpy(float).T for name, each in rows.items()})
    table.insert(0, "parameter", names)
    return table


def _remarks(asked: World, world: World, model: OperatingModel, history: pd.DataFrame) -> Iterator[tuple[bool, str]]:
    if made := world.conditioned:
        yield from ((True, flag) for flag in made.flags)
        yield from ((False, note) for note in made.notes)
    else:
        yield (
            True,
            f"The history of {spans(history['year'].to_numpy())} is made up, so the stock's status is assumed and not "
            'learnt from your data. Set fishery.history = "fitted", or give stock.assessment.',
        )
    if _has_discards(history):
        yield (
            False,
            'Quotas, yield and MSY are landings, and so is "catch" in tables and figures unless it says "with '
            'discards". fishery.quota_counts = "catch" counts discards too.',
        )
    if isinstance(source := asked.source, FromAssessment) and (theirs := source.assessed.msy):
        msy, bmsy = (np.median(each) for each in (model.reference_points.msy, model.reference_points.bmsy))
        yield (
            False,
            f"MSY is {msy:,.5g} at an SSB of {bmsy:,.5g}. The assessment's own, with its sexes, fleets and years of "
            f"biology, is {theirs[0]:,.5g} at {theirs[1]:,.5g}.",
        )


def _misfits(world: World, catches: pd.DataFrame, series: list[pd.DataFrame]) -> Iterator[tuple[bool, str]]:
    from scipy.special import bdtr

    if len(recent := catches.tail(_RECENT_YEARS)) and recent["observed"].any():
        ratio = recent["fitted"].sum() / recent["observed"].sum()
        if abs(ratio - 1) > _CATCH_GAP:
            yield (
                True,
                f"The history's catch in {spans(recent['year'].to_numpy())} is {ratio:.2g} times the reported one, so "
                "a quota in reported units is not the same to this stock. Check the units, and fishery.quota_counts.",
            )
    for table in series:
        name, count, inside = table["series"][0], len(table), _inside(table)
        scatter, flat = table["residual"].std(), np.log(table["observed"]).std()
        independent = world.fishery.history == "fitted" and not _said_to_be_autocorrelated(world, name)
        if bdtr(inside, count, 0.9) < _UNLIKELY:
            yield True, f"The real {name} is outside its 90% band in {count - inside} of {count} years."
        elif count >= 2 * _RECENT_YEARS and scatter > 1.1 * flat:
            yield (
                True,
                f"The history does not follow the real {name}: the SD of its log residuals is {scatter:.2f}, against "
                f"{flat:.2f} about a flat line.",
            )
        elif independent and (chance := chance_of_so_few_runs(table["residual"].to_numpy())) < _FEW_RUNS:
            yield (
                True,
                f"The real {name} stays above or below the history for years on end (runs test, p = {chance:.2g}), so "
                "the history misses some of its rise and fall. See the residuals in conditioning.png.",
            )


def _said_to_be_autocorrelated(world: World, series: str) -> bool:
    indices, observation = world.real.data.indices if world.real else (), world.observation
    settings = observation.first_index if indices and series == indices[0].name else observation.indices.get(series)
    return settings is not None and settings.autocorrelation > 0


def chance_of_so_few_runs(residuals: Array) -> float:
    """Wald and Wolfowitz's exact test, one-sided, on the signs of the residuals about their mean."""
    signs = residuals > residuals.mean()
    above, below, runs = int(signs.sum()), int((~signs).sum()), 1 + int((signs[1:] != signs[:-1]).sum())
    if not (above and below):
        return 1.0
    ways = sum(
        comb(above - 1, (count - 1) // 2) * comb(below - 1, (count - 2) // 2)
        + comb(above - 1, (count - 2) // 2) * comb(below - 1, (count - 1) // 2)
        for count in range(2, runs + 1)
    )
    return ways / comb(above + below, above)
