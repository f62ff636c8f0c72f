"""The expected value of perfect information, in full and in part."""
