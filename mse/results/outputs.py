"""The files that are made from `results.nc`."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from mse.figures.fans import plot_trajectories
from mse.figures.tradeoff import plot_tradeoff
from mse.report.page import write_report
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
OUTPUTS = ("scores.csv", "failures.csv", *_WRITERS)


def write_outputs(results: Results) -> None:
    """Write the tables, the figures and the report into the results' folder."""
    assert results.folder is not None
    write_csv(results.scores, results.folder / "scores.csv")
    if len(results.failures):
        write_csv(results.failures.reset_index(), results.folder / "failures.csv")
    for name, write in _WRITERS.items():
        write(results, results.folder / name)
