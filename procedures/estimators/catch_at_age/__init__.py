"""A statistical age-structured model, fitted to catch with ages and indices, or with lengths."""
