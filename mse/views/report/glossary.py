"""Scores and settings in plain words."""

from collections.abc import Mapping
from typing import NamedTuple

from mse.experiment.schema import all_keys
from mse.loop.scores import SCORES


class Score(NamedTuple):
    title: str
    meaning: str
    percent: bool = True
    main: bool = False


_SCORES = {
    "risk3": Score(
        "Risk",
        "The chance that the stock is below its safe limit, in the year when that chance is highest. Lower is safer.",
        main=True,
    ),
    "yield_msy": Score("Yield", "The average yearly catch, as a share of MSY. Higher is more catch.", main=True),
    "ssb_b0": Score(
        "Stock size",
        "The average stock, as a share of its unfished size in steady conditions. Good years can lift it over 100%.",
        main=True,
    ),
    "f_fmsy": Score(
        "Fishing pressure",
        "How hard the stock is fished, as a multiple of the rate that gives MSY. Above 1 is overfishing.",
        percent=False,
        main=True,
    ),
    "kobe_green": Score(
        "Healthy years",
        "The share of years with the stock at or above the size that gives MSY, and no overfishing.",
        main=True,
    ),
    "catch_variability": Score(
        "Catch swings",
        "How much the catch changes from one year to the next, on average. Lower is steadier.",
        main=True,
    ),
    "catch": Score("Catch", "The average yearly catch, in the stock's own unit.", percent=False),
    "ssb": Score("SSB", "The average spawning stock, in the stock's own unit.", percent=False),
    "risk1": Score("Average risk", "The chance that the stock is below its safe limit, averaged over the years."),
    "risk2": Score("Risk, ever", "The chance that the stock is below its safe limit in at least one year."),
    "ssb_bmsy": Score(
        "Stock against MSY size", "The average stock, as a multiple of the size that gives MSY.", percent=False
    ),
    "collapse_risk3": Score("Collapse", "The chance that the stock is collapsed, in the year when that is highest."),
    "collapse_risk1": Score("Average collapse", "The chance that the stock is collapsed, averaged over the years."),
    "collapse_risk2": Score("Collapse, ever", "The chance that the stock is collapsed in at least one year."),
    "iav": Score(
        "Stock swings",
        "How much the weight of all fish changes from year to year. 0.1 is about a tenth; 0.7 is doubling or halving.",
        percent=False,
    ),
    "quota_caught": Score("Quota caught", "The share of the quota that was caught. Empty where no quota is set."),
    "cap_bound": Score("Decisions capped", "The share of decisions held back by a cap on how fast advice may change."),
    "failed_share": Score(
        "Failed fits", "The share of decisions at which the procedure gave no answer, so that its fallback was used."
    ),
}

TERMS = {
    "Procedure": "A way to set the catch or the fishing effort: a rule, its settings, and the timing of its data.",
    "Operating model": "One guess at how the stock, the fishery and the data really behave. Nobody knows which is "
    "true, so a good procedure has to work in all of them.",
    "Scenario": "One procedure tried in one operating model.",
    "Replicate": "One simulated future, with its own good and bad years. Every procedure faces the same ones.",
    "Stock": "The weight of the fish that are old enough to spawn (SSB).",
    "Safe limit": "The stock size below which too few young fish may be produced (Blim).",
    "MSY": "Maximum sustainable yield: the largest catch that could be taken year after year in steady conditions. "
    "Yield can pass it where stock.recruitment_bias_correction is false, as good years then outweigh poor ones. "
    "Where the assumptions name a proxy (stock.fmsy_proxy), the catch at that fishing rate stands in for it.",
    "Monte Carlo error": "The luck that is left in a score because only so many futures were simulated, shown as ± "
    "and covering 95% of that luck. More replicates shrink it. It says nothing of whether the assumptions are right.",
}

TABLES = {
    "general": "The simulation",
    "stock": "The stock",
    "fishery": "The fishery",
    "observation": "The data that are collected",
    "management": "When advice is given",
    "implementation": "How closely advice is followed",
    "procedure": "The procedures",
}


def scores_in_words(own: Mapping[str, str]) -> dict[str, Score]:
    """Every score, in the order of the page's table. `own` are the user's statistics, with their meanings."""
    others = {name: text for name, text in (SCORES | dict(own)).items() if name not in _SCORES}
    known = {name: score for name, score in _SCORES.items() if name in SCORES or name in own}
    return known | {name: Score(name, text, percent=False, main=name in own) for name, text in others.items()}


def meaning_of(key: str) -> str:
    """What a setting is; empty for one of the user's own."""
    known = all_keys().get(key)
    return known.description if known else ""
