"""A management procedure applied to one stock's data, with the checks that real data need."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.experiment.problems import SettingError, shown
from mse.experiment.scenarios import ScenarioBuilder
from mse.experiment.schema import as_toml
from mse.real_data.advice.past_advice import AdviceKeys, advice_in_force, dated
from mse.real_data.advice.sheet import WorkedAdvice, tabulate
from mse.real_data.keys import refuse_unread
from mse.real_data.sufficiency import check_sufficient
from procedures.advice import Advice
from procedures.assessment import Method
from procedures.assumptions import Assumptions
from procedures.data import Data
from procedures.estimators.registry import ESTIMATORS
from procedures.length_screening import screen_lengths
from procedures.merging.index import merge_cautions
from procedures.plus_groups import plus_notes, spread, spread_notes
from procedures.procedure import Procedure
from procedures.review import Review, observed_years
from procedures.rules.discards import DiscardRule
from procedures.rules.length_reference import LengthReference
from procedures.settings import ProcedureError
from procedures.tables.stock_files import Reading


def procedure_for(rule: str | Callable[..., Any], table: dict[str, Any]) -> Procedure:
    if table.get("rule", rule) != rule:
        raise SettingError(f"{shown('rule', table['rule'])} differs from the rule named, {as_toml(rule)}. Remove it")
    builder = ScenarioBuilder(Path())
    try:
        procedure = builder.procedure(table | {"rule": rule})
    except SettingError as error:  # It offers every estimator, and real data have no true state to give `perfect`.
        usable = ", ".join(name for name in ESTIMATORS if name not in ("perfect", "shortcut"))
        message = str(error).replace(", ".join(ESTIMATORS), usable).replace(' Did you mean "perfect"?', "")
        raise SettingError(message) from None
    if "m" in table and isinstance(procedure.rule, DiscardRule):
        raise SettingError(
            f"{shown('m', table['m'])} is natural mortality, which {rule} does not read. "
            "The m of its formula is the key multiplier, and M/k is m_k"
        )
    refuse_unread(
        table, builder.procedure_keys_used | {*Assumptions.model_fields, *AdviceKeys.model_fields}, as_toml(rule)
    )
    return procedure


def apply_procedure(
    procedure: Procedure, reading: Reading, name: str, table: Mapping[str, Any], advice_year: int | None
) -> WorkedAdvice:
    data, year_note = dated(replace(reading.data, seeds=np.ones(1, np.uint64)), advice_year)
    procedure.assumptions.check_beside(data.life_history)
    found = Review(notes=[year_note])
    procedure = _with_advice_in_force(_with_lengths_held(procedure, data, table), data, reading, table, found)
    if isinstance(procedure.estimator, Method):
        found.notes += procedure.estimator.cautions(procedure.rule.reads())
        procedure = replace(procedure, estimator=procedure.estimator.for_data(data))
    notes = reading.notes + _check_needs(procedure, _as_merged(procedure, reading.data, found), name, table)
    if procedure.estimator is not None and {"lengths", "mean_length"} & set(procedure.estimator.needs()):
        screening = screen_lengths(replace(data, life_history=procedure.assumptions.laid_over(data.life_history, 1)))
        data, notes = screening.data, notes + screening.notes + screening.doubts
    data = _with_plus_groups_for_the_rule(procedure, data, found)
    advice = procedure.advise(data)
    review = procedure.review(data, advice)
    review.years |= found.years
    notes += found.notes + review.notes + _check_given(advice, name, table)
    kind = "effort" if advice.catch is None else "catch"
    notes = list(dict.fromkeys(notes))
    return WorkedAdvice(tabulate(advice, review), notes, reading.stock, reading.data.year - 1, kind, data.advice_year)


def _as_merged(procedure: Procedure, data: Data, review: Review) -> Data:
    """The data that must be long enough: a merged index may be, where the first survey is not."""
    if procedure.merges and data.indices:
        data = procedure.merged(data, {})
        notes, doubts = merge_cautions(data)
        review.notes += notes + doubts
    elif procedure.controls.merge_surveys:
        review.notes.append("merge_surveys changes nothing here: no part of this procedure follows the first index.")
    return data


def _with_plus_groups_for_the_rule(procedure: Procedure, data: Data, review: Review) -> Data:
    """A rule that takes a mean length gets full classes. Estimators see to plus groups themselves."""
    needs, lengths = procedure.rule.needs(), data.lengths
    if lengths and "lengths" in needs and isinstance(procedure.rule, LengthReference):
        linf = procedure.assumptions.laid_over(data.life_history, 1).linf
        review.notes += spread_notes(lengths, linf)
        return replace(data, lengths=spread(lengths, linf))
    for source, held in (("lengths", lengths), ("ages", data.ages)):
        if held and source in needs:
            review.notes += plus_notes(held, f"The rule gets {{}} as one class, marked by data.{source}.plus_from.")
    return data


def _check_needs(procedure: Procedure, data: Data, name: str, table: Mapping[str, Any]) -> list[str]:
    """An estimator's needs are checked first, so that a refusal names it."""
    if procedure.estimator is not None:
        check_sufficient(data, procedure.estimator.needs(), as_toml(table["estimator"]).strip('"'))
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


def _with_advice_in_force(
    procedure: Procedure, data: Data, reading: Reading, table: Mapping[str, Any], review: Review
) -> Procedure:
    """Start from the files' newest advice, or from their effort where the advice is in its unit."""
    controls, rule, update = procedure.controls, procedure.rule, {}
    if (
        rule.controlled
        and rule.advises_catch()
        and controls.previous_advice is None
        and controls.start_from == "advice"
        and (in_force := advice_in_force(data, reading, review)) is not None
    ):
        update["previous_advice"] = in_force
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
