"""What both sides of the wall use. It holds nothing about any stock, and nothing here is promised to users."""

PACKAGES = ("mse", "operating_models", "procedures", "fishmse_common")
