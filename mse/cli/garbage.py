"""Python's collector of cycles walks every library's objects again and again, which costs a command about a second."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Collect seldom inside the block, and not at all when the program exits."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def starting_up(fresh: bool) -> Iterator[None]:
    """In a `fresh` program, never walk what the block makes: modules and the like, which stay to the end."""
    if fresh:
        gc.disable()
    try:
        yield
    finally:
        if fresh:
            gc.freeze()
            gc.enable()
