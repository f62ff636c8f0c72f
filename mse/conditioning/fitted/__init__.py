"""A history fitted to a real stock's data."""
