"""Turning a bad setting into a message that names the key, the value and the way out."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mse.errors import InputError
from mse.experiment.schema import as_toml, keys_of
from operating_models.settings import ModelError
from procedures.settings import ProcedureError

Model = TypeVar("Model", bound=BaseModel)

SYNONYMS = (
    ("natural_mortality", "m", "mortality", "nat_m"),
    ("steepness", "h", "hs"),
    ("recruitment_sd", "sigma_r", "sd_r", "rec_sd", "perr"),
    ("recruitment_autocorrelation", "rho", "rho_r", "ac"),
    ("recruitment", "srr", "sr_rel", "stock_recruit"),
    ("max_age", "amax", "plus_group"),
    ("longevity", "tmax"),
    ("linf", "loo"),
    ("k", "vbk", "growth_rate"),
    ("l50", "lm", "lmat", "lm50"),
    ("l95", "lm95"),
    ("a50", "am", "amat", "tm"),
    ("weight_a", "a", "lw_a"),
    ("weight_b", "b", "lw_b"),
    ("b0", "ssb0", "sb0"),
    ("target_depletion", "d", "depletion"),
    ("history_f", "f"),
    ("max_f", "fmax"),
    ("index_catchability", "catchability", "q"),
    ("index_hyperstability", "hyperstability", "beta"),
    ("index_cv", "iobs"),
    ("catch_cv", "cobs"),
    ("replicates", "nsim", "iter", "iters", "iterations", "reps"),
    ("projection_years", "proyears", "years"),
    ("history_years", "nyears"),
    ("advice_interval", "interval"),
    ("rule", "mp", "hcr"),
)
"""Our keys, each with the field's symbols and other programs' names for it."""


class SettingError(InputError):
    """A bad setting, before the file and line that it came from are known. The message starts with its key."""


def shown(key: str, value: Any) -> str:
    """`key = value`, cut short if long."""
    text = repr(value) if isinstance(value, float) else as_toml(value)
    return f"{key} = {text if len(text) <= 100 else text[:97] + '...'}"


def unknown_key(key: str, known: Collection[str]) -> SettingError:
    """The error for a key that does not exist, with the nearest that does and the keys of its table.

    Meaning comes before spelling, and the key's own table before others.
    """
    table, _, last = key.rpartition(".")
    word = last.lower().replace("-", "_")
    siblings = {name.rpartition(".")[2]: name for name in known if fnmatchcase(table, name.rpartition(".")[0])}
    meant = [word, *(name for group in SYNONYMS if word.replace("_", "") in _bare(group) for name in group)]
    nearest = [siblings[name] for name in meant if name in siblings]
    nearest += [name for each in meant for name in known if name.partition(".")[2] == each or name == each]
    nearest += [name for name in known if name.rpartition(".")[2] == word]
    if len(word) > 2:  # Any two symbols are spelt much alike.
        nearest += [siblings[name] for name in difflib.get_close_matches(word, siblings, 1)]
        nearest += difflib.get_close_matches(key.lower(), known, 1, 0.7)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    choices = siblings or dict.fromkeys(name.partition(".")[0] for name in known)
    return SettingError(f"{key} is not a known key.{hint} Allowed here: {', '.join(choices)}")


def _bare(names: Collection[str]) -> list[str]:
    return [name.replace("_", "") for name in names]


def validate(model: type[Model], section: str, table: Mapping[str, Any]) -> Model:
    """The table as a checked model, or a `SettingError` for its first fault."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: (fault["type"] != "extra_forbidden", -len(fault["loc"])))
    for fault in faults:
        if fault["type"] == "value_error" and not fault["loc"]:
            raise SettingError(str(fault["ctx"]["error"]))

    path, value = [section] if section else [], table
    faults.sort(key=lambda fault: (-len(_follow(table, fault["loc"])[0]), fault["type"] != "value_error"))
    fault = faults[0]
    steps, value = _follow(table, fault["loc"])
    missing = fault["type"] == "missing" and isinstance(fault["loc"][-1], str)
    key, keys = ".".join([*path, *steps, *([str(fault["loc"][-1])] if missing else [])]), keys_of(model, section)
    if fault["type"] == "extra_forbidden":
        raise unknown_key(key, keys)
    allowed = next((keys[name].allowed for name in reversed(keys) if fnmatchcase(key, name)), fault["msg"])
    if missing:
        preset = ", or start from a stock.preset" if section == "stock" and not steps else ""
        raise SettingError(f"{key} is missing. Give it{preset}. Allowed: {allowed}")
    if fault["type"] == "value_error":
        raise SettingError(f"{shown(key, value)} is not allowed: {fault['ctx']['error']}")
    hint = ""
    if isinstance(value, tuple) and value and "a list" not in allowed and "[" not in allowed:
        hint = ". To try several values, list them under [[grid]]"
        if "distribution" in allowed:
            hint += '; for a range, write {distribution = "uniform", low = ..., high = ...}'
    raise SettingError(f"{shown(key, value)} is not allowed. Allowed: {allowed}{hint}")


def _follow(table: Any, location: tuple[int | str, ...]) -> tuple[list[str], Any]:
    """The keys along pydantic's location, which also holds names of types, and the value that they lead to."""
    steps = []
    for step in location:
        if isinstance(table, Mapping) and step in table:
            steps.append(str(step))
            table = table[step]
        elif isinstance(table, tuple) and isinstance(step, int) and step < len(table):
            table = table[step] if isinstance(table[step], Mapping) else table
    return steps, table


@contextmanager
def within_stock(name: str, table: str = "stocks") -> Iterator[None]:
    """Put the place of a named stock or complex before the key that an error starts with."""
    try:
        yield
    except (InputError, ModelError, ProcedureError) as error:
        if not name:
            raise
        keyed = re.match(r"(stock|fishery|observation|procedure|data|implementation|management)\.", str(error))
        raise SettingError(f"{table}.{name}{'.' if keyed else ': '}{error}") from None
