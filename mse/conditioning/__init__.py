"""An assessment, or a fit to data, becomes an operating model's history."""
