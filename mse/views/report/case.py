"""One decision, worked out once for every part of the page."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from mse.experiment.objectives import Objectives
from mse.results.judging import asked, choose_period, labelled_scores
from mse.results.ranking import rank_procedures, robustness
from mse.results.results import StoredResults
from mse.views.report.glossary import Score, scores_in_words
from mse.views.stocks import stock_risks


@dataclass(frozen=True)
class Case:
    """`scenarios` are `labelled_scores`, and `models` counts the reference models that have the period."""

    results: StoredResults
    objectives: Objectives
    period: str
    ranking: pd.DataFrame
    robustness: pd.DataFrame | None
    scenarios: pd.DataFrame
    models: int
    scores: dict[str, Score]

    @cached_property
    def stock_risks(self) -> pd.DataFrame:
        return stock_risks(self.results, self.objectives, self.period)

    @classmethod
    def of(cls, results: StoredResults, period: str | None, risk_limit: float | None) -> Self:
        objectives, scenarios = asked(results, period, risk_limit), labelled_scores(results, period)
        return cls(
            results,
            objectives,
            choose_period(results, period),
            rank_procedures(results, period, risk_limit),
            None if scenarios["reference"].all() else robustness(results, period, risk_limit),
            scenarios,
            scenarios.loc[scenarios["tested"] & scenarios["reference"], "model"].nunique(),
            scores_in_words(results, objectives),
        )
