"""Forwards to `tests/training`."""

from mse.checkout import scripts_in

__path__ = scripts_in("training")
