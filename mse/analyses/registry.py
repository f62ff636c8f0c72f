"""The analyses, by the name of their table in an experiment file. Each is imported when it is first asked for."""

from importlib import import_module

from mse.analyses.base import Analysis

ANALYSES = {
    "tuning": "tuning.analysis:Tuning",
    "sensitivity": "sensitivity.analysis:Sensitivity",
    "information": "information.analysis:Information",
    "monitoring": "monitoring.analysis:Monitoring",
    "skill": "skill.analysis:Skill",
}


def analysis_kind(name: str) -> type[Analysis]:
    """The class of the analysis of that name."""
    module, _, attribute = ANALYSES[name].partition(":")
    kind: type[Analysis] = getattr(import_module(f"mse.analyses.{module}"), attribute)
    return kind
