"""The files that are made from `results.nc`."""

import io
from collections.abc import Callable, Collection
from importlib import import_module
from pathlib import Path
from typing import Any

from mse.files import whole_file
from mse.results.integrity import take_as_whole
from mse.results.ranking import rank_procedures, robustness, standings
from mse.results.results import StoredResults, open_results
from mse.results.spreadsheet import csv_bytes, write_csv
from mse.results.writer import FILE_NAME
from mse.views.figures import QUICK_PNG
from mse.views.helper import Helper, forked
from mse.views.sections.registry import sections

_WRITERS = {
    "report.html": "report.page:write_report",
    "trajectories.png": "figures.fans:plot_trajectories",
    "tradeoff.png": "figures.tradeoff:plot_tradeoff",
}
"""Each is imported by the process that calls it: matplotlib is slow to import."""
_SHARE = ("trajectories.png", "tradeoff.png", "scores.csv")


def _writer(name: str) -> Callable[..., Any]:
    module, function = _WRITERS[name].split(":")
    found: Callable[..., Any] = getattr(import_module(f"mse.views.{module}"), function)
    return found


def _share(results: StoredResults, names: Collection[str] = _SHARE) -> dict[str, bytes]:
    """Files that a helper can make. All of them take about as long as the rest."""
    files = {"scores.csv": csv_bytes(results.scores)} if "scores.csv" in names else {}
    for name in _WRITERS if len(results.failures) < len(results.scenarios) else ():
        if name in names:
            _writer(name)(results).savefig(picture := io.BytesIO(), **QUICK_PNG)
            files[name] = picture.getvalue()
    return files


def _share_of(folder: Path) -> dict[str, bytes]:
    """In two processes. The second starts with the drawing code imported, and the results open and ranked."""
    take_as_whole(folder / FILE_NAME)
    with open_results(folder, StoredResults) as results:
        standings(results._candidates, None, None)
        with forked(lambda: _share(results, _SHARE[1:])) as rest:
            return _share(results, _SHARE[:1]) | rest()


def start_outputs(folder: Path, beside: Helper) -> Callable[[], dict[str, bytes]]:
    """Have a helper start on the results that this run has just written. It writes nothing itself."""
    return beside.start(_share_of, folder)


def write_outputs(results: StoredResults, started: Callable[[], dict[str, bytes]] | None = None) -> None:
    """Write the tables, the report and the figures into the results' folder."""
    assert results.folder is not None
    write_csv(rank_procedures(results._judged(tuned=False)), results.folder / "ranking.csv")
    if len(results.fleets):
        write_csv(results.fleets, results.folder / "fleets.csv")
    if (candidates := results._candidates)._labels["tuned"].any():
        write_csv(rank_procedures(candidates), results.folder / "ranking-tuned.csv")
    if not results._labels["reference"].all():
        write_csv(robustness(candidates), results.folder / "robustness.csv")
    if len(results.failures):
        write_csv(results.failures.reset_index(), results.folder / "failures.csv")
    for name, tables in results._analysis_tables.items():
        for table_name, table in tables.items():
            write_csv(table, results.folder / f"{table_name}.csv")
        if figure := next(iter(sections(results)[name].figures.values()), None):
            with whole_file(results.folder / f"{name}.png") as partial:
                figure.savefig(partial, **QUICK_PNG)
    if "report.html" in _WRITERS:
        _writer("report.html")(results, results.folder / "report.html")
    for name, content in (started() if started else _share(results)).items():
        with whole_file(results.folder / name) as partial:
            partial.write_bytes(content)
