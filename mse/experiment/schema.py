"""The keys of an experiment file, and plain words for what each allows."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated, Any

from pydantic import BaseModel, Field

from fishmse_common.settings import Settings
from fishmse_common.user_code.functions import UserFunction
from mse.conditioning.fitted.settings import FitOptions
from mse.experiment.objectives import ModelName, Objectives
from mse.loop.mixed_settings import ComplexKeys, FleetKeys, Sharing, StockKeys
from mse.loop.observation_settings import Observation
from mse.loop.settings import Implementation, Management
from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery
from operating_models.settings import Year
from procedures.assumptions import Assumptions
from procedures.controls import Controls
from procedures.estimators.registry import ESTIMATORS
from procedures.estimators.user import UserEstimator
from procedures.rules.registry import FROM_THE_NAME, RULES
from procedures.tables.options import ReadOptions

MAX_REPLICATES = 100_000
MAX_REPLICATE_YEARS = 20_000_000


class General(Settings):
    """The keys at the top of the file."""

    seed: int = Field(1, ge=0, description="Fixes every random draw.")
    replicates: int = Field(1000, ge=1, le=MAX_REPLICATES, description="Simulated futures in each scenario.")
    projection_years: Year = Field(30, description="Years under management.")
    first_year: Annotated[int, Field(ge=1, le=9000)] | None = Field(
        None,
        description="The calendar year in which the history starts. Default: that of an assessment or of the data.",
    )
    keep_trajectories: bool = Field(False, description="Keep every replicate's true, observed and estimated values.")
    correct_risk3: bool = Field(
        True, description="false: risk3_corrected is risk3, and the error of both is that of one year's share."
    )


WORLD_SECTIONS: dict[str, type[BaseModel]] = {
    "stock": Stock,
    "fishery": Fishery,
    "observation": Observation,
    "management": Management,
    "implementation": Implementation,
}
MIXED_TABLES = ("stocks", "fleets", "complexes")
SECTIONS = (*WORLD_SECTIONS, "procedure", "periods", "data", "operating_model", "objectives", *MIXED_TABLES)
STOCK_TABLES = (*WORLD_SECTIONS, "procedure", "data")
"""Those that each of `[stocks]` may have for itself."""
SHARED_KEYS = ("recruitment_correlation", *(f"management.{key}" for key in Sharing.model_fields))
NAMING_KEYS = ("procedure.label", "operating_model.label", "operating_model.set", "operating_model.weight")
"""These are no part of a scenario, and so change none of its numbers."""
FIRST_KEYS = (*WORLD_SECTIONS, "procedure", "periods", "seed", "replicates", "projection_years", "keep_trajectories")
"""How the keys of the first release start. Its grid axes could have the name of any later table."""
ANALYSIS_TABLES = ("tuning", "sensitivity", "information", "monitoring", "skill")
"""These are handed on unread: each analysis checks its own."""


@dataclass(frozen=True)
class Key:
    """One key, as the reference and the error messages describe it."""

    name: str
    description: str
    allowed: str
    default: str


@cache
def keys_of(model: type[BaseModel], section: str) -> dict[str, Key]:
    """A model's keys by dotted name, with those of the tables inside it. `*` stands for a name of the user's own."""
    schema = model.model_json_schema()
    return {key.name: key for key in _keys(schema, schema.get("$defs", {}), f"{section}." if section else "")}


def _keys(schema: dict[str, Any], definitions: dict[str, Any], prefix: str) -> Iterator[Key]:
    for name, part in schema["properties"].items():
        if name in FROM_THE_NAME:
            continue
        default = "required" if name in schema.get("required", ()) else as_toml(part.get("default"))
        yield Key(prefix + name, part.get("description", ""), _allowed(part, definitions), default)
        for option in part.get("anyOf", [part]):
            named = option.get("additionalProperties")
            inner, path = (named, f"{name}.*") if isinstance(named, dict) else (option.get("items", option), name)
            if "properties" in (inner := _resolve(inner, definitions)):
                yield from _keys(inner, definitions, f"{prefix}{path}.")


def _resolve(schema: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    return definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _allowed(schema: dict[str, Any], definitions: dict[str, Any]) -> str:
    schema = _resolve(schema, definitions)
    if "allowed" in schema:
        return str(schema["allowed"])
    if "anyOf" in schema:
        options = [_allowed(part, definitions) for part in schema["anyOf"] if part.get("type") != "null"]
        return "; or ".join(dict.fromkeys(options))
    if "enum" in schema or "const" in schema:
        return ", ".join(as_toml(value) for value in schema.get("enum", [schema.get("const")]))
    kind = schema.get("type")
    if kind in ("number", "integer"):
        signs = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
        bounds = [f" {sign} {schema[name]:g}" for name, sign in signs.items() if schema.get(name, 1e15) < 1e15]
        return ("a number" if kind == "number" else "a whole number") + " and".join(bounds)
    if "prefixItems" in schema:
        return "[" + ", ".join(_allowed(part, definitions) for part in schema["prefixItems"]) + "]"
    if kind == "array":
        return f"a list, each item {_allowed(schema['items'], definitions)}"
    if "pattern" in schema and "examples" in schema:
        return "text such as " + ", ".join(as_toml(example) for example in schema["examples"])
    if "properties" in schema:
        return "a table of " + ", ".join(schema["properties"])
    return {"boolean": "true, false", "string": "text in quotes", "object": "a table"}.get(str(kind), "anything")


@cache
def all_keys(estimators: bool = True) -> dict[str, Key]:
    """Every key that some experiment could use; or all but the estimators', which are slow to import."""
    return _gathered(keys_of, estimators)


