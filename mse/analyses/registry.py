"""The analyses, by the name of their table in an experiment file. Each is imported when it is first asked for."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mse.analyses.base import Analysis

ANALYSES = {
    "tuning": "tuning.analysis:Tuning",
    "sensitivity": "sensitivity:Sensitivity",
    "information": "information.analysis:Information",
    "monitoring": "monitoring.analysis:Monitoring",
    "skill": "skill.analysis:Skill",
}


def analysis_kind(name: str) -> type["Analysis"]:
    """The class of the analysis of that name."""
    module, _, attribute = ANALYSES[name].partition(":")
    kind: type[Analysis] = getattr(import_module(f"mse.analyses.{module}"), attribute)
    return kind


def is_analysis_key(key: str) -> bool:
    """Whether a dotted key is an analysis's table, or lies in one."""
    return key.partition(".")[0] in ANALYSES
