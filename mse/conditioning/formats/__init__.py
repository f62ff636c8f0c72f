"""The files in which assessments are kept."""
