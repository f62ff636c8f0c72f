"""Abundance from the fall of catch rates within a season."""
