"""An assessment from a file of any supported format."""

from pathlib import Path

from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.flstock import read_flstock
from mse.conditioning.formats.packed import unpacked
from mse.conditioning.formats.r_objects import is_r_file
from mse.conditioning.formats.year_age_table import read_year_age_table


def read_assessment(path: Path, stock: str | None = None, last_year: int | None = None) -> AssessedStock:
    """The content of the file, not its name, says which format it has."""
    content, _ = unpacked(path)
    if is_r_file(content):
        return read_flstock(path, content, stock, last_year)
    return read_year_age_table(path, stock, last_year)
