"""Surplus-production methods for catch and an index (Froese et al. 2017, 2020 and 2023)."""
