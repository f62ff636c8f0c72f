"""Which stock of a mixed fishery is at risk, and what each fleet does. `results` are as procedures are judged."""

import pandas as pd

from mse.experiment.objectives import Objectives
from mse.loop.mixed_scores import FLEET_SCORES
from mse.results.judging import choose_period, labelled_scores, pooled
from mse.results.ranking import compared_scenarios
from mse.results.results import StoredResults


def pooled_risk(results: StoredResults, objectives: Objectives, period: str, name: str) -> pd.Series:
    """Each procedure's, over the reference set as the objectives pool it."""
    scores = labelled_scores(results, period, name).query("reference")
    return pooled(scores, scores[name], objectives.models == "worst")


def stock_risks(results: StoredResults, objectives: Objectives, period: str) -> pd.DataFrame:
    """The judged risk, procedure by stock. The weakest comes first: that over the limit most often."""
    periods = [each.period for each in objectives.conditions(period) if each.is_risk]

    def highest(stock: str) -> pd.Series:
        each = [pooled_risk(results, objectives, when, f"{stock}:{objectives.risk}") for when in periods]
        return pd.concat(each, axis=1).max(axis=1)

    risks = pd.DataFrame({stock: highest(stock) for stock in results._stocks})
    over, mean = (risks > objectives.risk_limit + 1e-9).sum(), risks.mean().fillna(-1)
    return risks[sorted(risks, key=lambda stock: (-over[stock], -mean[stock]))]


def most_at_risk(risks: pd.DataFrame) -> pd.Series:
    """For each procedure of `stock_risks`, the stock's name; empty if none is at any risk."""
    return risks.fillna(0).idxmax(axis=1).where(risks.max(axis=1) > 0, "")


def riskiest_first(results: StoredResults, objectives: Objectives, period: str | None, procedure: str) -> list[str]:
    """The stocks, by their risk under a procedure."""
    risks = stock_risks(results, objectives, choose_period(results, period)).reindex([procedure])
    return list(risks.iloc[0].sort_values(ascending=False, kind="stable").index)


def fleet_means(results: StoredResults, period: str) -> pd.DataFrame:
    """A row for each procedure, fleet and any named stock that it catches: weighted means, as of yield."""
    compared = compared_scenarios(labelled_scores(results, period))[["procedure", "weight"]]
    rows = results.fleets[results.fleets["period"] == period].join(compared, on="scenario", how="inner")
    keys = [rows[name] for name in ("procedure", "fleet", "stock") if name in rows]
    values = rows[list(FLEET_SCORES)]
    totals, weights = (
        each.mul(rows["weight"], axis=0).groupby(keys, sort=False).sum(min_count=1) for each in (values, values.notna())
    )
    return (totals / weights).reset_index()
