"""Rules by name."""

import difflib
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from fishmse_common.user_code.functions import find_function, installed
from procedures.rules.absolute_f import ConstantF, TriggerF
from procedures.rules.base import Rule
from procedures.rules.constant import ConstantCatch, ConstantEffort, ConstantHarvestRate, NoFishing, PerfectFmsy
from procedures.rules.decision_table import DecisionTable
from procedures.rules.escapement import Escapement
from procedures.rules.estimate_only import EstimateOnly
from procedures.rules.fractile import IcesFractile
from procedures.rules.ices import Chr, Rb, Rfb, TwoOverThree
from procedures.rules.msy import FortyTen, Msy
from procedures.rules.status import HockeyStick, RampedF
from procedures.rules.steps import SizeLimit, StepToTarget
from procedures.rules.trend import NOverM
from procedures.rules.user import UserRule
from procedures.settings import ProcedureError

RULES: dict[str, type[Rule]] = {
    "n-over-m": NOverM,
    "rfb": Rfb,
    "rb": Rb,
    "chr": Chr,
    "ices-2-over-3": TwoOverThree,
    "hockey-stick": HockeyStick,
    "ramped-f": RampedF,
    "ices-fractile": IcesFractile,
    "msy": Msy,
    "40-10": FortyTen,
    "escapement": Escapement,
    "step-to-target": StepToTarget,
    "size-limit": SizeLimit,
    "decision-table": DecisionTable,
    "perfect-fmsy": PerfectFmsy,
    "no-fishing": NoFishing,
    "constant-catch": ConstantCatch,
    "constant-effort": ConstantEffort,
    "constant-f": ConstantF,
    "trigger-f": TriggerF,
    "constant-harvest-rate": ConstantHarvestRate,
    "estimate-only": EstimateOnly,
    "file.py:function": UserRule,
}

FROM_THE_NAME = frozenset({"recent_years", "earlier_years", "function", "effort_msy_known"})
"""Fields that a rule's name or its estimator fills in, and that are therefore not keys."""


def find_rule(
    name: str | Callable[..., Any], folder: Path, files: Iterable[str] = ()
) -> tuple[type[Rule], dict[str, Any]]:
    """The rule of that name, and the fields that the name fills in. A user's file is looked for from `folder`.

    `files` are the data files that go with a user's rule.
    """
    if isinstance(name, str):
        if match := re.fullmatch(r"([1-9]\d{0,2})-over-([1-9]\d{0,2})", name):
            return NOverM, {"recent_years": int(match[1]), "earlier_years": int(match[2])}
        if name in RULES and name not in ("n-over-m", "file.py:function"):
            return RULES[name], {}
    if function := find_function(name, "rules", folder, files):
        return UserRule, {"function": function}
    names = ["1-over-2", "2-over-3", *list(RULES)[1:], *installed("rules")]
    nearest = "".join(f' Did you mean "{near}"?' for near in difflib.get_close_matches(str(name), names, 1))
    raise ProcedureError(f"no rule has that name.{nearest} Use any n-over-m (n, m ≥ 1) or one of: {', '.join(names)}")
