"""The error that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message names the file, the place, the value and the way out; commands exit with 2."""
