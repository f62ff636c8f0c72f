"""Fitting a method to users' own data."""
