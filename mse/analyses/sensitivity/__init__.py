"""Sensitivity sweeps: one setting at a time, against a base."""

from mse.analyses.sensitivity.analysis import Sensitivity

__all__ = ["Sensitivity"]
