"""The bytes of a file that may be compressed."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from procedures.settings import ProcedureError
from procedures.tables import limits
from procedures.tables.files import content_of

_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_WAY_OUT = "Save the one stock alone, with fewer replicates"


def unpacked(path: Path) -> tuple[bytes, bool]:
    """What a file holds, and whether it was compressed with gzip, bzip2 or xz."""
    content = content_of(path, limits.UNPACKED_BYTES, _WAY_OUT)
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        raise ProcedureError(f'{path} is compressed with zstd. Save it again with compress = "gzip"')
    opener = next((opener for mark, opener in _OPENERS.items() if content.startswith(mark)), None)
    if opener is None:
        return content, False
    try:
        with opener(io.BytesIO(content)) as file:
            content = file.read(limits.UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError):
        raise ProcedureError(f"{path} is damaged or cut short: it cannot be unpacked. Copy or save it again") from None
    if len(content) > limits.UNPACKED_BYTES:
        raise ProcedureError(
            f"{path} unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB. {_WAY_OUT}"
        )
    return content, True
