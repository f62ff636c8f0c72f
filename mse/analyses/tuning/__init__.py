"""Tuning: the settings that yield most within a risk limit."""
