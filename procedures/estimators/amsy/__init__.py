"""AMSY, status from an index alone."""
