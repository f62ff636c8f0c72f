"""Methods that read the lengths of the catch."""