@cache
def _outer_keys(estimators: bool) -> dict[str, Key]:
    """Those that lie in no setting's own table, with only their descriptions. This builds no schema."""

    def fields_of(model: type[BaseModel], section: str) -> dict[str, Key]:
        own = {name: field for name, field in model.model_fields.items() if name not in FROM_THE_NAME}
        names = {f"{section}.{field.alias or name}".lstrip("."): field for name, field in own.items()}
        return {name: Key(name, field.description or "", "", "") for name, field in names.items()}

    return _gathered(fields_of, estimators)


def _gathered(keys_of: Callable[[type[BaseModel], str], dict[str, Key]], estimators: bool) -> dict[str, Key]:
    keys = {"name": Key("name", "The experiment's title.", "text in quotes", "the file's name")}
    keys |= keys_of(General, "")
    keys["scores"] = Key("scores", "Performance statistics of your own.", 'a list, each item "file.py:function"', "[]")
    keys["files"] = Key(
        "files", "Data files that your stock-recruit curve or statistics read. They go to workers too.", "a list", "[]"
    )
    keys["stock.preset"] = Key(
        "stock.preset", "Fills in stock, fishery and observation; any key overrides it.", "see `mse list`", ""
    )
    keys["stock.table"] = Key(
        "stock.table",
        "A table by age of m, maturity, stock weight, catch weight, selectivity or retention.",
        "a file",
        "",
    )
    keys["stock.table_stock"] = Key("stock.table_stock", "The stock to take, if that table has several.", "text", "")
    for section, model in WORLD_SECTIONS.items():
        keys |= keys_of(model, section)
    keys["data.files"] = Key("data.files", "Your own catch, indices, lengths, ages and advice.", "a list of files", "")
    keys["data.stock"] = Key("data.stock", "The stock to take, if they hold several.", "text", "")
    keys |= keys_of(FitOptions, "data") | keys_of(ReadOptions, "data")
    keys |= keys_of(ModelName, "operating_model") | keys_of(Objectives, "objectives")
    keys["recruitment_correlation"] = Key(
        "recruitment_correlation",
        "Of the stocks' fresh recruitment deviations in a year.",
        "a number ≥ -1 and ≤ 1",
        "0",
    )
    keys |= keys_of(Sharing, "management") | keys_of(StockKeys, "stocks.*")
    keys |= keys_of(FleetKeys, "fleets.*") | keys_of(ComplexKeys, "complexes.*")
    keys["procedure.label"] = Key(
        "procedure.label", "What it is called. Default: its varied keys.", "text in quotes", ""
    )
    keys["procedure.rule"] = Key("procedure.rule", "The harvest rule.", "see `mse list`", "required")
    keys["procedure.estimator"] = Key(
        "procedure.estimator", "What estimates stock status for the rule.", "see `mse list`", '"none"'
    )
    parts: list[type[BaseModel]] = [
        Controls,
        Assumptions,
        *RULES.values(),
        UserEstimator,
        *(ESTIMATORS.values() if estimators else ()),
    ]
    for model in parts:
        keys |= {name: key for name, key in keys_of(model, "procedure").items() if name not in keys}
    keys["periods.*"] = Key(
        "periods.*",
        "A period to score. Giving any replaces short = [1, 5], medium = [6, 10] and long = [-10, -1].",
        "[first, last] projection year, counted from 1, or back from the end as -1, -2, ...; or calendar years",
        "",
    )
    return keys


def is_key(name: str) -> bool:
    """Whether some experiment could use this dotted key."""
    if name in _outer_keys(False) or (name.count(".") > 1 and name in all_keys(estimators=False)):
        return True
    section, _, key = name.partition(".")
    return section == "procedure" and any(key in kind.model_fields for kind in ESTIMATORS.values())


def description_of(name: str) -> str:
    """Of a dotted key; empty if there is no such key. It imports and builds no more than it must."""
    if name in _outer_keys(False):
        return _outer_keys(False)[name].description
    outer = ".".join(name.split(".")[:2])
    if outer.removeprefix("procedure.") in FROM_THE_NAME:
        return ""
    estimators = name.startswith("procedure.") and outer not in _outer_keys(False)
    if name != outer and (model := WORLD_SECTIONS.get(section := name.partition(".")[0])):
        known = keys_of(model, section).get(name)
    else:
        known = (_outer_keys(estimators) if name == outer else all_keys(estimators)).get(name)
    return known.description if known else ""


def as_toml(value: Any) -> str:
    """A value as the user would write it; empty for None."""
    if value is None:
        return ""
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True)
    if isinstance(value, tuple | list):
        return "[" + ", ".join(as_toml(item) for item in value) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, UserFunction):
        return value.label
    if isinstance(value, partial):
        return as_toml(value.func) + as_toml(value.keywords or value.args)
    if callable(value):
        return getattr(value, "__name__", None) or type(value).__name__
    return str(value)


def own_key(key: str) -> str:
    """A key of a named stock or complex, less that name: `procedure.rule` for `stocks.ray.procedure.rule`."""
    table, _, rest = key.split(".", 2) if key.count(".") > 2 else ("", "", key)
    inside = STOCK_TABLES if table == "stocks" else ("procedure",) if table == "complexes" else ()
    return rest if rest.partition(".")[0] in inside else key


def is_analysis_key(key: str) -> bool:
    """Whether a dotted key is an analysis's table, or lies in one."""
    return key.partition(".")[0] in ANALYSIS_TABLES
