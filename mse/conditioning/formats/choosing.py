"""Which of a file's stocks is meant."""

from pathlib import Path

from procedures.settings import ProcedureError
from procedures.tables.cells import quoted


def chosen_stock(path: Path, names: list[str], wanted: str | None) -> str:
    if wanted is None and len(names) == 1:
        return names[0]
    matches = [name for name in names if name == wanted]
    matches = matches or [name for name in names if wanted and name.casefold() == wanted.strip().casefold()]
    if len(matches) == 1:
        return matches[0]
    problem = f"holds {len(names)} stocks" if wanted is None else f"has no stock {quoted([wanted])}"
    raise ProcedureError(f"{path} {problem}. Set stock.assessment_stock to one of {quoted(names, 30)}")
