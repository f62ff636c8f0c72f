"""From the settings of a scenario with `[stocks]`, `[fleets]` or `[complexes]` to its mixed fishery."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from mse.experiment.correlation import recruitment_mixes
from mse.experiment.document import nest, overlay
from mse.experiment.fleets import shared_fleets
from mse.experiment.problems import SettingError, shown, validate, within_stock
from mse.experiment.schema import MAX_REPLICATE_YEARS, SHARED_KEYS, STOCK_TABLES
from mse.loop.calendar import Calendar
from mse.loop.manager import POOLED_SOURCES
from mse.loop.mixed_settings import EFFORT_RULES, MAX_FLEETS, MAX_STOCKS, WHOLE_FISHERY, ComplexKeys, Sharing, StockKeys
from mse.loop.scenario import Managed, Member, Mixed, Scenario, World
from operating_models.biology.stock import Stock
from procedures.procedure import Procedure

Settings = Mapping[str, Any]
Build = Callable[[Settings], tuple[Scenario, dict[str, Any]]]
"""From a single stock's settings to its scenario, and those settings with its files and preset resolved."""
NO_RULE = "none"
_TABLES = ("stocks.", "fleets.", "complexes.")
_NAME = re.compile(r"[^\W_][\w -]{0,59}")


def is_mixed(settings: Settings) -> bool:
    return any(key.startswith(_TABLES) or key in SHARED_KEYS for key in settings)


def _named(settings: Settings, table: str, most: int) -> dict[str, dict[str, Any]]:
    """The dotted settings of each stock, fleet or complex."""
    found: dict[str, dict[str, Any]] = {}
    for key in (key for key in settings if key.startswith(f"{table}.")):
        name, _, rest = key.removeprefix(f"{table}.").partition(".")
        if not _NAME.fullmatch(name) or name in (WHOLE_FISHERY, "pooled", *EFFORT_RULES):
            raise SettingError(
                f'{table}.{name} cannot be its name. Use letters, digits, "-" and "_", and no word that a key takes: '
                f"{', '.join((WHOLE_FISHERY, 'pooled', *EFFORT_RULES))}"
            )
        if not rest:
            raise SettingError(f"{shown(key, settings[key])} must be a table. Write [{key}], and its keys below it")
        found.setdefault(name, {})[rest] = settings[key]
    if len(found) > most:
        raise SettingError(f"{table} has {len(found)} tables, and the limit is {most}. Merge or drop some")
    return found


def stock_settings(settings: Settings) -> dict[str, dict[str, Any]]:
    """Each stock's as if it were alone: its own over the top-level ones. With no `[stocks]`, there is one, unnamed."""
    top = {key: value for key, value in settings.items() if not key.startswith(_TABLES) and key not in SHARED_KEYS}
    stocks = _named(settings, "stocks", MAX_STOCKS) or {"": {}}
    return {
        name: overlay(top, {key: value for key, value in own.items() if key.partition(".")[0] in STOCK_TABLES})
        for name, own in stocks.items()
    }


