"""`[information]`."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from fishmse_common.settings import Array
from mse.analyses.base import Analysis, Period, Tables, Weights
from mse.analyses.design import Design
from mse.analyses.evaluation import Evaluation, Evaluator
from mse.analyses.information.decision import Decision, Drawn
from mse.analyses.information.maxima import Value
from mse.analyses.information.parameters import drawn_keys, parameters_of
from mse.analyses.information.splines import REPLICATES_A_TERM
from mse.experiment.objectives import Condition
from mse.experiment.problems import SettingError, shown
from mse.loop.scenario import Scenario, World

EVERYTHING, MODEL = "everything", "the operating model"

Meets = Callable[[list[int]], NDArray[np.bool_]]
"""See `Decision`."""
FEWEST_REPLICATES = 2 * REPLICATES_A_TERM
MAX_UTILITIES = 50_000_000
_WHOLE = "whole projection"
_OWN_KEYS = {"discount_rate": "discounted-yield", "yield_floor": "log-yield", "risk_penalty": "penalised-yield"}


class Information(Analysis):
    """What it would be worth to know the operating model, or one thing about it, before choosing a procedure."""

    utility: Literal["yield", "discounted-yield", "log-yield", "penalised-yield"] = Field(
        "yield", description="Mean catch, its present value, mean log catch, or mean catch less a penalty on risk."
    )
    yield_unit: Literal["msy", "absolute"] = Field(
        "msy", description="msy: catch over each model's own MSY. absolute: in the unit of catch."
    )
    discount_rate: float = Field(0.05, ge=0, le=1, description="For discounted-yield, per year.")
    yield_floor: float = Field(
        0.01, gt=0, lt=1, description="For log-yield: a smaller catch counts as this share of MSY."
    )
    risk_penalty: float = Field(
        1.0, ge=0, le=1e6, description="For penalised-yield: the cost of a year below Blim, as a multiple of MSY."
    )
    weights: Weights = None
    period: Period = Field(
        None,
        description="The period that is judged. Default: as in [objectives], or for discounted-yield every year.",
    )

    def check(self, design: Design) -> None:
        for key, utility in _OWN_KEYS.items():
            if key in self.model_fields_set and self.utility != utility:
                raise SettingError(
                    f"{shown(f'information.{key}', getattr(self, key))} has no part in the utility "
                    f'"{self.utility}". Remove it, or set information.utility = "{utility}"'
                )
        if len(design.procedures) < 2:
            raise SettingError(
                "information needs a choice, and the experiment has only one procedure. Add others in a [[grid]]"
            )
        rows = [design.row(procedure, "information") for procedure in design.procedures]
        design.weights(self.weights, "information.weights")
        self._period(design)
        worlds = [scenario.world for scenario in rows[0]]
        if len(worlds) == 1 and not drawn_keys(worlds[0]):
            raise SettingError(
                "information has nothing to learn: there is only one operating model, and it draws no parameter. "
                "Vary the stock, fishery or observation in a [[grid]], or give a key a distribution"
            )
        counts = sorted({scenario.world.replicates for row in rows for scenario in row})
        if len(counts) > 1:
            raise SettingError("information pairs replicates, and their number varies. Set replicates above the grids")
        if counts[0] < FEWEST_REPLICATES:
            raise SettingError(
                f"replicates = {counts[0]} is too few for [information]. Use {FEWEST_REPLICATES} or more"
            )
        if counts[0] * len(design.cells) > MAX_UTILITIES:
            raise SettingError(
                f"information takes at most {MAX_UTILITIES:,} replicates over all scenarios. Use fewer of either"
            )

    def _period(self, design: Design) -> str:
        if self.period is None and self.utility == "discounted-yield":
            return _WHOLE
        return design.period(self.period, "information.period")

    def _scenario(self, scenario: Scenario, period: str) -> Scenario:
        """The experiment's own scenario if that keeps enough, so that it is not run twice."""
        if self.yield_unit == "msy" and self.utility in ("yield", "penalised-yield"):
            return scenario
        periods = {_WHOLE: (1, scenario.world.projection_years)} | scenario.periods
        return replace(scenario, periods={period: periods[period]}, keeps_details=False, keeps_years=True)

    def _utility(self, run: Evaluation, period: str) -> Array:
        """[replicate]"""
        unit = run.msy() if self.yield_unit == "absolute" else 1.0
        if self.utility == "log-yield":
            return np.log(unit * np.maximum(run.catches(period), self.yield_floor)).mean(axis=0)
        if self.utility == "discounted-yield":
            first, last = run.scenario.periods[period]
            return unit * ((1 + self.discount_rate) ** -np.arange(first - 1.0, last) @ run.catches(period))
        penalty = self.risk_penalty if self.utility == "penalised-yield" else 0
        return unit * (run.replicates("yield_msy", period) - penalty * run.replicates("risk1", period))

    def _conditions(self, design: Design) -> list[Condition]:
        return design.experiment.objectives.conditions(design.period(self.period, "information.period"))

    def _judge(self, evaluator: Evaluator, cells: list[Scenario], weights: Array) -> Meets:
        runs, worst = evaluator.evaluate(cells, quietly=True), evaluator.experiment.objectives.models == "worst"
        values = {
            each: np.reshape([run.score(each.statistic, each.period) for run in runs], (len(weights), -1)).T
            for each in self._conditions(evaluator)
        }

        def meets(models: list[int]) -> NDArray[np.bool_]:
            shares = weights[models] if len(models) > 1 else np.ones(1)
            held = [each.holds(each.pooled(own[:, models], shares, worst)) for each, own in values.items()]
            return np.asarray(np.all(held, axis=0))

        return meets

    def run(self, evaluator: Evaluator) -> Tables:
        period, weights = self._period(evaluator), evaluator.weights(self.weights, "information.weights")
        cells = [evaluator.cells[procedure, model] for model in evaluator.models for procedure in evaluator.procedures]
        wanted = [self._scenario(scenario, period) for scenario in cells]
        done = evaluator.evaluate(wanted, quietly=wanted[0] is cells[0])
        shape = (len(evaluator.models), len(evaluator.procedures), -1)
        utility = np.reshape([self._utility(each, period) for each in done], shape).transpose(0, 2, 1)
        risk = np.reshape([each.score("risk3", period) for each in done], shape[:2])

        worlds = [evaluator.conditioned(scenario.world) for scenario in cells[:: len(evaluator.procedures)]]
        kept = np.flatnonzero(weights)
        meets = self._judge(evaluator, cells, weights)
        table = _values(
            utility[kept],
            weights[kept],
            [worlds[model] for model in kept],
            evaluator.factors.iloc[kept],
            lambda models: meets(kept[models].tolist()),
        )
        if self.utility == "log-yield":
            table[["share", "share_low", "share_high"]] = np.expm1(table[["value", "low", "high"]].to_numpy())
        else:
            unshared = table["share"].isna() & table["value"].notna()
            table.loc[unshared, "note"] = "no share: the best utility is not clearly above zero"
        about = {"utility": self.utility, "yield_unit": self.yield_unit, "period": period}
        about |= {key: getattr(self, key) for key, utility in _OWN_KEYS.items() if utility == self.utility}

        about["objectives"] = "; ".join(map(str, self._conditions(evaluator)))

        allowed = meets(kept.tolist())
        by_model = [
            _choices(utility[model], evaluator.procedures, meets([model]), allowed).assign(
                operating_model=name, weight=weight, risk3=risk[model]
            )
            for model, (name, weight) in enumerate(zip(evaluator.models, weights, strict=True))
        ]
        now = _choices(np.tensordot(weights[kept], utility[kept], 1), evaluator.procedures, allowed, allowed)
        columns = [name for name in now if name != "meets_objectives"]
        models = pd.concat(by_model, ignore_index=True)
        return {
            "information": table.assign(**about),
            "information-procedures": now[columns].assign(worst_risk3=risk[kept].max(axis=0), meets_objectives=allowed),
            "information-models": models[["operating_model", "weight", *columns, "risk3", "meets_objectives"]],
        }


