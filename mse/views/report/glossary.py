"""Scores and settings in plain words."""

import re
from math import isnan
from typing import NamedTuple

from mse.experiment.objectives import Condition, Objectives
from mse.experiment.schema import description_of
from mse.loop.scores import JUDGED_RISKS, SCORES
from mse.results.results import StoredResults
from mse.results.stocks import ANY_RISK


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
    "any_risk3": ("Risk 3, any stock", -1),
    "overquota_discards": ("Over-quota discards", -1),
    "total_catch_msy": ("Landings and discards, of MSY", 0),
    "choke": ("First to run out", 0),
    "above_bmsy": ("At or above BMSY", 1),
}
_AMOUNTS = {
    "catch": ("Mean catch", 1),
    "ssb_bmsy": ("SSB / BMSY", 1),
    "f_fmsy": ("F / FMSY", -1),
    "ssb": ("Mean SSB", 1),
    "rebuild_years": ("Years to rebuild", -1),
    "iav": ("Biomass variability", -1),
    "effort": ("Effort, over recent", 0),
    "revenue": ("Revenue", 1),
} | {
    f"{name}_p{level}": (f"{title}, {level}th percentile", 1)
    for name, title in (("catch", "Catch"), ("ssb", "SSB"))
    for level in (5, 50, 95)
}
_MAIN = ("risk3", "yield_msy", "catch", "ssb_b0", "f_fmsy", "kobe_green", "catch_variability", "closure_risk")
_MAIN_IF_MIXED = ("overquota_discards", "effort", "choke")
_OF_A_FISHERY = {
    **dict.fromkeys(JUDGED_RISKS, "For the whole fishery, that of the stock most at risk."),
    "yield_msy": "For the whole fishery, the stocks are weighed by their prices.",
    "ssb_b0": "For the whole fishery, both are summed over its stocks, which can hide the loss of a small one.",
    "f_fmsy": "For the whole fishery, the mean of its stocks'.",
    "kobe_green": "For the whole fishery, from its summed SSB and the mean of its stocks' F / FMSY.",
}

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

MIXED_TERMS = {
    "Fleet": "Boats that fish alike. Their effort catches every stock that they meet, wanted or not.",
    "Effort": "How much a fleet fishes, as a multiple of its level in the last three years of the history.",
    "Choke": "The stock whose quota a fleet uses up first. The fleet must then stop, or discard that stock.",
    "Over-quota discards": "Fish that could have been landed, but were thrown back for want of quota.",
    "Complex": "Several stocks under one quota. Each is still scored against its own reference points.",
}

TABLES = {
    "mixed": "The fleets, and what they share",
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
    fishery, mixed = bool(results._stocks), "effort" in meanings
    if fishery:
        meanings = {name: f"{text} {_OF_A_FISHERY.get(name, '')}".strip() for name, text in meanings.items()}
        meanings["any_risk3"] = ANY_RISK
    sides = {
        f"{each.stock}:" * bool(each.stock and fishery) + each.statistic: (each.at_most is None)
        - (each.at_least is None)
        for each in objectives.bounds
    }
    sides[objectives.maximise] = 1
    usual = [name for name in (*_MAIN, *_MAIN_IF_MIXED * mixed) if not (fishery and name in ("kobe_green", "f_fmsy"))]
    main = (objectives.risk, "any_risk3", *usual, *sides, *results._statistics)
    scores = {}
    for name in dict.fromkeys((*main, *titles, *meanings)):
        stock, _, own = name.rpartition(":") if fishery else ("", "", name)
        if own in meanings:
            title, better = titles.get(own, (own, sides.get(name, 0)))
            title += f", {stock}" if stock else ", worst stock" * (fishery and own in JUDGED_RISKS)
            scores[name] = Score(title, meanings[own], better, own in _SHARES, name in main)
    return scores


def is_risk(name: str) -> bool:
    """Whether a score is taken from the worst operating model, where the objectives judge by that."""
    return (own := name.rpartition(":")[2]) in _SHARES and "risk" in own


def bound_in_words(condition: Condition, score: Score) -> str:
    bound = f"{100 * condition.bound:g}%" if score.percent else f"{condition.bound:,.7g}"
    return f"at {'most' if condition.side > 0 else 'least'} {bound} ({condition.period})"


def meaning_of(key: str) -> str:
    """What a setting is; empty for one of the user's own."""
    if place := re.fullmatch(r"(stocks|fleets|complexes)\.[^.]+\.(?:stocks\.[^.]+\.)?(.+)", key):
        return description_of(f"{place[1]}.*.{place[2]}") or description_of(place[2])
    return description_of(key)
