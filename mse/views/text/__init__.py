"""Results in words and small tables, for the terminal and for notebooks."""
