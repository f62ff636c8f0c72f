"""Further sections of the report."""

import base64
import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """A part of the page that the filters do not change. Everything in it is shown as text, never as markup.

    Attributes:
        title: Its heading.
        text: Plain words, with a blank line between paragraphs.
        tables: Tables by caption. Their indexes are not shown.
        figures: Figures by caption.
    """

    title: str
    text: str = ""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, "Figure"] = field(default_factory=dict)


def cell_text(value: object) -> str:
    """A table's cell, with four significant digits."""
    if pd.isna(value) is True:
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)


def image_address(figure: "Figure") -> str:
    """A figure as an address that holds the picture itself."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
