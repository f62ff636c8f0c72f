"""Making the fitted numbers that ship with the package."""
