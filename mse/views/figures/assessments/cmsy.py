"""The figure of CMSY."""

from dataclasses import replace

from matplotlib.figure import Figure

from mse.views.figures.assessments import production
from procedures.assessment import Assessment
from procedures.data import Data


def plot(assessment: Assessment, data: Data, title: str) -> Figure:
    """The production methods' figure, with all the viable r-k pairs and not only those behind the estimates."""
    return production.plot(replace(assessment, draws=assessment.draws | assessment.curves["viable"]), data, title)
