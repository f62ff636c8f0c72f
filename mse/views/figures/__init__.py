"""Figures, as matplotlib objects."""

from typing import Any

QUICK_PNG: dict[str, Any] = {"format": "png", "pil_kwargs": {"compress_level": 3}}
"""For `savefig`. Light compression takes half the time."""
