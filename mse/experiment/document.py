"""Reading a TOML file, however it was saved, and remembering the line of each key."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse.errors import InputError

MAX_FILE_BYTES = 5_000_000

_TOKENS = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*|[\[\]{}\n]''', re.DOTALL
)


@dataclass(frozen=True)
class Document:
    """An experiment as it was written."""

    tables: Mapping[str, Any]
    label: str
    """What messages call it."""
    folder: Path
    """Where its relative paths start."""
    lines: dict[tuple[int | None, str], int] = field(default_factory=dict)
    """The line of each dotted key, by the index of its grid block (None outside the grids)."""

    def line_of(self, key: str, block: int | None) -> int | None:
        """The line that sets `key`, or else the table that holds it."""
        while key:
            if (block, key) in self.lines:
                return self.lines[block, key]
            key = key.rpartition(".")[0]
        return None


def read_document(path: Path) -> Document:
    """Parse a TOML file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and any line ends."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES:,} bytes for an experiment file. Split it.")
    text = _decode(content, path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_syntax_hint(text, str(error))}") from None
    return Document(tables, str(path), path.parent, _lines_of_keys(text))


def _decode(content: bytes, path: Path) -> str:
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte {error.object[error.start]:#x} is not Unicode text. Save the file as UTF-8."
        ) from None


def _syntax_hint(text: str, message: str) -> str:
    match = re.search(r"at line (\d+)", message)
    quoted = f" The line reads: {text.split(chr(10))[int(match[1]) - 1].strip()[:200]!r}." if match else ""
    return f'{quoted} Write each key once, as key = value, with text in "straight quotes" and a point for decimals.'


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each header or key-value pair of valid TOML, with its first line."""
    start, line, depth = 0, 1, 0
    for token in _TOKENS.finditer(text + "\n"):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and depth == 0:
            statement = text[start : token.end()]
            yield line, statement
            start, line = token.end(), line + statement.count("\n")


def _lines_of_keys(text: str) -> dict[tuple[int | None, str], int]:
    """A parser's nested tables lose both the lines and the written order of dotted keys, which orders a grid."""
    lines: dict[tuple[int | None, str], int] = {}
    table, blocks = "", -1
    for line, statement in _statements(text):
        keys = list(flatten(tomllib.loads(statement), keep_empty=True))
        if statement.lstrip().startswith("["):
            table, blocks = f"{keys[0]}.", blocks + (keys == ["grid"])
        else:
            keys = [table + key for key in keys]
        for key in keys:
            place = (blocks, key.removeprefix("grid.")) if key.startswith("grid.") else (None, key)
            lines.setdefault(place, line)
    return lines


def flatten(tables: Mapping[str, Any], prefix: str = "", keep_empty: bool = False) -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        if isinstance(value, Mapping) and (value or not keep_empty):
            flat |= flatten(value, f"{prefix}{key}.", keep_empty)
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as nested tables. No key may be a table that holds another, which `overlay` sees to."""
    tables: dict[str, Any] = {}
    for key, value in flat.items():
        *path, last = key.split(".")
        table = tables
        for name in path:
            table = table.setdefault(name, {})
        table[last] = value
    return tables


def overlaps(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one lies inside the other."""
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def overlay(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted settings laid over others. A value replaces a whole table, and a table a value.

    So does a new curve or distribution, which would not make sense mixed with the keys of the old.
    """
    holders = {key[:dot] for key in above for dot in range(len(key)) if key[dot] == "."}
    inside = tuple(f"{key.removesuffix('.shape').removesuffix('.distribution')}." for key in above)
    return {key: value for key, value in below.items() if key not in holders and not key.startswith(inside)} | {**above}


def frozen(value: Any) -> Any:
    """A setting with lists as tuples, and NumPy's numbers as Python's."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return tuple(frozen(item) for item in value)
    if isinstance(value, Mapping):
        return {key: frozen(item) for key, item in value.items()}
    return value


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` from the command line. The value is TOML, or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--set {text}: write KEY=VALUE, as in --set stock.steepness=0.9.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value
