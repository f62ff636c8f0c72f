"""LBB, length-based Bayesian biomass."""
