"""The text of an experiment for a user's own files, with what they must still supply marked."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.conditioning.formats.assembly import NoAssessmentError
from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.files import read_assessment
from mse.experiment.document import flatten, nest, overlaps
from mse.experiment.experiment import TO_SUPPLY
from mse.experiment.problems import SettingError, validate
from mse.experiment.scenarios import check_key
from mse.experiment.schema import as_toml
from mse.real_data.advice.application import apply_procedure, procedure_for
from mse.real_data.sufficiency import check_sufficient
from operating_models.biology.stock import Stock
from procedures.data import Data
from procedures.settings import ProcedureError
from procedures.tables.options import ReadOptions
from procedures.tables.stock_files import Reading, read_data
from procedures.tables.years import observed_years, spans

Lines = dict[str, tuple[Any, str]]
"""By dotted key, its value and a remark."""
_WITH_AN_INDEX = [{"rule": rule} for rule in ("rfb", "chr", "rb", "ices-2-over-3", "2-over-3")]
_WITHOUT = [{"rule": "step-to-target", "estimator": "lbspr"}, {"rule": "msy", "estimator": "dcac"}]
_TRAITS = {name: name for name in ("linf", "k", "t0", "length_cv", "l50", "l95", "weight_b", "steepness")}
_TRAITS |= {"m": "natural_mortality", "recruitment_sd": "recruitment_sd"}
_LONGEST_IN_CM = 250


@dataclass(frozen=True)
class _Found:
    """What the files hold."""

    assessment: tuple[Path, AssessedStock] | None
    files: list[Path]
    reading: Reading | None


def draft(path: Path, files: list[Path], settings: Mapping[str, Any]) -> str:
    """The experiment to be written at `path`. `settings` are dotted keys that go into it."""
    given = {_in_full(key): value for key, value in flatten(settings).items()}
    for key, value in given.items():
        check_key(key, value)
    found = _look_at(files, given)
    lines: Lines = {"name": (path.stem, ""), "replicates": (500, ""), "projection_years": (30, "")}
    if found.assessment:
        lines |= _assessed(found.assessment[1], _relative(found.assessment[0], path))
    if found.reading:
        lines["data.files"] = [_relative(each, path) for each in found.files], ""
        lines |= _observed(found.reading.data, given, found.assessment is not None)
        if found.reading.max_age and not found.assessment:
            lines["stock.max_age"] = found.reading.max_age, "from the file"
    lines = {key: line for key, line in lines.items() if not any(overlaps(key, own) for own in given)}
    lines |= {key: (value, "") for key, value in given.items()}
    parts = [_heading(found), *_tables(lines), _grid(found, lines)]
    return "\n\n".join("\n".join(part) for part in parts) + "\n"


def _in_full(key: str) -> str:
    """The keys of `mse advise` serve too."""
    first = key.partition(".")[0]
    if first in ReadOptions.model_fields:
        return f"data.{key}"
    return f"stock.{_TRAITS.get(key, key)}" if first in Stock.model_fields or key in _TRAITS else key


def _relative(file: Path, experiment: Path) -> str:
    folder = experiment.resolve().parent
    near = file.resolve().is_relative_to(folder.parent)
    return Path(os.path.relpath(file.resolve(), folder) if near else file.resolve()).as_posix()


def _look_at(files: list[Path], given: Mapping[str, Any]) -> _Found:
    assessments, others = [], []
    for file in files:
        try:
            keys = given.get("stock.assessment_stock"), given.get("stock.last_year")
            assessments.append((file, read_assessment(file, *keys)))
        except NoAssessmentError:
            others.append(file)
    if len(assessments) > 1:
        raise SettingError(f"{assessments[0][0]} and {assessments[1][0]} are both assessments. Give one of them")
    table = nest(given).get("data", {})
    options = validate(ReadOptions, "data", {key: table[key] for key in table.keys() & ReadOptions.model_fields})
    reading = read_data(others, options, table.get("stock")) if others else None
    return _Found(assessments[0] if assessments else None, others, reading)


def _assessed(stock: AssessedStock, file: str) -> Lines:
    lines: Lines = {"stock.assessment": (file, "")}
    if stock.numbers.shape[2] == 1:
        lines["stock.assessment_cv"] = 0.2, "CHECK: the CV of the last year's numbers, which the file does not give"
    lines["stock.blim_ssb"] = None, "the agreed Blim, if there is one; else it is 10 to 25% of B0"
    if stock.f_ages is None:
        lines["fishery.f_ages"] = None, "[first, last] ages over which F is averaged; else F is the highest at any age"
    return lines


def _observed(data: Data, given: Mapping[str, Any], assessed: bool) -> Lines:
    lines = _length_units(data, given) | {
        "management.agreed_catch": (None, "catches already set, from the year after the data")
    }
    unit = given.get("stock.length_unit") or lines.get("stock.length_unit", ("cm",))[0]
    if "stock.preset" not in given and (not assessed or data.lengths or data.mean_lengths):
        lines["stock.linf"] = TO_SUPPLY, f"SUPPLY: asymptotic length, in {unit}"
        lines["stock.k"] = TO_SUPPLY, "SUPPLY: growth rate, per year"
        lines["stock.t0"] = -0.1, "CHECK: age at length zero"
    if "stock.preset" not in given and not assessed:
        if not {"stock.a50", "stock.maturity", "stock.table"} & given.keys():
            lines["stock.l50"] = TO_SUPPLY, f"SUPPLY: length at 50% maturity, in {unit}; or a50, or a list `maturity`"
        lines["stock.weight_a"] = 0.01 if unit == "cm" else 1e-5, "it scales the numbers of fish, and no result"
        lines["stock.natural_mortality"] = "gislason", "CHECK: from growth; better, give M per year"
        doubt = {"distribution": "lognormal", "median": 1, "cv": 0.2}
        lines["stock.natural_mortality_multiplier"] = doubt, "CHECK: your doubt about M"
        lines["stock.steepness"] = {"distribution": "uniform", "low": 0.6, "high": 0.9}, "CHECK"
        lines["stock.recruitment_sd"] = 0.6, "CHECK: on the log scale"
    for name, key in _TRAITS.items():
        if (values := getattr(data.life_history, name)) is not None and (not assessed or f"stock.{key}" in lines):
            lines[f"stock.{key}"] = float(values[0]), "from the file"
    if assessed:
        return lines
    if data.catches:
        lines["fishery.history"] = "fitted", ""
    if not (data.catches and (data.indices or data.lengths or data.ages or data.mean_lengths or data.efforts)):
        depletion = {"distribution": "uniform", "low": TO_SUPPLY, "high": TO_SUPPLY}
        lines["fishery.target_depletion"] = depletion, "SUPPLY: today's SSB/B0, which these data cannot tell"
    if not (data.catches and (data.lengths or data.ages)):
        lines["fishery.selectivity"] = "maturity", 'CHECK: or { shape = "logistic", l50 = …, l95 = … }'
    return lines


def _length_units(data: Data, given: Mapping[str, Any]) -> Lines:
    if data.lengths:
        longest, unit = float(data.lengths.edges[-1]), data.lengths.unit
    elif data.mean_lengths:
        longest, unit = 2 * float(np.nanmax(data.mean_lengths.values)), None
    else:
        return {}
    lines: Lines = {}
    if not (unit := unit or given.get("data.length_unit")):
        unit = "mm" if longest > _LONGEST_IN_CM else "cm"
        lines["data.length_unit"] = unit, "CHECK: the files do not say"
    linf = _centre(given, "stock.linf")
    if linf is not None and not 1 / 3 < linf / longest < 3:
        unit = "cm" if linf < longest else "mm"
    return lines | {"stock.length_unit": (unit, "of the lengths in this file")}


def _centre(settings: Mapping[str, Any], key: str) -> float | None:
    values = (settings.get(name) for name in (key, f"{key}.median", f"{key}.mean"))
    return next((value for value in values if isinstance(value, int | float)), None)


def _comment(text: str) -> str:
    return "# " + "".join(each if each.isprintable() else " " for each in text)


def _heading(found: _Found) -> Iterator[str]:
    yield f"# Replace each {as_toml(TO_SUPPLY)}, and review the guesses marked for a check."
    yield "# Any number about the stock may be a distribution."
    yield "# Then `mse describe FILE` shows how the history fits, and `mse run FILE` ranks the rules."
    yield "#"
    if found.assessment:
        stock = found.assessment[1]
        yield f"# The assessment covers {stock.first_year}–{stock.first_year + len(stock.numbers) - 1}."
        yield from map(_comment, stock.notes)
    if found.reading:
        data = found.reading.data
        series = {"catch": data.catches, "effort": data.efforts, "lengths": data.lengths, "ages": data.ages}
        series |= {"mean length": data.mean_lengths} | {f'index "{each.name}"': each for each in data.indices}
        yield from (_comment(f"Found {name}: {spans(observed_years(each))}.") for name, each in series.items() if each)
        yield from map(_comment, found.reading.notes)


def _tables(lines: Lines) -> Iterator[list[str]]:
    tables: dict[str, list[str]] = {"": [], "data": [], "stock": [], "fishery": []}
    for key, (value, remark) in lines.items():
        table, _, name = key.partition(".") if "." in key else ("", "", key)
        name = ".".join(
            part if part.replace("-", "_").isidentifier() and part.isascii() else as_toml(part)
            for part in name.split(".")
        )
        line = f"# {name} =" if value is None else f"{name} = {as_toml(value)}"
        tables.setdefault(table, []).append(f"{line:<30} # {remark}" if remark else line)
    return ([f"[{table}]", *rows] if table else rows for table, rows in tables.items() if rows)


def _grid(found: _Found, lines: Lines) -> Iterator[str]:
    yield "[[grid]]  # every combination of its lists is run, so doubts about the stock can be added here"
    yield "procedure = ["
    if found.assessment:
        yield '  {rule = "hockey-stick", estimator = "shortcut"},  # an assessment with error'
    if found.reading is None:
        yield '  {rule = "ices-2-over-3"},  # on a simulated survey'
    else:
        values = {key: value for key, (value, _) in lines.items()}
        for table in _WITH_AN_INDEX if found.reading.data.indices else _WITHOUT:
            yield _candidate(table, found.reading, values)
    yield '  {rule = "constant-effort"},  # carry on as now'
    yield "]"


def _candidate(table: dict[str, Any], reading: Reading, settings: Mapping[str, Any]) -> str:
    """A procedure's line. It is a comment if these data give it no advice."""
    if not (obstacle := _obstacle(table, reading, settings)):
        return f"  {as_toml(table)},"
    data = reading.data
    if table["rule"] == "chr" and data.catches:
        years = np.intersect1d(observed_years(data.catches), observed_years(data.indices[0])).tolist()
        if years and not _obstacle(table := table | {"harvest_rate_years": tuple(years)}, reading, settings):
            table = {"label": "chr", **table}
            return f"  {as_toml(table)},  # CHECK: every year, as no lengths show a year that was safe"
    return "  " + _comment(f"{as_toml(table)},  {obstacle}.")


def _obstacle(table: dict[str, Any], reading: Reading, settings: Mapping[str, Any]) -> str:
    """Why the procedure cannot advise. A rule that lacks only the life history is taken on trust."""
    data, life = reading.data, {name: _centre(settings, f"stock.{name}") for name in ("linf", "k")}
    if data.lengths is None and data.mean_lengths and table["rule"] in ("rfb", "chr"):
        table = table | {"length_source": "mean_length"}
    try:
        procedure = procedure_for(table["rule"], table)
        check_sufficient(data, procedure.needs, table["rule"])
        by_length = {"lengths", "mean_length"} & set(procedure.needs)
        if procedure.estimator or (by_length and None in life.values()):
            return ""
        if by_length:
            unit = (data.lengths and data.lengths.unit) or settings["data.length_unit"]
            scale = {"cm": 1, "mm": 10}[unit] / {"cm": 1, "mm": 10}[settings["stock.length_unit"]]
            own = procedure.assumptions.model_copy(update={"linf": (life["linf"] or 0) * scale, "k": life["k"]})
            procedure = replace(procedure, assumptions=own)
        apply_procedure(procedure, reading, table["rule"], table, None)
    except ProcedureError as error:
        return str(error).split(". ")[0]
    return ""
