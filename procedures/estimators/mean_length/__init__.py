"""Total mortality from mean length."""
