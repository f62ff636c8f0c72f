"""Harvest rules. Each is a table of settings that can advise."""
