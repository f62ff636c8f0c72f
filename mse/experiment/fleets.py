"""The `[fleets]` tables, checked against the stocks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fishmse_common.settings import Array
from mse.experiment.document import nest
from mse.experiment.problems import SettingError, shown, validate
from mse.loop.mixed_settings import EFFORT_RULES, USUAL_CAPACITY, Catching, FleetKeys, Sharing, StockKeys
from mse.loop.scenario import Managed, SharedFleet, World
from operating_models.fishing.fishery import SharedFishery

_GEAR = ("selectivity", "retention", "discard_mortality")


def shared_fleets(
    tables: Mapping[str, Mapping[str, Any]],
    sharing: Sharing,
    names: Sequence[str],
    worlds: Sequence[World],
    managed: Sequence[Managed],
    stock_keys: Sequence[StockKeys],
) -> tuple[tuple[SharedFleet, ...], list[World]]:
    """The fleets, and the stocks' worlds with their gears. With no table there is one fleet, unnamed."""
    fleets = {name: validate(FleetKeys, f"fleets.{name}", nest(table)) for name, table in tables.items()} or {
        "": FleetKeys()
    }
    for name, fleet in fleets.items():
        if unknown := [stock for stock in fleet.stocks if stock not in names]:
            way_out = f"Use one of: {', '.join(names)}" if names[0] else f"Put its keys straight under [fleets.{name}]"
            raise SettingError(f"fleets.{name}.stocks.{unknown[0]} is not a stock. {way_out}")
    catching = [[_catching(fleet, stock) for fleet in fleets.values()] for stock in names]
    f_shares, quota_shares = np.array(
        [_shares(list(fleets), *pair) for pair in zip(names, catching, strict=True)]
    ).swapaxes(0, 1)
    geared = [_with_gears(*each) for each in zip(names, worlds, catching, f_shares, strict=True)]
    for each in managed:
        if np.ptp(quota_shares[list(each.stocks)], axis=0).max() > 1e-9:
            raise SettingError(
                f"complexes.{each.name} has one quota, but the fleets' shares differ among its stocks. Give each fleet "
                "one quota_share of the whole, straight under [fleets.NAME] or alike for each of those stocks"
            )

    shared = []
    for place, (name, fleet) in enumerate(fleets.items()):
        restricted = tuple(
            each.procedure is not None
            and any(
                f_shares[s, place] > 0 and catching[s][place].restricts and stock_keys[s].restricts for s in each.stocks
            )
            for each in managed
        )
        key = "management.effort" if fleet.effort is None else f"fleets.{name}.effort"
        side, heeds = _stopping(key, fleet.effort or sharing.effort, names, managed, restricted)
        capacity = fleet.capacity or sharing.capacity or (USUAL_CAPACITY if side > 0 and len(names) > 1 else math.inf)
        own = tuple(f_shares[:, place].tolist()), tuple(gears[place] for _, gears in geared)
        quotas = tuple(float(quota_shares[each.stocks[0], place]) for each in managed)
        shared.append(SharedFleet(name, side, capacity, *own, quotas, restricted, heeds))
    return tuple(shared), [world for world, _ in geared]


def _catching(fleet: FleetKeys, stock: str) -> Catching:
    own = fleet.stocks.get(stock, Catching())
    return own.model_copy(
        update={key: getattr(fleet, key) for key in Catching.model_fields if key not in own.model_fields_set}
    )


def _shares(fleets: Sequence[str], stock: str, catching: Sequence[Catching]) -> tuple[Array, Array]:
    """Of F and of the quota, [fleet]. A fleet that gives none, where another does, has none."""
    found = {}
    for key in ("f_share", "quota_share"):
        if given := {
            name: share
            for name, each in zip(fleets, catching, strict=True)
            if (share := getattr(each, key)) is not None
        }:
            if abs((total := sum(given.values())) - 1) > 1e-3:
                listed = ", ".join(f"{name} {share:g}" for name, share in given.items())
                raise SettingError(
                    f"fleets.{next(iter(given))}: the fleets' {key}{f' of {stock}' * bool(stock)} sums to {total:g} "
                    f"({listed}). Make it sum to 1"
                )
            found[key] = np.array([given.get(name, 0) for name in fleets]) / total
    usual = next(iter(found.values()), np.full(len(fleets), 1 / len(fleets)))
    return found.get("f_share", usual), found.get("quota_share", usual)


def _with_gears(name: str, world: World, catching: Sequence[Catching], shares: Array) -> tuple[World, list[int]]:
    """The stock's world, and each fleet's place among its gears. Fleets that fish it alike share one."""
    own = [tuple((key, getattr(each, key)) for key in _GEAR if getattr(each, key) is not None) for each in catching]
    kinds = list(dict.fromkeys(gear for gear, share in zip(own, shares, strict=True) if share))
    places = [kinds.index(gear) if share else -1 for gear, share in zip(own, shares, strict=True)]
    if kinds == [()]:
        return world, places
    if world.fishery.history == "fitted":
        raise SettingError(
            f"fleets cannot have gears of their own for {name or 'the stock'}, whose history is fitted with one "
            f"selectivity. Remove their {', '.join(_GEAR)} for it"
        )
    gears = tuple((float(shares[np.equal(places, place)].sum()), gear) for place, gear in enumerate(kinds))
    SharedFishery.model_rebuild()  # Its schema is put off until it is used, which `model_construct` does not count as.
    return replace(world, fishery=SharedFishery.model_construct(**vars(world.fishery), gears=gears)), places


def _stopping(
    key: str, rule: str, names: Sequence[str], managed: Sequence[Managed], restricted: tuple[bool, ...]
) -> tuple[int, tuple[bool, ...]]:
    """A fleet's `side` and `heeds`. One that nothing restricts, or that lacks the named stock, keeps its effort."""
    if rule in EFFORT_RULES:
        heeds = restricted if rule != "status-quo" else (False,) * len(managed)
    else:
        named = [rule in (each.name, *(names[s] for s in each.stocks)) for each in managed]
        if not any(named):
            choices = filter(None, dict.fromkeys((*EFFORT_RULES, *names, *(each.name for each in managed))))
            raise SettingError(f"{shown(key, rule)} is not allowed. Use one of: {', '.join(choices)}")
        if managed[named.index(True)].procedure is None:
            raise SettingError(f"{shown(key, rule)} names a stock with no procedure, and so no quota. Give it a rule")
        heeds = tuple(one and other for one, other in zip(named, restricted, strict=True))
    return 0 if not any(heeds) else 1 if rule == "max" else -1, heeds
