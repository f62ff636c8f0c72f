"""Procedures applied to users' own data."""
