"""S6, the size-structured steady-state model."""
