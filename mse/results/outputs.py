"""The files that are made from `results.nc`."""

from mse.figures.fans import plot_trajectories
from mse.figures.tradeoff import plot_tradeoff
from mse.results.results import Results
from mse.results.spreadsheet import write_csv


def write_outputs(results: Results) -> None:
    """Write the score table and the figures into the results' folder."""
    assert results.folder is not None
    write_csv(results.scores, results.folder / "scores.csv")
    plot_trajectories(results).savefig(results.folder / "trajectories.png")
    plot_tradeoff(results).savefig(results.folder / "tradeoff.png")
