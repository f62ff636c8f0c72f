"""Printing users' text."""

from typing import TextIO


def print_line(line: str, file: TextIO | None = None) -> None:
    """Print text that may hold a user's control characters."""
    print("".join(letter if letter.isprintable() else " " for letter in line), file=file)
