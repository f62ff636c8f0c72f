"""Observation: the only road from the truth to a procedure."""
