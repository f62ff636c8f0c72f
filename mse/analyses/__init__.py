"""Questions put to an experiment: tuning, sensitivity, the value of information, and the skill of estimators."""