def mixed_scenario(
    settings: Settings, build: Build, procedure: Callable[[Settings], Procedure]
) -> tuple[Scenario, dict[str, dict[str, Any]]]:
    """The scenario, and each stock's resolved settings. `procedure` builds one from its table."""
    each, written = stock_settings(settings), _named(settings, "stocks", MAX_STOCKS) or {"": {}}
    for name, own in written.items():
        if key := next((key for key in own if key in Stock.model_fields or key == "preset"), None):
            raise SettingError(f"stocks.{name}.{key} is not a known key. Write stocks.{name}.stock.{key}")
        others = [other for other in written if other != name]
        if not any(key.startswith("stock.") for key in each[name]) and (near := get_close_matches(name, others, 1)):
            raise SettingError(
                f"stocks.{name}.{next(iter(own))} names a stock with no life history. Give one, or write {near[0]}"
            )
    keys = [
        validate(
            StockKeys,
            f"stocks.{name}",
            nest({key: own[key] for key in own if key.partition(".")[0] not in STOCK_TABLES}),
        )
        for name, own in written.items()
    ]
    names, built = list(each), _built(each, build)
    worlds = [scenario.world for scenario, _ in built]
    _check_joined(names, worlds)
    seeds = [worlds[0].seed, *(_seed_of(worlds[0].seed, name) for name in names[1:])]
    mixes = recruitment_mixes(names, worlds, seeds, keys, settings.get("recruitment_correlation", 0))
    worlds = [
        replace(world, seed=seed, recruitment_mix=mix) for world, seed, mix in zip(worlds, seeds, mixes, strict=True)
    ]
    if not any(own.price for own in keys):
        raise SettingError(f"stocks.{names[0]}.price is 0, as are all the others. Give some stock a worth")

    managed = _managed(settings, each, written, worlds, procedure)
    table = {key.removeprefix("management."): settings[key] for key in SHARED_KEYS if key in settings and "." in key}
    sharing = validate(Sharing, "management", table)
    fleets, worlds = shared_fleets(_named(settings, "fleets", MAX_FLEETS), sharing, names, worlds, managed, keys)
    members = tuple(Member(name, world, own.price) for name, world, own in zip(names, worlds, keys, strict=True))
    longest = max(range(len(worlds)), key=lambda place: worlds[place].years)
    world = worlds[0]
    if names[0]:
        years = {"fishery": worlds[longest].fishery, "first_year": worlds[longest].first_year}
        world = replace(world, real=None, source=None, **years)  # type: ignore[arg-type]
    if world.replicates * world.years * len(worlds) > MAX_REPLICATE_YEARS:
        raise SettingError(
            f"replicates = {world.replicates} over {world.years} years and {len(worlds)} stocks passes the limit of "
            f"{MAX_REPLICATE_YEARS:,} replicate-years in a scenario. Use fewer replicates or years"
        )
    mixed, scenario = Mixed(members, managed, fleets, sharing.discards_reported), built[longest][0]
    first = next((one.procedure for one in managed if one.procedure), scenario.procedure)
    resolved = {name: own for name, (_, own) in zip(names, built, strict=True)}
    return replace(scenario, world=world, procedure=first, mixed=mixed), resolved


def _built(each: Mapping[str, Settings], build: Build) -> list[tuple[Scenario, dict[str, Any]]]:
    """Each stock alone, with no procedure yet. An undated history is dated to end where a real one does."""

    def alone(name: str, more: Settings, periods: bool = True) -> tuple[Scenario, dict[str, Any]]:
        dropped = ("procedure.",) if periods else ("procedure.", "periods.")
        own = {key: value for key, value in each[name].items() if not key.startswith(dropped)}
        with within_stock(name):
            return build({**own, "procedure.rule": "constant-effort", **more})

    worlds = {name: alone(name, {}, periods=False)[0].world for name in each}
    end = max(
        (world.first_year + world.fishery.history_years for world in worlds.values() if world.first_year > 1), default=0
    )
    return [
        alone(name, {"first_year": end - world.fishery.history_years} if end and world.first_year == 1 else {})
        for name, world in worlds.items()
    ]


def _seed_of(seed: int, name: str) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=tuple(f"stock {name}".encode())).generate_state(1)[0])


def _check_joined(names: Sequence[str], worlds: Sequence[World]) -> None:
    def clock(world: World) -> dict[str, Any]:
        last = world.first_year + world.fishery.history_years - 1
        return {
            "stock.seasons": world.stock.seasons,
            "management.calendar": world.management.calendar,
            "the season that starts the quota year": Calendar(world).start_season + 1,
            "the last year of the history": last,
        }

    ways_out = {
        "the season": "Time their surveys alike",
        "the last y": "Set stock.last_year, data.last_year or fishery.history_years",
    }
    first = clock(worlds[0])
    for name, world in zip(names, worlds, strict=True):
        with within_stock(name):
            own = clock(world)
        for what in (what for what in first if own[what] != first[what]):
            raise SettingError(
                f"stocks.{name} cannot be joined to {names[0]}: {what} is {own[what]} for one and {first[what]} for "
                f"the other. {ways_out.get(what[:10], 'Give all stocks the same')}"
            )


