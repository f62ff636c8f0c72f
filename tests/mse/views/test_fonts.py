import io

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from mse.views.figures import fonts
from mse.views.figures.style import new_figure

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAME = "稳定"


@pytest.fixture
def installed(monkeypatch):
    """The machine's fonts, which are at first only matplotlib's usual one."""
    files, manager = [], font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [font for font in manager.ttflist if font.name == "DejaVu Sans"])
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    monkeypatch.setattr(fonts, "_NOTED", set())
    fonts._families_for.cache_clear()
    yield files
    fonts._families_for.cache_clear()


def black_pixels(title, category):
    figure = new_figure(3, 2)
    figure.suptitle(title, size=30)
    figure.subplots().barh([category], [1], color="white")
    figure.savefig(picture := io.BytesIO(), format="raw")
    return sum(red == 0 for red in picture.getvalue()[::4])


def test_without_a_font_there_is_one_plain_note(installed, capsys):
    black_pixels("Минтай", "é")
    assert capsys.readouterr().err == ""
    black_pixels(NAME, "a"), black_pixels("a", NAME)
    assert capsys.readouterr().err.count("No installed font has the characters") == 1


def test_a_font_is_used_even_if_it_was_installed_after_matplotlib_listed_them(installed, tmp_path, capsys):
    pen, builder = TTGlyphPen(None), FontBuilder(1000, isTTF=True)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (900, 900), (900, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "block"])
    builder.setupCharacterMap(dict.fromkeys(map(ord, NAME), "block"))
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "block": pen.glyph()})
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", "block"], (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Blocks", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "blocks.ttf")
    installed.append(str(tmp_path / "blocks.ttf"))
    for size, texts in ((30, (NAME, " ")), (10, (" ", NAME))):
        side = 0.9 * size * 110 / 72
        assert black_pixels(*texts) - black_pixels(" ", " ") > 1.2 * side**2
    assert capsys.readouterr().err == ""
