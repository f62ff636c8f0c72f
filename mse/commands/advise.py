"""`mse.advise`."""

from collections.abc import Callable, Mapping
from typing import Any

from mse.errors import InputError
from mse.experiment.problems import SettingError, validate
from mse.experiment.scenarios import fields_of
from mse.experiment.schema import as_toml
from mse.real_data.advice.application import apply_procedure, procedure_for
from mse.real_data.advice.past_advice import AdviceKeys
from mse.real_data.advice.sheet import AdviceSheet
from mse.real_data.keys import sort_keys
from mse.real_data.sources import File, Sources, listed_sources, placed
from mse.results.table_files import check_free, write_tables
from procedures.rules.user import RuleError
from procedures.settings import ProcedureError
from procedures.tables.reading import read_data

FILE_NAME = "advice.csv"


def advise(
    rule: str | Callable[..., Any],
    files: Sources,
    *,
    settings: Mapping[str, Any] | None = None,
    stock: str | None = None,
    out: File | None = None,
    overwrite: bool = False,
) -> AdviceSheet:
    """Apply a rule to your own data, by the same code that a simulation tests.

    `files` are paths or pandas tables. `settings` holds keys of the `procedure` table, `advice_year`, and options for
    reading the files. `stock` chooses among several in the files. With `out`, advice.csv is written to that folder.
    Raises `InputError` on bad input, and where the rule can give no advice and no `fallback` is named.
    """
    sources = listed_sources(files)
    if out is not None:
        check_free(out, FILE_NAME, overwrite=overwrite)
    try:
        keys = sort_keys(settings)
        procedure = procedure_for(rule, keys.method)
        advice_year = validate(AdviceKeys, "", fields_of(AdviceKeys, keys.method)).advice_year
        reading = read_data(sources, keys.options, stock)
    except (SettingError, ProcedureError) as error:
        raise InputError(f"{error}.") from None
    try:
        sheet = apply_procedure(
            procedure, reading, rule if isinstance(rule, str) else as_toml(rule), keys.method, advice_year
        )
    except (ProcedureError, RuleError) as error:
        raise InputError(placed(f"{error}.", sources)) from None
    if out is not None:
        write_tables(out, {FILE_NAME: sheet.table[["quantity", "value"]]}, overwrite=overwrite)
    return sheet
