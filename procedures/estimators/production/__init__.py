"""What the surplus-production methods share: priors, series and checks."""
