"""The report: one self-contained page for readers who do not code."""
