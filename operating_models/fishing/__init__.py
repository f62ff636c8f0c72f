"""The fishery: gear, Baranov's equation, and fishing before management."""
