"""The `[monitoring]` table."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from fishmse_common.settings import Array, Settings
from mse.analyses.base import Dotted, Tables
from mse.analyses.design import REFUSALS, Design
from mse.analyses.evaluation import Evaluator
from mse.analyses.monitoring.bootstrap import interval
from mse.analyses.monitoring.yields import NEIGHBOURS, replicate_yields, resampled_yields, try_neighbours
from mse.analyses.tuning.goal import Goal, Span
from mse.analyses.tuning.outcome import Row, estimates, names, notes, terms
from mse.analyses.tuning.parameters import FALL, RISE
from mse.analyses.tuning.trials import USUAL_CANDIDATES, Search, Trial, run_points, tune_one_setting
from mse.experiment.document import overlaps
from mse.experiment.problems import SettingError, shown

MOST_DESIGNS = 50
_TOLERANCE = 2e-4  # Finer than in [tuning], because a gain may be a small difference of two yields.
_CHANGEABLE = ("observation.", "management.", "implementation.", "procedure.")


class Programme(Settings):
    """A monitoring design: what is observed, how well and how soon, and what that costs."""

    name: str = Field(description="What the design is called.")
    cost: float = Field(0, ge=0, le=1e15, description="Its cost each year, in the money of the price.")
    settings: Annotated[dict[str, Any], Dotted] = Field(
        default_factory=dict,
        description="Dotted keys of observation, management, implementation or procedure, laid over the experiment's.",
    )


class Monitoring(Goal):
    """Tune each procedure to the same risk under each monitoring design, and compare the yields and the costs."""

    table_name: ClassVar[str] = "monitoring"

    setting: str = Field(description="The dotted key of the number that is tuned, as in [tuning].")
    range: Span = Field(description="[lowest, highest] value to try.")
    designs: tuple[Programme, ...] = Field(description="The designs to compare: 2 to 50.")
    base: str | None = Field(
        None, description="The name of the design that gains are measured from. Default: the first."
    )
    price: float | None = Field(
        None,
        gt=0,
        le=1e15,
        description="The worth of a unit of catch, which is the unit of stock.b0. Net gains need it.",
    )

    def _under_each(self, search: Search) -> list[Search]:
        return [replace(search, changes=each.settings, keeps_years=True, trials={}) for each in self.designs]

    def check(self, design: Design) -> None:
        labels = [each.name for each in self.designs]
        if not 2 <= len(set(labels)) == len(labels) <= MOST_DESIGNS or not all(map(str.strip, labels)):
            raise SettingError(
                f"{shown('monitoring.designs has the names', labels).replace(' = ', ' ', 1)}. "
                f"Give 2 to {MOST_DESIGNS} designs, each with a name of its own"
            )
        if self.base is not None and self.base not in labels:
            raise SettingError(
                f"{shown('monitoring.base', self.base)} is not a design. Use one of: {', '.join(labels)}"
            )
        searches = self._searches(design)
        runs = sum(len(search.scenarios) for search in searches) * (USUAL_CANDIDATES + len(NEIGHBOURS))
        self._check_size(runs * len(labels))
        for search in searches:
            self._check_search(search)
        for place, programme in enumerate(self.designs):
            try:
                self._check_keys(programme, design, searches)
                for search in searches:
                    changed = self._under_each(search)[place]
                    for end in (0, 1):
                        changed.variants((search.parameters[0].value(end),))
            except REFUSALS as error:
                raise SettingError(f'monitoring.designs "{programme.name}": {str(error).removesuffix(".")}') from None

    def _check_keys(self, programme: Programme, design: Design, searches: list[Search]) -> None:
        for key, value in programme.settings.items():
            if not key.startswith(_CHANGEABLE) or key in ("procedure.rule", "procedure.estimator"):
                raise SettingError(
                    f"{shown(key, value)} is not a matter of monitoring. Set keys of observation, management or "
                    "implementation, or of procedure but for its rule and estimator; vary others in a [[grid]]"
                )
            if overlaps(key, self.setting) and self.setting not in (FALL, RISE):
                raise SettingError(f"{shown(key, value)} is what monitoring.setting tunes. Remove it from the design")
            scenarios = [next(iter(search.scenarios.values())) for search in searches]
            if not any(design.reads(scenario, key) for scenario in scenarios):
                raise SettingError(f"{key} is read by no procedure that is tuned. Check its spelling, or remove it")

    def run(self, evaluator: Evaluator) -> Tables:
        groups = [self._under_each(search) for search in self._searches(evaluator)]
        searches = [search for group in groups for search in group]
        tune_one_setting(evaluator, searches, _TOLERANCE)
        try_neighbours(evaluator, searches)
        evaluator.say("  Scoring on fresh draws, and resampling")
        fresh = iter(run_points(evaluator, [(search, search.best().point) for search in searches], fresh=True))
        base = [each.name for each in self.designs].index(self.base or self.designs[0].name)
        rows, candidates = [], []
        for group in groups:
            tuned = [_Tuned(*pair, next(fresh)) for pair in zip(self.designs, group, strict=True)]
            rows += [self._row(each, tuned[base]) for each in tuned]
            candidates += [
                names(each.search)
                | {"design": each.programme.name, self.setting: trial.point[0], "risk": trial.risk}
                | {"yield_msy": trial.yield_msy, "failure": trial.failure}
                for each in tuned
                for trial in each.search.in_order()
            ]
        return {"monitoring": pd.DataFrame(rows), "monitoring-candidates": pd.DataFrame(candidates)}

    def _row(self, tuned: "_Tuned", base: "_Tuned") -> Row:
        search, best, price = tuned.search, tuned.search.best(), self.price or np.nan
        met, extra_cost = search.succeeded(), tuned.programme.cost - base.programme.cost
        row = names(search) | {"design": tuned.programme.name, "base": base.programme.name, "limit_met": met}
        row |= {self.setting: best.point[0] if met else np.nan, "risk": best.risk}
        row |= {"yield_msy": tuned.yields[0], "catch": tuned.yields[1]}
        gains, resampled = tuned.yields - base.yields, tuned.resampled - base.resampled
        if tuned is base and met:
            resampled = np.zeros_like(resampled)
        relative, catch = (np.array([gains[at], *interval(gains[at], resampled[:, at])]) for at in (0, 1))
        for name, cells in (("gain_msy", relative), ("gain", catch), ("net_gain", price * catch - extra_cost)):
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), cells.tolist(), strict=True))
        row |= {"cost": tuned.programme.cost, "extra_cost": extra_cost, "price": price}
        row["break_even_price"] = extra_cost / catch[0] if extra_cost * catch[0] > 0 else np.nan
        scored = estimates(search, tuned.fresh)
        row |= {f"fresh_{name}": scored[name] if met else np.nan for name in ("risk", "risk_se", "yield_msy")}

        said = notes(search, tuned.fresh)
        if not met and not best.failure:
            said[0] = f"Undefined. {said[0]}"
        elif met and not base.search.succeeded():
            said.insert(0, "The gain is undefined, because the base design could not be tuned to the limit.")
        elif met and np.isnan(catch[1]):
            said.insert(
                0,
                "The interval is undefined: this design or the base only just meets the limit, and on "
                "other draws might not. Widen the range, or use more replicates.",
            )
        elif met and tuned is not base and not gains.any() and not np.nan_to_num(resampled).any():
            said.insert(0, "The results are the same as under the base design.")
        return row | terms(search) | {"note": " ".join(said)}


class _Tuned:
    """A procedure tuned under one design. Its yields are NaN if it cannot meet the limit."""

    def __init__(self, programme: Programme, search: Search, fresh: Trial) -> None:
        self.programme, self.search, self.fresh = programme, search, fresh
        self.yields: Array = np.full(2, np.nan)
        self.resampled: Array = np.full((1, 2), np.nan)
        if search.succeeded():
            self.yields = replicate_yields(search, search.best()).mean(axis=0)
            self.resampled = resampled_yields(search)
