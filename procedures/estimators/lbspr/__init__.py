"""LB-SPR, the length-based spawning potential ratio."""
