"""The ICES length-based indicators."""
