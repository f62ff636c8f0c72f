"""Each analysis's part of the report, made from its stored tables alone."""
