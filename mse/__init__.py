"""Management strategy evaluation for data-limited fisheries.

>>> results = mse.run("demo")
>>> results.scores  # a pandas table
>>> results.dataset  # an xarray dataset
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from mse.advice.advising import advise
    from mse.batch.runner import run
    from mse.description.describing import describe
    from mse.errors import InputError
    from mse.experiment.catalogue import catalogue, new
    from mse.experiment.checking import check
    from mse.figures.fans import plot_trajectories
    from mse.figures.tradeoff import plot_tradeoff
    from mse.results.results import Results

__all__ = [
    "InputError",
    "Results",
    "advise",
    "catalogue",
    "check",
    "describe",
    "new",
    "plot_tradeoff",
    "plot_trajectories",
    "run",
]

_HOMES = {
    "InputError": "errors",
    "Results": "results.results",
    "advise": "advice.advising",
    "catalogue": "experiment.catalogue",
    "check": "experiment.checking",
    "describe": "description.describing",
    "new": "experiment.catalogue",
    "plot_tradeoff": "figures.tradeoff",
    "plot_trajectories": "figures.fans",
    "run": "batch.runner",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `mse --help` and worker processes load only what they need."""
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(f"mse.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
