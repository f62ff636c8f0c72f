"""Mortality, weight, maturity and selectivity by class: for a year, for a season, and through time."""
