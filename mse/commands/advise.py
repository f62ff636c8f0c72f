"""`mse.advise`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from mse.commands.load import Results, load
from mse.errors import InputError
from mse.experiment.problems import SettingError, validate
from mse.experiment.scenarios import fields_of
from mse.experiment.schema import as_toml
from mse.real_data.advice.application import apply_procedure, procedure_for
from mse.real_data.advice.on_track import check_dated, compare
from mse.real_data.advice.past_advice import AdviceKeys
from mse.real_data.advice.sheet import WorkedAdvice
from mse.real_data.advice.tested import tested_scenarios
from mse.real_data.keys import sort_keys
from mse.real_data.sources import File, Sources, listed_sources, placed
from mse.results.table_files import check_free, write_tables
from mse.views.text.advice import advice_blocks
from mse.views.text.blocks import Block, Printable
from procedures.rules.user import RuleError
from procedures.settings import ProcedureError
from procedures.tables.stock_files import read_data

FILE_NAME, ON_TRACK = "advice.csv", "on-track.csv"


class AdviceSheet(Printable, WorkedAdvice):
    """What `mse.advise` returns.

    `sheet["advice"]` is the advice, in the unit of the files, and likewise each factor.

    Example:
        ```python
        sheet = mse.advise("2-over-3", "series.csv")
        sheet["r"], sheet["advice"]
        ```
    """

    def _blocks(self) -> Iterator[Block]:
        return advice_blocks(self)


def advise(
    rule: str | Callable[..., Any],
    files: Sources,
    *,
    settings: Mapping[str, Any] | None = None,
    stock: str | None = None,
    out: File | None = None,
    overwrite: bool = False,
    against: Results | File | None = None,
    procedure: str | None = None,
) -> AdviceSheet:
    """Apply a rule to your own data, by the same code that a simulation tests.

    It raises `InputError` on bad input, and where the rule can give no advice and no `fallback` is named.

    Args:
        rule: A name from `mse list`, "file.py:function", or a function.
        files: CSV, TSV or xlsx files, or pandas tables. The advice is in their unit of catch.
        settings: Keys of the `procedure` table, `advice_year`, and options for reading the files.
        stock: The stock to take, if they hold several.
        out: The folder for `advice.csv`. Without it, nothing is written.
        overwrite: Whether files already in `out` may be replaced.
        against: Results, or their folder. Catches and indices newer than their past are placed among those that they
            simulated, as the sheet's `on_track` and as `on-track.csv`.
        procedure: The name of the procedure in those results. Default: the one with this rule and these settings.

    Example:
        ```python
        mse.advise("2-over-3", "series.csv", settings={"cap": [0.2, 0.2]})["advice"]
        ```
    """
    sources = listed_sources(files)
    if procedure is not None and against is None:
        raise InputError("--procedure names a procedure of some results. Give their folder with --against.")
    if out is not None:
        check_free(out, FILE_NAME, *[ON_TRACK] * (against is not None), overwrite=overwrite)
    try:
        keys = sort_keys(settings)
        applied = procedure_for(rule, keys.method)
        advice_year = validate(AdviceKeys, "", fields_of(AdviceKeys, keys.method)).advice_year
        layout = getattr(applied.estimator, "usual_reading", {}).get("layout")
        own = (
            keys.options
            if layout is None or keys.options.layout
            else keys.options.model_copy(update={"layout": layout})
        )
        reading = read_data(sources, own, stock)
    except (SettingError, ProcedureError) as error:
        raise InputError(f"{error}.") from None
    try:
        sheet = apply_procedure(
            applied, reading, rule if isinstance(rule, str) else as_toml(rule), keys.method, advice_year
        )
    except (ProcedureError, RuleError) as error:
        raise InputError(placed(f"{error}.", sources)) from None
    tables = {FILE_NAME: sheet.table[["quantity", "value"]]}
    if against is not None:
        with nullcontext(against) if isinstance(against, Results) else load(against) as results:
            check_dated(results)
            scenarios, notes = tested_scenarios(
                results._candidates, applied, rule, keys.method.get("estimator"), procedure
            )
            tables[ON_TRACK], more = compare(results._candidates, scenarios, reading.data)
        sheet = replace(sheet, on_track=tables[ON_TRACK], on_track_notes=notes + more)
    if out is not None:
        write_tables(out, tables, overwrite=overwrite)
    return AdviceSheet(**vars(sheet))
