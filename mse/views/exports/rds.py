"""R's serialisation format 2, as far as S4 objects of text, arrays, lists and tables need it."""

import gzip
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_SYMBOL, _PAIR, _STRING, _INTEGERS, _DOUBLES, _TEXTS, _LIST, _S4, _END = 1, 2, 9, 13, 14, 16, 19, 25, 254
_HAS_CLASS, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8, _IS_S4 = 0x100, 0x200, 0x400, 0x8000, 0x10000
_NA = 0x7FF00000000007A2


@dataclass(frozen=True)
class S4:
    """An object of a package's class. A slot holds another, None, text, an array, a table, or a tuple as a list."""

    name: str
    package: str
    slots: Mapping[str, Any]


def write_rds(value: S4, path: Path) -> None:
    """The same object gives the same bytes."""
    with path.open("wb") as file, gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
        packed.write(b"X\n" + _integers(2, 0x040202, 0x020300))
        packed.writelines(_item(value))


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _string(text: str) -> bytes:
    encoded = text.replace("\0", "").encode(errors="replace")
    return _integers(_STRING + _UTF8, len(encoded)) + encoded


def _attributes(attributes: Mapping[str, Any]) -> Iterator[bytes]:
    for name, value in attributes.items():
        yield _integers(_PAIR + _HAS_TAG, _SYMBOL) + _string(name)
        yield from _item(value)


def _item(value: Any, attributes: Mapping[str, Any] | None = None) -> Iterator[bytes]:
    attributes = attributes or {}
    if isinstance(value, np.ndarray) and value.ndim > 1:
        attributes = {"dim": np.array(value.shape)}
    flags = _HAS_ATTRIBUTES * bool(attributes) + _HAS_CLASS * ("class" in attributes)
    if value is None:
        yield _integers(_SYMBOL) + _string("\x01NULL\x01")
    elif isinstance(value, S4):
        yield _integers(_S4 + _HAS_CLASS + _HAS_ATTRIBUTES + _IS_S4)
        yield from _attributes(value.slots)
        yield _integers(_PAIR + _HAS_TAG, _SYMBOL) + _string("class")
        yield from _item(value.name, {"package": value.package})
        yield _integers(_END)
    elif isinstance(value, pd.DataFrame):
        frame = {"names": list(value), "class": "data.frame", "row.names": np.arange(1, len(value) + 1)}
        yield from _item(tuple(value[name].tolist() for name in value), frame)
    elif isinstance(value, tuple):
        yield _integers(_LIST + flags, len(value))
        for each in value:
            yield from _item(each)
    elif isinstance(value, str | list):
        texts = [value] if isinstance(value, str) else value
        yield _integers(_TEXTS + flags, len(texts)) + b"".join(map(_string, texts))
    elif value.dtype.kind == "i":
        yield _integers(_INTEGERS + flags, value.size, *value.tolist())
    else:
        doubles = value.ravel(order="F").astype(">f8")
        doubles.view(">u8")[np.isnan(doubles)] = _NA
        yield _integers(_DOUBLES + flags, value.size)
        yield doubles.tobytes()
    if attributes:
        yield from _attributes(attributes)
        yield _integers(_END)