def _managed(
    settings: Settings,
    each: Mapping[str, Settings],
    written: Mapping[str, Settings],
    worlds: Sequence[World],
    build: Callable[[Settings], Procedure],
) -> tuple[Managed, ...]:
    def procedure(own: Settings) -> Procedure | None:
        table = nest(
            {key: value for key, value in own.items() if key.startswith("procedure.") and key != "procedure.label"}
        )
        return None if own.get("procedure.rule", NO_RULE) == NO_RULE else build(table["procedure"])

    names, managed, owner = list(each), [], dict[str, str]()
    for name, own in _named(settings, "complexes", MAX_STOCKS).items():
        rule = {key: own[key] for key in own if key.startswith("procedure.")}
        keys = validate(
            ComplexKeys, place := f"complexes.{name}", nest({key: own[key] for key in own if key not in rule})
        )
        if name in names:
            raise SettingError(f"{place} has the name of a stock. Give it another")
        if len(keys.stocks) < 2:
            raise SettingError(f"{shown(f'{place}.stocks', keys.stocks)} is too few. List two or more stocks")
        for stock in keys.stocks:
            if stock not in names or stock in owner:
                fault = f"is already in {owner[stock]}" if stock in owner else f"is not one of: {', '.join(names)}"
                raise SettingError(
                    f'{place}.stocks has "{stock}", which {fault}. List each stock of [stocks] at most once'
                )
            if key := next((key for key in written[stock] if key.startswith("procedure.")), None):
                raise SettingError(f"stocks.{stock}.{key} is not read, as {place} manages that stock. Remove it")
            owner[stock] = name
        if keys.data not in ("pooled", *keys.stocks):
            raise SettingError(
                f"{shown(f'{place}.data', keys.data)} is not allowed. Use pooled, {', '.join(keys.stocks)}"
            )
        with within_stock(name, "complexes"):
            found = procedure(overlay(settings, rule))
        places = tuple(map(names.index, keys.stocks))
        managed.append(Managed(name, places, found, None if keys.data == "pooled" else names.index(keys.data)))
        _check_complex(managed[-1], [worlds[each] for each in places])
    for at, name in enumerate(names):
        if name not in owner:
            with within_stock(name):
                managed.append(Managed(name, (at,), procedure(each[name]), at))
            if managed[-1].procedure is None and worlds[at].management.agreed_catch:
                raise SettingError(f"stocks.{name}.management.agreed_catch needs a procedure to follow it. Give a rule")
    if not any("procedure.rule" in key for key in settings):
        raise SettingError(f'procedure.rule is missing. Name one, or "{NO_RULE}": `mse list` shows them all')
    return tuple(managed)


def _check_complex(managed: Managed, worlds: Sequence[World]) -> None:
    place = f"complexes.{managed.name}"
    if len({len(world.management.agreed_catch) for world in worlds}) > 1:
        raise SettingError(
            f"{place} has stocks with management.agreed_catch for different years. Give each the same years"
        )
    if managed.procedure is None or managed.indicator is not None:
        return
    if others := [source for source in managed.procedure.needs if source not in POOLED_SOURCES]:
        raise SettingError(
            f"{place}.procedure needs {others[0]}, and only {', '.join(POOLED_SOURCES)} can be pooled. "
            f"Name an indicator stock in {place}.data, or use another rule"
        )
    if "index" in managed.procedure.needs and len({world.real is None for world in worlds}) > 1:
        raise SettingError(f"{place}.data cannot pool real indices with made-up ones. Name an indicator stock")
