"""The figure of each assessment method: every module has `plot(assessment, data, title)`."""
