"""The files that are made from `results.nc`."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from mse.files import whole_file
from mse.results.ranking import rank_procedures, robustness
from mse.results.results import StoredResults
from mse.results.spreadsheet import write_csv
from mse.views.figures.fans import plot_trajectories
from mse.views.figures.tradeoff import plot_tradeoff
from mse.views.report.page import write_report
from mse.views.sections.registry import sections


def _figure(plot: Callable[[StoredResults], Figure]) -> Callable[[StoredResults, Path], None]:
    def write(results: StoredResults, path: Path) -> None:
        if len(results.failures) < len(results.scenarios):
            with whole_file(path) as partial:
                plot(results).savefig(partial, format="png")

    return write


_WRITERS: dict[str, Callable[[StoredResults, Path], None]] = {
    "report.html": write_report,
    "trajectories.png": _figure(plot_trajectories),
    "tradeoff.png": _figure(plot_tradeoff),
}


def write_outputs(results: StoredResults) -> None:
    """Write the tables, the figures and the report into the results' folder."""
    assert results.folder is not None
    write_csv(results.scores, results.folder / "scores.csv")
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
                figure.savefig(partial, format="png")
    for name, write in _WRITERS.items():
        write(results, results.folder / name)
