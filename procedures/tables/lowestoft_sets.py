"""Which files make up a Lowestoft or SAM set, and what each holds."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from procedures.settings import ProcedureError
from procedures.tables import limits
from procedures.tables.cells import quoted
from procedures.tables.delimited import decode
from procedures.tables.files import content_of
from procedures.tables.lowestoft import ByAge, Form, form_of, kind_of, listed_files, read_quantity

KINDS = {
    **{1: "landings", 2: "landings_numbers", 3: "landings_weight", 4: "stock_weight", 5: "m", 6: "maturity"},
    **{7: "f_before_spawning", 8: "m_before_spawning", 21: "discards", 22: "discards_numbers", 23: "discards_weight"},
    **{24: "catch", 25: "catch_numbers", 26: "catch_weight", 27: "f", 28: "numbers"},
}
SAM_NAMES = {
    **{"cn": "catch_numbers", "cw": "catch_weight", "dw": "discards_weight", "lw": "landings_weight", "nm": "m"},
    **{"lf": "landed_share", "sw": "stock_weight", "mo": "maturity"},
    **{"pf": "f_before_spawning", "pm": "m_before_spawning"},
}
"""SAM's kind codes mean nothing."""


@dataclass
class InputSet:
    """An assessment's inputs."""

    quantities: dict[str, ByAge] = field(default_factory=dict)
    """By the names of `KINDS` and `SAM_NAMES`."""
    survey_files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def total(self, name: str) -> dict[int, float]:
        """Catch, landings or discards, for the years that have a value."""
        if (own := self.quantities.get(name)) is None:
            return {}
        return {int(year): float(value) for year, value in zip(own.years, own.values[:, 0], strict=True) if value >= 0}

    def complete_catch(self) -> None:
        """With no files of the catch itself, it is the landings and any discards."""
        own = self.quantities
        for suffix in ("", "_numbers"):
            if f"catch{suffix}" not in own and (landed := own.get(f"landings{suffix}")):
                discards = own.get(f"discards{suffix}")
                more = np.nan_to_num(discards.on(landed.years, landed.ages)) if discards else 0
                own[f"catch{suffix}"] = replace(landed, values=landed.values + more)
                self.notes.append(
                    "The set has no files of the catch, so its landings"
                    f"{' and discards together' if discards else ''} are taken as the catch."
                )
        if "catch_weight" not in own and (weight := own.get("landings_weight")):
            nothing = np.full_like(weight.values, np.nan)
            landed_n, discarded_n, discarded = (
                own[name].on(weight.years, weight.ages) if name in own else nothing
                for name in ("landings_numbers", "discards_numbers", "discards_weight")
            )
            with np.errstate(invalid="ignore", divide="ignore"):
                share = np.where(discarded_n > 0, landed_n / (landed_n + discarded_n), 1)
            if "landed_share" in own:
                share = own["landed_share"].on(weight.years, weight.ages)
            mixed = np.where(share > 0, share * weight.values, 0) + (1 - share) * discarded
            own["catch_weight"] = replace(weight, values=np.where(share == 1, weight.values, mixed))
        self.notes = list(dict.fromkeys(self.notes))


def text_of(path: Path) -> str:
    """All of a file."""
    return decode(path, content_of(path, way_out="Check that it is the right file"), None, [])


def _start(path: Path) -> str:
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return decode(path, file.read(4000), None, [])
    except (OSError, ProcedureError):
        return ""


def form_of_file(path: Path) -> Form | None:
    """None for any other file, and for one that cannot be read."""
    return form_of(_start(path))


def _sam_name(path: Path) -> str | None:
    return SAM_NAMES.get(path.stem.lower()) if path.suffix.lower() in (".dat", ".txt", "") else None


def files_in(folder: Path) -> list[Path]:
    """In order of name."""
    try:
        paths = list(islice(folder.iterdir(), limits.FOLDER_FILES + 1))
    except OSError as error:
        raise ProcedureError(f"{folder} cannot be read: {error.strerror}. Check its name and permissions") from None
    if len(paths) > limits.FOLDER_FILES:
        raise ProcedureError(f"{folder} has more than {limits.FOLDER_FILES:,} files. Give the set a folder of its own")
    return sorted(path for path in paths if path.is_file())


def members(path: Path) -> list[Path]:
    """The files that an index file lists, or those of the set in a folder, or of the set that one file is in."""
    folder = path if path.is_dir() else path.parent
    forms = {each: form_of_file(each) for each in files_in(folder)}
    lists = {each: listed_files(each, text_of(each)) for each, form in forms.items() if form == "index"}
    naming = [each for each, names in lists.items() if path.name.casefold() in map(str.casefold, names)]
    indexes = [path] if path in lists else [] if _sam_name(path) else naming or list(lists)
    if len(indexes) > 1:
        raise ProcedureError(
            f"{folder} has {len(indexes)} index files, {quoted(each.name for each in indexes)}. Name the one to read"
        )
    if not indexes:
        return [each for each, form in forms.items() if form in ("quantity", "surveys") or _sam_name(each)]
    by_name = {each.name.casefold(): each for each in forms} | {each.name: each for each in forms}
    found = []
    for name in lists[indexes[0]]:
        if (member := by_name.get(name) or by_name.get(name.casefold())) is None:
            raise ProcedureError(f"{indexes[0]} lists {quoted([name])}, which is not in its folder. Put it there")
        found.append(member)
    return found


def results_beside(folder: Path) -> list[Path]:
    """The files of kinds 27 and 28, F and N, which an index file seldom lists."""
    starts = {each: _start(each) for each in files_in(folder) if not _sam_name(each)}
    return [each for each, start in starts.items() if form_of(start) == "quantity" and kind_of(start) in (27, 28)]


def read_set(paths: Iterable[Path]) -> InputSet:
    """Each quantity may come once. Files of surveys are named, and not yet read."""
    found = InputSet()
    for path in dict.fromkeys(paths):
        text = text_of(path)
        if form_of(text) == "surveys":
            found.survey_files.append(path)
            continue
        if form_of(text) == "quantity" and not _sam_name(path) and kind_of(text) not in KINDS:
            found.notes.append(f"{path.name} is of kind {kind_of(text)}, which is not used.")
            continue
        quantity = read_quantity(path, text)
        name = _sam_name(path) or KINDS[kind_of(text)]
        if name in found.quantities:
            raise ProcedureError(
                f"{found.quantities[name].path} and {path} both hold {name.replace('_', ' ')}, by their kind codes or "
                "SAM's names. Correct the second number of row 2, or name an index file that lists one of them"
            )
        if name.endswith("_numbers") and (quantity.values < 0).any():
            quantity.values[quantity.values < 0] = np.nan
            found.notes.append(f"Negative numbers in {path.name} were taken as missing.")
        found.quantities[name] = quantity
    return found
