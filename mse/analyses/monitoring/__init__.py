"""The value of monitoring: the yield that better data gain at equal risk."""
