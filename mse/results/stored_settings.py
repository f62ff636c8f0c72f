"""Every setting of every scenario, as the attribute `experiment` of `results.nc` holds them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from mse.experiment.document import flatten
from mse.experiment.schema import MIXED_TABLES, SHARED_KEYS, WORLD_SECTIONS, as_toml
from mse.loop.scenario import Mixed, Scenario


def settings_text(scenario: Scenario, settings: Mapping[str, Any]) -> str:
    """The attribute `experiment` of a file that held this scenario alone."""
    return json.dumps(resolved_settings([scenario], [settings]), default=as_toml)


def resolved_settings(scenarios: Sequence[Scenario], given: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Every setting of every scenario, defaults included: each table's distinct versions, and who uses which."""
    tables: dict[str, list[dict[str, Any]]] = {}
    places: dict[tuple[str, object], int] = {}
    users: dict[str, list[int]] = {}
    sections = ["general", *(() if scenarios[0].stock_names else (*WORLD_SECTIONS, "procedure"))]
    sections += ["mixed"] * any(each.mixed for each in scenarios)
    for scenario, settings in zip(scenarios, given, strict=True):
        for section in sections:
            part, versions = _part(scenario, section), tables.setdefault(section, [])
            key = section, part if isinstance(part, tuple) else id(part)
            if key not in places:
                places[key] = len(versions)
                versions.append(stored_table(part, section, settings))
            users.setdefault(section, []).append(places[key])
    return {"tables": tables, "scenarios": users}


def _part(scenario: Scenario, section: str) -> Any:
    world = scenario.world
    if section == "general":
        return str(world.seed), world.replicates, world.projection_years
    return getattr(scenario if section in ("procedure", "mixed") else world, section)


def stored_table(part: Any, section: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    if section == "general":
        return dict(zip(("seed", "replicates", "projection_years"), part, strict=True))
    if section == "mixed":
        table = _mixed(part, settings) if part else {}
    elif section == "procedure":
        table = {"rule": settings["procedure.rule"], "estimator": part.estimator and settings["procedure.estimator"]}
        for piece in filter(None, (part.rule, part.estimator, part.controls, part.assumptions)):
            table |= piece.model_dump()
    else:
        table = part.model_dump()
    return {key: value for key, value in flatten(table).items() if value is not None}


def _mixed(mixed: Mixed, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Its own keys as they were written, and every setting of each named stock, under their whole names."""
    table = {key: value for key, value in settings.items() if key.startswith(MIXED_TABLES) or key in SHARED_KEYS}
    for member in (each for each in mixed.members if each.name):
        table[f"stocks.{member.name}.seed"] = str(member.world.seed)
        for section in WORLD_SECTIONS:
            table |= flatten(getattr(member.world, section).model_dump(), f"stocks.{member.name}.{section}.")
    for each in mixed.managed:
        if each.name and each.procedure:
            place = f"{'complexes' if len(each.stocks) > 1 else 'stocks'}.{each.name}."
            own = {**settings, **{key.removeprefix(place): value for key, value in settings.items()}}
            table |= flatten(stored_table(each.procedure, "procedure", own), f"{place}procedure.")
    return table
