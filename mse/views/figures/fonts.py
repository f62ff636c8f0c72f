"""Fonts for users' text. Matplotlib falls back only on the families that it is given, and draws boxes otherwise."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_NOTED: set[str] = set()


class AnyScriptFigure(Figure):
    """A figure that finds installed fonts for whatever characters it holds, or says once that there is none."""

    def draw(self, renderer: Any) -> None:
        texts = list(_texts_in(self))
        letters = {letter for text in texts if not text.get_text().isascii() for letter in text.get_text()}
        usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
        lacking = frozenset(each for each in letters if each.isprintable() and not usual.get_char_index(ord(each)))
        if not lacking:
            return super().draw(renderer)
        families, left = _families_for(lacking)
        for text in texts:
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
        if left and not _NOTED:
            _NOTED.update(left)
            print(
                f"No installed font has the characters {''.join(sorted(left)[:8])}, so figures show boxes for them. "
                "Install one that does, such as a Noto font, and run this again.",
                file=sys.stderr,
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            return super().draw(renderer)


def _texts_in(artist: Artist) -> Iterator[Text]:
    """`findobj` would work out every axis's ticks once more."""
    if isinstance(artist, Text):
        yield artist
    children = artist.get_children() if not isinstance(artist, Axis) else [artist.label, *artist.majorTicks]
    if isinstance(artist, Axis) and artist.units is not None:  # Categories become labels only when they are asked for.
        children += artist.get_ticklabels()
    for child in children:
        yield from _texts_in(child)


@cache
def _families_for(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Few families that between them have these characters, and the characters that none has."""
    manager = font_manager.fontManager
    for file in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(Exception):  # Matplotlib lists the fonts once, and so misses any installed since.
            manager.addfont(file)
    held: dict[str, frozenset[str]] = {}
    for font in sorted(manager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        upright = font.style == "normal" and font.name not in held
        if upright and "lastresort" not in font.name.replace(" ", "").lower():  # That one is all boxes.
            with suppress(OSError, RuntimeError):
                face = FT2Font(font.fname)
                held[font.name] = frozenset(each for each in letters if face.get_char_index(ord(each)))
    families = []
    while held and held[best := max(held, key=lambda name: len(held[name] & letters))] & letters:
        families.append(best)
        letters -= held[best]
    return tuple(families), letters
