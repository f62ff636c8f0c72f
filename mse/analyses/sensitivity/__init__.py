"""Sensitivity sweeps: one setting at a time, against a base."""
