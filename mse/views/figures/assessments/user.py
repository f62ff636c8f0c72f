"""A user's estimator: its estimates, above the data that it was given."""

from matplotlib.figure import Figure

from mse.views.figures.assessments import data as series
from procedures.assessment import Assessment
from procedures.data import Data

_MOST_NAMED = 6


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """A panel for each series."""
    found = ", ".join(f"{row.quantity} {row.estimate:.3g}" for row in assessment.rows[:_MOST_NAMED])
    return series.plot(data, f"{title}\n{found}")
