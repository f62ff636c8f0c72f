"""Experiment files: reading, checking and expanding them into scenarios."""
