"""Forwards to `tests/validation`."""

from mse.checkout import scripts_in

__path__ = scripts_in("validation")
