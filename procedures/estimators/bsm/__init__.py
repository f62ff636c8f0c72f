"""BSM and CMSY++, the Bayesian Schaefer model."""
