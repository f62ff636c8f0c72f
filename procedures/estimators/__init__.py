"""Estimators of stock status. Each is a table of settings that turns `Data` into an `Estimate`."""
