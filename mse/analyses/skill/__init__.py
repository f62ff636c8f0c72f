"""How well estimators tell the status of simulated stocks (Kell et al. 2022)."""
