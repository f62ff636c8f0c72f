"""Telling a whole `results.nc` from a damaged one before HDF5 reads it.

HDF5 checks none of the numbers in a file, and can loop for ever on damaged text. So a file ends in a digest of itself,
past the end that HDF5 knows of. A file without one, from the first release or edited since, is read through by another
process, which gives up if it is stuck.
"""

import hashlib
import subprocess
import sys
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from mse.errors import InputError

_SIGNATURE, _MARK = b"\x89HDF\r\n\x1a\n", b"fishmse sha256 "
_SEAL_BYTES = len(_MARK) + 32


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
    with path.open("r+b") as file:
        ending = _seal_of(file, path.stat().st_size)
        file.seek(0, 2)
        file.write(ending)


def _seal_of(file: BinaryIO, size: int) -> bytes:
    file.seek(0)
    digest = hashlib.sha256()
    for start in range(0, size, 2**20):
        digest.update(file.read(min(2**20, size - start)))
    return _MARK + digest.digest()


def check_whole(path: Path) -> None:
    """Raise `DamagedResults` unless the file is safe to read."""
    try:
        status = path.stat()
        _check(path, (status.st_ino, status.st_mtime_ns, status.st_ctime_ns), status.st_size)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None


@lru_cache(maxsize=32)
def _check(path: Path, version: object, size: int) -> None:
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
