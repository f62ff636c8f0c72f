"""ELEFAN, growth from length frequencies."""
