"""`mse.advise`."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.advice.keys import refuse_unread, sort_keys
from mse.advice.output import check_free, write_tables
from mse.advice.sheet import AdviceSheet, tabulate
from mse.advice.sufficiency import check_sufficient
from mse.errors import InputError
from mse.experiment.building import Builder
from mse.experiment.problems import SettingError, shown
from mse.experiment.schema import as_toml
from procedures.advice import Advice
from procedures.assessment import Method
from procedures.assumptions import Assumptions
from procedures.data import Data
from procedures.length_screening import screen_lengths
from procedures.procedure import Procedure
from procedures.review import Review, observed_years
from procedures.rules.discards import DiscardRule
from procedures.rules.user import RuleError
from procedures.settings import ProcedureError
from procedures.tables.reading import Reading, read_data

File = str | os.PathLike[str]
FILE_NAME = "advice.csv"


def advise(
    rule: str | Callable[..., Any],
    files: File | Iterable[File],
    *,
    settings: Mapping[str, Any] | None = None,
    stock: str | None = None,
    out: File | None = None,
    overwrite: bool = False,
) -> AdviceSheet:
    """Apply a rule to your own data, by the same code that a simulation tests.

    `settings` holds keys of the `procedure` table and options for reading the files. `stock` chooses among several in
    the files. With `out`, advice.csv is written to that folder. Raises `InputError` on bad input, and where the rule
    can give no advice and no `fallback` is named.
    """
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if out is not None:
        check_free(out, FILE_NAME, overwrite=overwrite)
    try:
        keys = sort_keys(settings)
        procedure = _procedure(rule, keys.method)
        reading = read_data(paths, keys.options, stock)
    except (SettingError, ProcedureError) as error:
        raise InputError(f"{error}.") from None
    try:
        sheet = _apply(procedure, reading, rule if isinstance(rule, str) else as_toml(rule), keys.method)
    except (ProcedureError, RuleError) as error:
        raise InputError(f"{', '.join(map(str, paths))}: {error}.") from None
    if out is not None:
        write_tables(out, {FILE_NAME: sheet.table[["quantity", "value"]]}, overwrite=overwrite)
    return sheet


def _procedure(rule: str | Callable[..., Any], table: dict[str, Any]) -> Procedure:
    if table.get("rule", rule) != rule:
        raise SettingError(f"{shown('rule', table['rule'])} differs from the rule named, {as_toml(rule)}. Remove it")
    builder = Builder(Path())
    procedure = builder.procedure(table | {"rule": rule})
    if "m" in table and isinstance(procedure.rule, DiscardRule):
        raise SettingError(
            f"{shown('m', table['m'])} is natural mortality, which {rule} does not read. "
            "The m of its formula is the key multiplier, and M/k is m_k"
        )
    refuse_unread(table, builder.procedure_keys_used | set(Assumptions.model_fields), as_toml(rule))
    return procedure


def _apply(procedure: Procedure, reading: Reading, name: str, table: Mapping[str, Any]) -> AdviceSheet:
    data, found = replace(reading.data, seeds=np.ones(1, np.uint64)), Review()
    procedure = _with_advice_in_force(_with_lengths_held(procedure, data, table), data, table, found)
    if isinstance(procedure.estimator, Method):
        procedure = replace(procedure, estimator=procedure.estimator.for_data(data))
    notes = reading.notes + _check_needs(procedure, data, name, table)
    if procedure.estimator is not None and {"lengths", "mean_length"} & set(procedure.estimator.needs()):
        screening = screen_lengths(replace(data, life_history=procedure.assumptions.laid_over(data.life_history, 1)))
        data, notes = screening.data, notes + screening.notes + screening.doubts
    advice = procedure.advise(data)
    review = procedure.review(data, advice)
    review.years |= found.years
    notes += found.notes + review.notes + _check_given(advice, name, table)
    kind = "effort" if advice.catch is None else "catch"
    return AdviceSheet(tabulate(advice, review), notes, reading.stock, data.year - 1, kind)


def _check_needs(procedure: Procedure, data: Data, name: str, table: Mapping[str, Any]) -> list[str]:
    """An estimator's needs are checked first, so that a refusal names it."""
    if procedure.estimator is not None:
        check_sufficient(data, procedure.estimator.needs(), table["estimator"])
    if data.catches is None and "catch" in procedure.needs and "catch" not in procedure.rule.needs():
        raise ProcedureError(
            f"{name} starts from recent catches, and the files hold none. "
            "Add a column named catch, or set catch_column or previous_advice"
        )
    return check_sufficient(data, procedure.needs, name)


def _with_lengths_held(procedure: Procedure, data: Data, table: Mapping[str, Any]) -> Procedure:
    """Mean lengths stand in where the files hold no length frequencies."""
    open_choice = hasattr(procedure.rule, "length_source") and "length_source" not in table
    if open_choice and data.lengths is None and data.mean_lengths is not None:
        return replace(procedure, rule=procedure.rule.model_copy(update={"length_source": "mean_length"}))
    return procedure


def _with_advice_in_force(procedure: Procedure, data: Data, table: Mapping[str, Any], review: Review) -> Procedure:
    """Start from the files' newest advice, or from their effort where the advice is in its unit."""
    controls, rule, update = procedure.controls, procedure.rule, {}
    if (
        rule.controlled
        and rule.advises_catch()
        and controls.previous_advice is None
        and controls.start_from == "advice"
    ):
        advised = data.others.get("advice")
        if advised and (years := observed_years(advised, range(advised.first_year, data.year + 1))):
            update["previous_advice"] = float(advised.values[0, years[-1] - advised.first_year])
            review.years["previous_advice"] = years[-1:]
            if years[-1] < data.year - 1:
                review.notes.append(
                    f"The newest advice is for {years[-1]}. Set previous_advice if there is a later one."
                )
        else:
            review.notes.append("No past advice is given, so the mean of recent catches stands for previous_advice.")
    given, caught = controls.previous_advice, data.catch[data.catch > 0] if data.catches else np.empty(0)
    if given and caught.size and not caught.min() / 20 < given < 20 * caught.max():
        review.notes.append(f"previous_advice = {given:g} is far from every catch in the files. Check its unit.")
    if not rule.advises_catch() and "effort" in rule.needs() and data.efforts and "previous_effort" not in table:
        update["previous_effort"] = float(np.nanmean(data.efforts.values[0, -3:]))
        review.years["previous_effort"] = observed_years(data.efforts, data.efforts.years[-3:])
        review.notes.append("Effort is in the unit of the files.")
    return replace(procedure, controls=controls.model_copy(update=update))


def _check_given(advice: Advice, name: str, table: Mapping[str, Any]) -> list[str]:
    """A fallback is no advice, unless the user asked for it by name."""
    lacking = [factor for factor, values in advice.factors.items() if not np.isfinite(values).all()]
    lacking = [factor for factor in lacking if not factor.startswith("uncapped")]
    if "index_trigger" in lacking:
        raise ProcedureError(
            "the index has too few values to set the trigger. Widen trigger_years, or set index_trigger"
        )
    if advice.failed is None or not advice.failed[0]:
        return []
    cause = f"{name} gives no advice" + (f", as these data give no value for {', '.join(lacking)}" if lacking else "")
    if "fallback" not in table:
        raise ProcedureError(
            f"{cause}. Look for missing years and zeros in the newest data, set last_year, "
            "or set fallback=last-advice to keep the last advice"
        )
    return [f"{cause}. This is the fallback."]
