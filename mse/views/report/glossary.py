"""Scores and settings in plain words."""

from math import isnan
from typing import NamedTuple

from mse.experiment.objectives import Condition, Objectives
from mse.experiment.schema import all_keys
from mse.loop.scores import SCORES
from mse.results.results import StoredResults


class Score(NamedTuple):
    """`better` is 1 if more is better, −1 if less is, and 0 if that cannot be said."""

    title: str
    meaning: str
    better: int = 0
    percent: bool = True
    main: bool = False

    def text(self, value: float, sign: str = "") -> str:
        form = ".1%" if self.percent else ",.0f" if abs(value) >= 100 else "#.3g"
        return "–" if isnan(value) else f"{value:{sign}{form}}".replace("-", "−")


_SHARES = {
    "risk3": ("Risk 3", -1),
    "yield_msy": ("Yield, of MSY", 1),
    "ssb_b0": ("SSB, of unfished", 1),
    "kobe_green": ("Years in Kobe green", 1),
    "catch_variability": ("Catch variability", -1),
    "closure_risk": ("Chance of a closure", -1),
    "low_catch_risk": ("Chance of very low catch", -1),
    "risk3_corrected": ("Risk 3, corrected", -1),
    "risk1": ("Risk 1", -1),
    "risk2": ("Risk 2", -1),
    "rebuild_chance": ("Chance of rebuilding", 1),
    **{f"collapse_risk{kind}": (f"Collapse risk {kind}", -1) for kind in (1, 2, 3)},
    "quota_caught": ("Quota caught", 1),
    "cap_bound": ("Decisions capped", 0),
    "failed_share": ("Fallback used", -1),
}
_AMOUNTS = {
    "catch": ("Mean catch", 1),
    "ssb_bmsy": ("SSB / BMSY", 1),
    "f_fmsy": ("F / FMSY", -1),
    "ssb": ("Mean SSB", 1),
    "rebuild_years": ("Years to rebuild", -1),
    "iav": ("Biomass variability", -1),
} | {
    f"{name}_p{level}": (f"{title}, {level}th percentile", 1)
    for name, title in (("catch", "Catch"), ("ssb", "SSB"))
    for level in (5, 50, 95)
}
_MAIN = ("risk3", "yield_msy", "catch", "ssb_b0", "f_fmsy", "kobe_green", "catch_variability", "closure_risk")

TERMS = {
    "Procedure": "A way to set the catch or the fishing effort: a rule, its settings, and the timing of its data.",
    "Operating model": "One guess at how the stock, the fishery and the data really behave. Nobody knows which is "
    "true, so procedures are tried in several.",
    "Reference set": "The operating models on which procedures are judged. Each counts in a mean by its weight.",
    "Robustness test": "An operating model that is less likely or more severe. It informs, and does not decide.",
    "Tuned": "With one setting searched for the best result that meets the objectives, and then scored on fresh draws.",
    "Scenario": "One procedure tried in one operating model.",
    "Replicate": "One simulated future, with its own good and bad years.",
    "SSB": "Spawning stock biomass: the weight of the fish that are old enough to spawn. B0 is its unfished level.",
    "Blim": "The SSB below which too few young fish may be produced.",
    "F": "Fishing mortality: how hard the stock is fished. FMSY is the F that gives MSY, and BMSY the SSB it leads to.",
    "Fallback": "The advice that is given when a procedure has no answer.",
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


def scores_in_words(results: StoredResults, objectives: Objectives) -> dict[str, Score]:
    """Every stored score, in the order of the page's tables. The main ones include all that the objectives name."""
    meanings, titles = SCORES | results._later_scores, _SHARES | _AMOUNTS
    sides = {each.statistic: (each.at_most is None) - (each.at_least is None) for each in objectives.bounds}
    sides[objectives.maximise] = 1
    main = (objectives.risk, *_MAIN, *sides, *results._statistics)
    scores = {}
    for name in dict.fromkeys(name for name in (*main, *titles, *meanings) if name in meanings):
        title, better = titles.get(name, (name, sides.get(name, 0)))
        scores[name] = Score(title, meanings[name], better, name in _SHARES, name in main)
    return scores


def is_risk(name: str) -> bool:
    """Whether a score is taken from the worst operating model, where the objectives judge by that."""
    return name in _SHARES and "risk" in name


def bound_in_words(condition: Condition, score: Score) -> str:
    bound = f"{100 * condition.bound:g}%" if score.percent else f"{condition.bound:,.7g}"
    return f"at {'most' if condition.side > 0 else 'least'} {bound} ({condition.period})"


def meaning_of(key: str) -> str:
    """What a setting is; empty for one of the user's own."""
    known = all_keys().get(key)
    return known.description if known else ""
