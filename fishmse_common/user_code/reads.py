"""The files that a user's code reads, so that its results are not reused once one of them has changed.

Python reports each `open` to an audit hook, whichever library makes it. A C library that opens a file itself is unseen.
"""

import hashlib
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from fishmse_common import PACKAGES

Reads = dict[str, str]
"""The digest of each file, by absolute path."""


def digest_of(path: str | Path) -> str:
    """Of a file's bytes, or of the names in a folder."""
    try:
        if (path := Path(path)).is_dir():
            names = sorted(each.name for each in path.iterdir() if each.name != "__pycache__")
            return hashlib.sha256(ascii(names).encode()).hexdigest()
        if path.is_file():  # Reading a pipe would take from it.
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        pass
    return "none"


def unchanged(reads: Reads) -> bool:
    """Whether every file still is as it was read."""
    return all(digest_of(path) == digest for path, digest in list(reads.items()))


def merged(parts: Iterable[Reads]) -> Reads:
    """A file that was read in two states matches neither."""
    whole: Reads = {}
    for part in parts:
        whole |= {path: digest if whole.get(path, digest) == digest else "both" for path, digest in part.items()}
    return whole


@cache
def _libraries() -> tuple[str, ...]:
    places = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    places += [*site.getsitepackages(), site.getusersitepackages(), f"{sys.base_prefix}/DLLs", "/proc", "/sys", "/dev"]
    places += [str(Path(__file__).parents[2] / name) for name in PACKAGES]
    return tuple(_absolute(place) + os.sep for place in places)


def _absolute(path: Any) -> str:
    return os.path.abspath(os.fsdecode(path))  # noqa: PTH100 - links are not followed, as one may be pointed elsewhere


def is_users(module: object) -> bool:
    """Whether this is a module of the user's own, and not one of Python, of an installed library or of fishmse."""
    if not isinstance(module, ModuleType):
        return False
    names = object.__getattribute__(module, "__dict__")  # A lazy module would load itself if it were asked.
    try:
        place = names.get("__file__") or next(iter(names.get("__path__") or ()), None)
    except (KeyError, TypeError):  # A folder without __init__.py, whose parent has been put away.
        return True
    if not isinstance(place, str):
        return names.get("__name__") == "__main__"
    return not _absolute(place).startswith(_libraries())


class Watch:
    """What one piece of a user's code has read in this process. It lasts, as the code may keep what it read."""

    def __init__(self, packed: str | None = None) -> None:
        """Files in the folder `packed` are copies, whose originals are accounted for."""
        self.reads: Reads = {}
        self.noted: set[str] = set()
        """Files not to look at again. Clear it to have the next read of each replace the last."""
        self._ignored = (*_libraries(), *([_absolute(packed) + os.sep] if packed else []))

    @contextmanager
    def watching(self) -> Iterator[None]:
        _listen()
        _WATCHING.append(self)
        try:
            yield
        finally:
            _WATCHING.remove(self)

    def note(self, path: str) -> None:
        if path not in self.noted and not (path + os.sep).startswith(self._ignored):
            self.noted.add(path)
            self.reads[path] = digest_of(path)


_WATCHING: list[Watch] = []
_NOTING = threading.local()
_EVENTS = frozenset({"open", "os.listdir", "os.scandir", "sqlite3.connect", "subprocess.Popen", "os.system"})


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS and _WATCHING and not getattr(_NOTING, "busy", False):
        _NOTING.busy = True
        try:
            with suppress(TypeError, ValueError, OSError):  # Not a path: the call itself will say so, if it matters.
                for path in _paths(event, arguments, caller=sys._getframe(1).f_code.co_filename):
                    for watch in tuple(_WATCHING):
                        watch.note(path)
        finally:
            _NOTING.busy = False


def _paths(event: str, arguments: tuple[Any, ...], caller: str) -> Iterator[str]:
    if event in ("subprocess.Popen", "os.system"):  # Such as the script in `Rscript rule.R`.
        command, folder = arguments[1:3] if event == "subprocess.Popen" else (arguments[0], None)
        words = [os.fsdecode(word) for word in (command if isinstance(command, list | tuple) else [command])]
        words += [part.strip("\"'") for word in words for part in word.split()]
        yield from filter(os.path.isfile, (_absolute(Path(os.fsdecode(folder or ""), word)) for word in words))
    elif event == "open":
        path, flags = _absolute(arguments[0]), arguments[2]
        if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL) and not path.endswith((".nbi", ".nbc")):
            yield source_from_cache(path) if path.endswith(".pyc") else path
    elif "importlib" not in caller:  # An import looks through every folder on the path.
        yield _absolute(arguments[0] or ".")
