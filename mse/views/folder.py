"""The files that are made from `results.nc`."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from mse.views.figures.fans import plot_trajectories
from mse.views.figures.tradeoff import plot_tradeoff
from mse.views.report.page import write_report
from mse.results.files import whole_file
from mse.results.results import Results
from mse.results.spreadsheet import write_csv


def _figure(plot: Callable[[Results], Figure]) -> Callable[[Results, Path], None]:
    def write(results: Results, path: Path) -> None:
        if len(results.failures) < len(results.scenarios):
            with whole_file(path) as partial:
                plot(results).savefig(partial, format="png")

    return write


_WRITERS: dict[str, Callable[[Results, Path], None]] = {
    "report.html": write_report,
    "trajectories.png": _figure(plot_trajectories),
    "tradeoff.png": _figure(plot_tradeoff),
}
_OUTPUTS = ("scores.csv", "failures.csv", *_WRITERS)


def output_names(analyses: Mapping[str, str]) -> list[str]:
    """The files that may go with results whose stored analyses these are."""
    tables = [f"{table}.csv" for stored in analyses.values() for table in json.loads(stored)]
    return [*_OUTPUTS, *(f"{name}.png" for name in analyses), *(name for name in tables if Path(name).name == name)]


def write_outputs(results: Results) -> None:
    """Write the tables, the figures and the report into the results' folder."""
    assert results.folder is not None
    write_csv(results.scores, results.folder / "scores.csv")
    if len(results.failures):
        write_csv(results.failures.reset_index(), results.folder / "failures.csv")
    for name, findings in results.analyses.items():
        for table_name, table in findings.tables.items():
            write_csv(table, results.folder / f"{table_name}.csv")
        if figure := next(iter(findings.figures.values()), None):
            with whole_file(results.folder / f"{name}.png") as partial:
                figure.savefig(partial, format="png")
    for name, write in _WRITERS.items():
        write(results, results.folder / name)
