"""The errors that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message names the file, the place, the value and the way out; commands exit with 2.

    Example:
        ```python
        try:
            mse.run("study.toml", out="results")
        except mse.InputError as error:
            print(error)
        ```
    """


class RunError(RuntimeError):
    """A run had to stop, as on a full disk. Finished work is kept; commands exit with 1.

    Example:
        ```python
        try:
            mse.run("study.toml", out="results")
        except mse.RunError as error:
            print(error)
        ```
    """
