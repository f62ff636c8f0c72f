"""The bytes of a file that may be compressed, and how those of R and Stock Synthesis start."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from procedures.settings import ProcedureError
from procedures.tables import limits
from procedures.tables.files import content_of

R_START = re.compile(rb"(RD[XAB][23]\n)?([XAB])\r?\n(?:\0\0\0[\2\3]|[\2\3]\0\0\0|[23]\r?\n)")
REPORT_START = re.compile(rb"(\xef\xbb\xbf)?\s{0,50}(#V\d\.\d\d|#?SS-V\d\.\d\d)")
_OPENERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_WAY_OUT = "Save the one stock alone, with fewer replicates"


def unpacked(path: Path, content: bytes | None = None, only: int | None = None) -> tuple[bytes, bool]:
    """What a file holds, or `only` its first bytes if it is compressed; and whether it is, with gzip, bzip2 or xz."""
    content = content_of(path, limits.UNPACKED_BYTES, _WAY_OUT) if content is None else content
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        raise ProcedureError(f'{path} is compressed with zstd. Save it again with compress = "gzip"')
    opener = next((opener for mark, opener in _OPENERS.items() if content.startswith(mark)), None)
    if opener is None:
        return content, False
    try:
        with opener(io.BytesIO(content)) as file:
            content = file.read(only or limits.UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError):
        raise ProcedureError(f"{path} is damaged or cut short: it cannot be unpacked. Copy or save it again") from None
    if len(content) > limits.UNPACKED_BYTES:
        raise ProcedureError(
            f"{path} unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB. {_WAY_OUT}"
        )
    return content, True
