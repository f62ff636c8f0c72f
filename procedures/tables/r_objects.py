"""The objects in an .rds or .RData file. They are only parsed: nothing is evaluated."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP
from rdata.parser._xdr import ParserXDR  # The public functions put no bounds on what a file declares.

from fishmse_common.settings import Array
from procedures.settings import ProcedureError
from procedures.tables.packed import R_START

OBJECTS = 300_000
DEPTH = 250
"""Each slot of an object, and each object of a workspace, is one level."""
SEQUENCE_VALUES = 1_000_000
"""R stores 1:n as three numbers. This many values may be made from all such sequences."""

_ALONE = 'Save the stock alone, with saveRDS(stock, "stock.rds")'


class RValue:
    """One R object. The slots of an S4 object are its attributes."""

    def __init__(self, node: Any) -> None:
        self._node = node.referenced_object or node
        self.kind: str = self._node.info.type.name

    def attributes(self) -> dict[str, "RValue"]:
        """By name."""
        return dict(_pairs(self._node.attributes))

    def attribute_texts(self, name: str) -> list[str]:
        """Empty if it has no such attribute."""
        found = self.attributes().get(name)
        return found.texts() if found else []

    def items(self) -> list[tuple[str, "RValue"]]:
        """The members of a list, with "" for those that have no name."""
        if self.kind == "LIST":
            return list(_pairs(self._node))
        members, names = self._node.value if self.kind == "VEC" else [], self.attribute_texts("names")
        return [(names[at] if at < len(names) else "", RValue(member)) for at, member in enumerate(members)]

    def texts(self) -> list[str]:
        """Numbers are written out. Empty if it holds neither."""
        if self.kind in ("INT", "REAL"):
            return [f"{value:g}" for value in self.numbers()[:SEQUENCE_VALUES]]
        return [_text(each) for each in self._node.value] if self.kind == "STR" else []

    def numbers(self) -> Array:
        """With NaN for NA. Empty if it holds no numbers."""
        if self.kind not in ("REAL", "INT", "LGL"):
            return np.empty(0)
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
            values = np.ma.filled(self._node.value.astype(float), np.nan)
            return np.where(np.isnan(values), np.nan, values)


def _text(node: Any) -> str:
    return node.value.decode("utf-8", "replace") if isinstance(node.value, bytes) else "NA"


def _pairs(node: Any) -> Iterator[tuple[str, RValue]]:
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag and (node.tag.referenced_object or node.tag)
        yield _text(tag.value) if tag and tag.info.type.name == "SYM" else "", RValue(node.value[0])
        node = node.value[1]


class _TooMuchError(Exception):
    pass


class _BoundedParser(ParserXDR):
    def __init__(self, content: memoryview) -> None:
        super().__init__(content, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
        self._size, self._objects, self._depth, self._made = len(content), 0, 0, 0.0

    def _expect(self, size: int) -> None:
        if not 0 <= size <= self._size - self.file.tell():
            raise EOFError

    def parse_int(self) -> int:
        self._expect(4)
        return int.from_bytes(self.file.read(4), "big", signed=True)

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        self._expect(length * np.dtype(dtype).itemsize)
        return super()._parse_array_values(dtype, length)

    def parse_string(self, length: int) -> Any:
        self._expect(length)
        return super().parse_string(length)

    def _parse_bytecode(self, *_: Any) -> Any:
        raise _TooMuchError("R functions, as a fitted model or a whole workspace does")

    def expand_altrep_to_object(self, info: Any, state: Any) -> Any:
        source = state.value[0]
        self._made += (
            abs(source) if isinstance(source, float) else len(source.value) * (source.info.type.name != "REAL")
        )
        if not self._made <= SEQUENCE_VALUES:
            raise _TooMuchError(f"sequences of more than the limit of {SEQUENCE_VALUES:,} values")
        return super().expand_altrep_to_object(info, state)

    def parse_R_object(self, *arguments: Any, **keywords: Any) -> Any:
        self._objects += 1
        self._depth += 1
        if self._objects > OBJECTS:
            raise _TooMuchError(f"more than the limit of {OBJECTS:,} R objects")
        if self._depth > DEPTH:
            raise _TooMuchError(f"objects nested or chained beyond the limit of {DEPTH} levels")
        parsed = super().parse_R_object(*arguments, **keywords)
        self._depth -= 1
        return parsed


def r_objects(path: Path, content: bytes) -> list[tuple[str, RValue]]:
    """The objects of a file that has been unpacked, by name. That of an .rds file has none."""
    start = R_START.match(content)
    if start is None or start[2] != b"X":
        raise ProcedureError(f"{path} is not in R's usual binary form. {_ALONE}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            root = RValue(_BoundedParser(memoryview(content)[start.end(2) + 1 :]).parse_all().object)
    except _TooMuchError as error:
        raise ProcedureError(f"{path} holds {error}. {_ALONE}") from None
    except EOFError:
        raise ProcedureError(f"{path} is damaged or cut short: it declares more than it holds. Save it again") from None
    except Exception:  # The parser fails in many ways on what it does not know.
        raise ProcedureError(
            f"{path} is damaged, or holds more than data, as a fitted model or a whole workspace does. {_ALONE}"
        ) from None
    return root.items() if start[1] else [("", root)]
