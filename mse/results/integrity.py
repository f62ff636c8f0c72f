"""Telling a whole `results.nc` from a damaged one before HDF5 reads it.

HDF5 checks none of the numbers in a file, and can loop for ever on damaged text. So a file ends in a digest of itself,
past the end that HDF5 knows of. A file without one, from the first release or edited since, is read through by another
process, which gives up if it is stuck.
"""

import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import BinaryIO

from mse.errors import InputError

_SIGNATURE, _MARK = b"\x89HDF\r\n\x1a\n", b"fishmse sha256 "
_SEAL_BYTES = len(_MARK) + 32
_WHOLE: dict[Path, tuple[int, ...]] = {}


class DamagedResults(InputError):
    """A results file that cannot be trusted."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(path, str(cause))

    def __str__(self) -> str:
        return (
            f"{self.args[0]} is not a results file of fishmse, or is damaged ({self.args[1]}). "
            "Restore it from a copy, or run its experiment again with `mse run`."
        )


def seal(path: Path) -> None:
    """End a finished file with its digest."""
    with path.open("r+b") as file, ThreadPoolExecutor(1) as thread:
        saved = thread.submit(os.fsync, file.fileno())  # The wait for the disk passes while the digest is worked out.
        ending = _seal_of(file, path.stat().st_size)
        saved.result()
        file.seek(0, 2)
        file.write(ending)


def is_sealed(path: Path) -> bool:
    """Whether a whole file is as it was written."""
    with path.open("rb") as file:
        file.seek(-_SEAL_BYTES, 2)
        return file.read().startswith(_MARK)


def stated_seal(path: Path) -> str:
    """The digest that a file ends in, unchecked."""
    with path.open("rb") as file:
        file.seek(-32, 2)
        return file.read().hex()


def _seal_of(file: BinaryIO, size: int) -> bytes:
    file.seek(0)
    digest = hashlib.sha256()
    for start in range(0, size, 2**20):
        digest.update(file.read(min(2**20, size - start)))
    return _MARK + digest.digest()


def check_whole(path: Path) -> None:
    """Raise `DamagedResults` unless the file is safe to read."""
    try:
        if _WHOLE.get(path) != (version := _version(path)):
            _check(path, version[0])
            _WHOLE[path] = version
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None


def take_as_whole(path: Path) -> None:
    """Spare the check of a file that this run has just written, for as long as it stays unchanged."""
    _WHOLE[path] = _version(path)


def _version(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def _check(path: Path, size: int) -> None:
    with path.open("rb") as file:
        head = file.read(64)
        if len(head) < 64 or not head.startswith(_SIGNATURE):
            raise DamagedResults(path, "it does not start as netCDF-4 does")
        place = {0: 40, 1: 44}.get(head[8], 28)  # Where each version of HDF5's superblock gives the end of the file.
        end = int.from_bytes(head[place : place + 8], "little")
        if size < end:
            raise DamagedResults(path, "it is cut short")
        file.seek(max(size - _SEAL_BYTES, 0))
        ending = file.read()
        if size == end + _SEAL_BYTES or ending.startswith(_MARK):
            if ending != _seal_of(file, size - _SEAL_BYTES):
                raise DamagedResults(path, "its bytes are not those that were written")
            return
    reader = Path(__file__).with_name("read_check.py")
    done = subprocess.run([sys.executable, "-P", reader, path], capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise DamagedResults(path, done.stdout.decode(errors="replace").strip() or "reading it does not come to an end")
