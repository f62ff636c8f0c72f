"""Lines and tables, as plain text or as HTML."""

import html
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import pandas as pd

from mse.experiment.labels import text_of
from mse.terminal import printable

Block: TypeAlias = str | pd.DataFrame
"""A line, which may be empty; or a table."""


def _cells(table: pd.DataFrame) -> list[list[str]]:
    return [[str(name), *(text_of(value) for value in table[name].tolist())] for name in table]


def _lines(block: Block) -> Iterator[str]:
    if isinstance(block, str):
        yield block
        return
    cells = _cells(block)
    widths = [max(map(len, column)) for column in cells]
    rows = [list(row) for row in zip(*cells, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def as_text(blocks: Iterable[Block]) -> str:
    """Aligned columns, with nothing cut short and no control character let through."""
    return "\n".join(printable(line) for block in blocks for line in _lines(block))


def print_table(table: pd.DataFrame) -> None:
    print(as_text([table]))


def notes(sentences: Iterable[str]) -> Iterator[str]:
    return (f"Note: {sentence}" for sentence in sentences)


class Printable:
    """What a public function returns: it shows what its command prints, in a terminal and in a notebook."""

    def _blocks(self) -> Iterable[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._blocks()).rstrip("\n")

    def _repr_html_(self) -> str:
        parts = []
        for block in self._blocks():
            if not isinstance(block, str):
                parts.append(pd.DataFrame({name: cells for name, *cells in _cells(block)}).to_html(index=False))
            elif block:
                parts.append(f"<p>{html.escape(block)}</p>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
