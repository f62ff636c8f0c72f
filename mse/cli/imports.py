"""Importing for a command, in the order and the way that take least time."""

import sys
from importlib import import_module


def is_fresh() -> bool:
    """Whether the command is a program of its own, and not called from one whose state a fork might disturb."""
    return "numpy" not in sys.modules


def import_xarray_alone() -> None:
    """Where Dask is installed, xarray imports it and much of SciPy only to see that no array is Dask's. It asks once,
    so Dask is hidden for that moment. A program that has imported either may want them together, and is left alone."""
    if {"dask", "xarray"} & sys.modules.keys():
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        import_module("xarray").Variable("x", [0.0]).astype(int).isnull().to_numpy()
    finally:
        del sys.modules["dask"]


def prepare_for_results() -> None:
    """What a helper does while a run is under way."""
    for name in ("figures.fans", "figures.tradeoff"):
        import_module(f"mse.views.{name}")
    import_module("mse.views.figures.style").warm_up()


def prepare_for_estimates(method: str) -> None:
    """What a helper does while a method is being fitted."""
    import_module("mse.views.figures.style").warm_up()
    if kind := import_module("procedures.estimators.registry").METHODS.get(method):
        import_module(f"mse.views.figures.assessments.{kind.figure}")
