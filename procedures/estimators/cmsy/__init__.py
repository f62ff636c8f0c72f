"""CMSY, status from catch alone."""
