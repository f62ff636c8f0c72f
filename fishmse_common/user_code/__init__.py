"""Users' own rules, estimators, stock-recruit curves and statistics: one way to find, load and watch them all."""
