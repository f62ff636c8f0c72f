"""Settings that are valid, but may not do what was meant."""

from collections.abc import Iterator, Mapping
from typing import Any

from mse.experiment.mixed import stock_settings
from mse.experiment.problems import SettingError, shown, within_stock
from mse.experiment.real_stock import notes_of
from mse.loop.scenario import Scenario, World

CALENDAR_YEARS = range(1800, 2301)
"""Years past the end of a run that can only have been meant as dates."""
_PATHS = (
    *("stock.recruitment_regimes", "stock.changes.natural_mortality", "stock.changes.linf", "stock.changes.k"),
    "observation.catch_bias",
)
_NOT_OF_THE_RUN = ("data.", "stock.last_year")
_SET_A50 = ("stock.l50", "stock.a50", "stock.linf", "stock.k", "stock.t0")


def scenario_notes(
    written: Mapping[str, Any], scenario: Scenario, resolved: Mapping[str, Mapping[str, Any]]
) -> Iterator[str]:
    """Those on each of its stocks, from `ScenarioBuilder.build`."""
    if not (names := scenario.stock_names):
        yield from (*notes_on(written, scenario.world), *notes_of(resolved[""]))
        return
    for member, own in zip(scenario.members, stock_settings(written).values(), strict=True):
        with within_stock(member.name):
            found = [*notes_on(own, member.world), *notes_of(resolved[member.name])]
        sized = member.world.source or member.world.real or member.world.fishery.follows_catches or "stock.b0" in own
        if len(names) > 1 and not sized:
            found.append(f"stock.b0 is not given, so it counts as {member.world.stock.b0:,g} in the fishery's sums.")
        yield from (f"{member.name}: {note}" for note in found)
    yield from _unheeded(scenario)
    for key in written:
        if all(f"stocks.{name}.{key}" in written for name in names):
            yield f"{key} is not read, as every stock has its own."
    if idle := [each.name for each in scenario.managed if each.procedure is None]:
        yield f"With no procedure, and so no quota: {', '.join(idle)}."


def _unheeded(scenario: Scenario) -> Iterator[str]:
    """Only a quota limits the landings of a fleet that fishes on."""
    if (mixed := scenario.mixed) is None:
        return
    for place, each in enumerate(mixed.managed):
        fleets = [fleet for fleet in mixed.fleets if any(fleet.f_shares[s] for s in each.stocks)]
        passing = any(not fleet.heeds[place] or (fleet.side > 0 and sum(fleet.heeds) > 1) for fleet in fleets)
        if passing and each.procedure and not each.procedure.rule.advises_catch():
            yield (
                f"{each.name}: its advice on effort, and any closed season, do not bind a fleet that does not stop for "
                "it. All that such a fleet catches is landed."
            )


def notes_on(written: Mapping[str, Any], world: World) -> Iterator[str]:
    """A sentence for each doubtful setting that the user wrote. Raises `SettingError` for one that cannot be meant."""
    for key, value in written.items():
        if not (years := _years_in(key, value)) or key.startswith(_NOT_OF_THE_RUN):
            continue
        first, last = world.first_year, world.first_year + world.years - 1
        run = f"years {first} to {last}, of which the first {world.fishery.history_years} are the history"
        if early := [year for year in years if year < first and not _is_of_real_data(key, year, world)]:
            raise SettingError(f"{shown(key, value)}: {early[0]} is before this run, which has {run}. Give one of them")
        if beyond := [year for year in years if year > last]:
            if first == 1 and any(year in CALENDAR_YEARS for year in beyond):
                raise SettingError(
                    f"{shown(key, value)} gives calendar years, but this run has {run}. Count from 1, or date the "
                    "history with first_year"
                )
            yield f"{shown(key, value)}: year {beyond[0]} is never reached, as the run has {run}."
    stock = world.stock
    if isinstance(m := written.get("stock.natural_mortality"), tuple) and len(m) == 2:
        yield (
            f"{shown('stock.natural_mortality', m)} is read as M by age: {m[0]:g} at age {stock.recruitment_age}, and "
            f'{m[1]:g} at all older ages. For a range, write {{distribution = "uniform", low = {min(m):g}, '
            f"high = {max(m):g}}}."
        )
    if _looks_like_multipliers(cap := written.get("procedure.cap")):
        assert cap is not None
        yield (
            f"{shown('procedure.cap', cap)} lets advice fall by {cap[0]:.0%} and rise by {cap[1]:.0%}. "
            f"For −{1 - cap[0]:.0%} and +{cap[1] - 1:.0%}, write [{1 - cap[0]:.3g}, {cap[1] - 1:.3g}]."
        )
    if (
        stock.spawning_time == "a50"
        and "stock.spawning_time" not in written
        and any(key in written for key in _SET_A50)
    ):
        yield (
            'The preset has its paper\'s stock.spawning_time = "a50", under which reference points leap where the '
            "age at maturity passes a whole year. As you change growth or maturity, set stock.spawning_time too."
        )


def _is_of_real_data(key: str, year: int, world: World) -> bool:
    """Whether a year before the history can be meant, as the user's data reach back to it."""
    if world.real is None or not key.startswith(("procedure.", "observation.")):
        return False
    data = world.real.data
    series = (data.catches, *data.indices, data.efforts, data.lengths, data.mean_lengths, data.ages)
    return any(each.first_year <= year for each in series if each)


def _years_in(key: str, value: Any) -> list[int]:
    """The years that a setting names. A lone number under a key such as `pooled_years` is a count, not a year."""
    if key.startswith(("procedure.parameters.", "periods.")):
        return []
    if key in _PATHS and isinstance(value, tuple):
        return [point[0] for point in value]
    if key.endswith("_years") and isinstance(value, tuple):
        return [year for year in value if isinstance(year, int)]
    return [value] if key.endswith("_year") and key != "first_year" and isinstance(value, int) else []


def _looks_like_multipliers(cap: Any) -> bool:
    """Such as [0.8, 1.2]. A halving and a rise of 150% is in use as it stands."""
    numbers = isinstance(cap, tuple) and len(cap) == 2 and all(isinstance(each, int | float) for each in cap)
    return numbers and 0.5 <= cap[0] < 1 < cap[1] <= 1.5 and cap != (0.5, 1.5)
