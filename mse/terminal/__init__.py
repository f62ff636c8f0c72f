"""Printing users' text."""

from typing import TextIO


def printable(line: str) -> str:
    """Text without a user's control characters."""
    return "".join(letter if letter.isprintable() else " " for letter in line)


def print_line(line: str, file: TextIO | None = None) -> None:
    """Print text that may hold them."""
    print(printable(line), file=file)