def _values(utility: Array, weights: Array, worlds: list[World], factors: pd.DataFrame, meets: Meets) -> pd.DataFrame:
    """A row for each thing that might be learned, from the models that have weight."""
    keys = list(dict.fromkeys(key for world in worlds for key in drawn_keys(world)))
    questions = [("full", EVERYTHING), *[("model", MODEL)] * bool(keys and len(factors.columns))]
    questions += [("factor", key) for key in factors] + [("parameter", key) for key in keys]
    found: list[Value | None] = [None] * len(questions)
    reason = "undefined: a run failed"
    if np.isfinite(utility).all() and not meets(list(range(len(weights)))).any():
        reason = "undefined: no procedure meets the objectives today. Add a safer one, or relax [objectives]"
    elif np.isfinite(utility).all():
        decision, parameters = (
            Decision(utility, weights, worlds[0].seed, meets),
            [parameters_of(each) for each in worlds],
        )
        drawn = [[each for each in own.values() if isinstance(each, Drawn)] for own in parameters]
        reason = f"undefined: it takes {REPLICATES_A_TERM * (1 + max(map(len, drawn)))} replicates or more"
        for place, (kind, key) in enumerate(questions):
            if kind == "parameter" or (kind == "full" and len(worlds) == len(keys) == 1):
                name = key if kind == "parameter" else keys[0]
                found[place] = decision.value_of_parameter([own.get(name) for own in parameters])
            elif kind == "full":
                found[place] = decision.value_of_everything(drawn)
            else:
                found[place] = decision.value_of_factor(list(factors.index if kind == "model" else factors[key]))
    rows = [
        {"kind": kind, "about": key, **asdict(value or Value()), "note": "" if value else reason}
        for (kind, key), value in zip(questions, found, strict=True)
    ]
    return at_least_its_parts(pd.DataFrame(rows))


