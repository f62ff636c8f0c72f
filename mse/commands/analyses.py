"""The analyses as Python functions. Each takes the keys of its table, and the arguments of `mse.run`."""

from typing import Any

from mse.analyses.registry import ANALYSES
from mse.analyses.study import read_study
from mse.commands.findings import Findings
from mse.commands.run import findings_of, run
from mse.experiment.document import flatten
from mse.experiment.studies import Source

_RUN_ARGUMENTS = ("out", "jobs", "scheduler", "overwrite", "progress")


def _analyse(name: str, experiment: Source, arguments: dict[str, Any]) -> Findings:
    """Run the experiment with this analysis alone. The arguments are laid over any table that it has."""
    running = {key: arguments.pop(key) for key in _RUN_ARGUMENTS if key in arguments}
    settings = flatten(arguments.pop("settings", None) or {}) | {each: each == name for each in ANALYSES}
    keys = {f"{name}.{key}": value for key, value in flatten(arguments).items() if value is not None}
    if running.get("out") is None:
        where = {key: value for key, value in running.items() if key not in ("out", "overwrite")}
        return findings_of(read_study(experiment, settings | keys), **where)[name]
    return run(experiment, settings=settings | keys, **running).analyses[name]


def tune(experiment: Source, **arguments: Any) -> Findings:
    """Find the settings of each procedure that yield most within a risk limit: `[tuning]`.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        **arguments: Any key of `[tuning]`, laid over the experiment's; and those of `mse.run`.

    Example:
        ```python
        mse.tune("study.toml", setting="procedure.multiplier", range=[0.3, 1.2], risk_limit=0.05)
        ```
    """
    return _analyse("tuning", experiment, arguments)


def sensitivity(experiment: Source, **arguments: Any) -> Findings:
    """Vary each observation error, bias and sample size in turn: `[sensitivity]`.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        **arguments: Any key of `[sensitivity]`, laid over the experiment's; and those of `mse.run`.

    Example:
        ```python
        mse.sensitivity("study.toml", jobs=2).table
        ```
    """
    return _analyse("sensitivity", experiment, arguments)


def value_of_information(experiment: Source, **arguments: Any) -> Findings:
    """What knowing the operating model, or one thing about it, would be worth: `[information]`.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        **arguments: Any key of `[information]`, laid over the experiment's; and those of `mse.run`.

    Example:
        ```python
        mse.value_of_information("study.toml").summary
        ```
    """
    return _analyse("information", experiment, arguments)


def value_of_monitoring(experiment: Source, **arguments: Any) -> Findings:
    """The yield that each monitoring design gains at equal risk: `[monitoring]`.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        **arguments: Any key of `[monitoring]`, laid over the experiment's; and those of `mse.run`.

    Example:
        ```python
        mse.value_of_monitoring("survey-value").summary
        ```
    """
    return _analyse("monitoring", experiment, arguments)


def estimator_skill(experiment: Source, **arguments: Any) -> Findings:
    """How well estimators tell the status of simulated stocks: `[skill]`.

    Args:
        experiment: A TOML file, the name of a shipped study, or a dictionary laid out like the file.
        **arguments: Any key of `[skill]`, laid over the experiment's; and those of `mse.run`.

    Example:
        ```python
        mse.estimator_skill("study.toml", estimators=["lbspr", "mine.py:relative"]).table
        ```
    """
    return _analyse("skill", experiment, arguments)
