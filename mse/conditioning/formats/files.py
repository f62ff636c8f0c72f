"""An assessment from a file of any supported format."""

from pathlib import Path

from mse.conditioning.formats.assessed import AssessedStock
from mse.conditioning.formats.flstock import read_flstock
from mse.conditioning.formats.input_sets import is_of_a_set, read_input_set
from mse.conditioning.formats.stock_synthesis import read_report
from mse.conditioning.formats.year_age_table import read_year_age_table
from procedures.settings import ProcedureError
from procedures.tables.packed import R_START, REPORT_START, unpacked

_FORMATS = "an FLStock saved from R, a Report.sso, a Lowestoft or SAM set, or a table by year and age in CSV or xlsx"


def read_assessment(path: Path, stock: str | None = None, last_year: int | None = None) -> AssessedStock:
    """The content of the file, not its name, says which format it has. A folder holds a set, or a Report.sso."""
    path = next((each for each in (path / "Report.sso", path / "Report.sso.gz") if each.is_file()), path)
    if is_of_a_set(path):
        return read_input_set(path, last_year)
    content, was_packed = unpacked(path)
    if R_START.match(content):
        return read_flstock(path, content, stock, last_year)
    if REPORT_START.match(content):
        return read_report(path, content, last_year)
    if was_packed or content.startswith((b"%PDF", b"\x89")):
        raise ProcedureError(
            f"{path} is not an assessment that can be read. Set stock.assessment to {_FORMATS}"
            + ". Only the first two may be compressed" * was_packed
        )
    return read_year_age_table(path, stock, last_year)