def at_least_its_parts(table: pd.DataFrame) -> pd.DataFrame:
    """Knowing more is never worth less, though separate corrections for bias can make it seem so. Lower limits stay."""
    for whole, kinds in (("model", ["factor"]), ("full", ["model", "factor", "parameter"])):
        parts, raised = table[table["kind"].isin(kinds)], ["value", "high", "share", "share_high"]
        for row in table.index[(table["kind"] == whole) & (table["value"] < parts["value"].max())]:
            largest = parts.loc[parts["value"].idxmax()]
            table.loc[row, raised] = np.maximum(table.loc[row, raised].astype(float), largest[raised].astype(float))
            table.loc[row, "note"] = f"raised to the value of {largest['about']}, which it includes"
    return table


def _choices(utility: Array, procedures: list[str], meets: NDArray[np.bool_], today: NDArray[np.bool_]) -> pd.DataFrame:
    """Each procedure's mean utility, from [replicate, procedure], and how it stands to the best that may be chosen."""
    from scipy.special import stdtrit

    reach = stdtrit(len(utility) - 1, 0.975) / np.sqrt(len(utility))
    means, spread = utility.mean(axis=0), reach * utility.std(axis=0, ddof=1)
    top = np.where(allowed := meets | today, means, -np.inf).argmax()
    gaps = utility[:, [top]] - utility
    best = (np.arange(len(means)) == top) & allowed & np.isfinite(means).all()
    close = (gaps.mean(axis=0) <= reach * gaps.std(axis=0, ddof=1)) & ~best & allowed
    numbers = {"utility": means, "low": means - spread, "high": means + spread}
    return pd.DataFrame({"procedure": procedures, **numbers, "best": best, "close": close, "meets_objectives": meets})
