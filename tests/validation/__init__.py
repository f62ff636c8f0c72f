"""Long checks against published results, each run with python -m."""
