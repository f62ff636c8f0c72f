"""What a verdict rests on, in the same words for the terminal and the report."""

import json

import numpy as np
import pandas as pd

from mse.experiment.objectives import Objectives
from mse.experiment.schema import MAX_REPLICATES
from mse.results.results import StoredResults

OFTEN = 0.05
"""The share of decisions from which the fallback belongs in the headline."""


def fallback_clause(ranking: pd.DataFrame) -> str:
    """What must follow a count of the procedures within the limit, if some of them are often their fallback."""
    judged = ranking if len(ranking) == 1 else ranking[ranking["meets_objectives"]]
    if (often := judged["failed_share"][judged["failed_share"] >= OFTEN]).empty:
        return ""
    which = "" if len(judged) == 1 else f" for {len(often):,} of them"
    if often.min() == 1:
        return f" But only the fallback was scored{which}: the rule never gave advice."
    return f" But{which} the fallback was scored in place of the rule, in up to {often.max():.0%} of decisions."


def aims(objectives: Objectives, period: str) -> str:
    """What a procedure must do, to follow "keep" or "keeps"."""
    conditions = objectives.conditions(period)
    risks = [each.period for each in conditions if each.is_risk]
    name = objectives.risk.replace("risk", "risk ").replace("_corrected", " (corrected)")
    where = "in every operating model" if objectives.models == "worst" else "over the weighted operating models"
    bounds = "".join(f", and {each}" for each in conditions if not each.is_risk)
    when = f"period{'s' * (len(risks) > 1)}: {', '.join(risks)}"
    return f"{name} within {100 * objectives.risk_limit:g}% {where} ({when}){bounds}"


def settling(needed: float) -> str:
    """What it would take to settle a verdict that is too close to call."""
    if needed > MAX_REPLICATES:
        return "it is at the limit, and no number of replicates that can be run would settle it"
    return f"about {needed:,.0f} replicates would settle it"


def flags(results: StoredResults) -> list[str]:
    """Sentences on where an operating model fits the real data poorly."""
    return list(json.loads(results.dataset.attrs.get("flags", "[]")))


def grounds(results: StoredResults) -> list[str]:
    """Sentences on the Blim that risk refers to, on recruitment's convention, and on doubtful settings."""
    data, own = results.dataset, [(name, results._stock(name)) for name in results._stocks]
    whose: dict[str, list[str]] = {}
    for name, each in own:
        for note in _on_blim(each, f"stocks.{name}.stock."):
            whose.setdefault(note, []).append(name)
    notes = [f"{', '.join(names)}: {note}" for note, names in whose.items()]
    if own:
        notes.insert(
            0, "Risk is that of the stock most at risk, so a procedure is within the limit only if every stock is."
        )
    notes = notes if own else _on_blim(results, "")
    if not notes:
        return []
    return flags(results) + notes + json.loads(data.attrs.get("notes", "[]"))


def _on_blim(results: StoredResults, prefix: str) -> list[str]:
    data = results.dataset
    blim, b0, bmsy = (data[name].values for name in ("blim", "b0", "bmsy"))
    if not (scored := np.isfinite(blim)).any():
        return []
    tables = json.loads(data.attrs["experiment"])["tables"]["mixed" if prefix else "stock"]
    stocks = [{key.removeprefix(prefix): each[key] for key in each if key.startswith(prefix)} for each in tables]
    absolute = len(set(blim[scored])) == 1 and any("blim_ssb" in stock for stock in stocks)
    level = f"{blim[scored][0]:,.7g}, or " * absolute + _span((blim / b0)[scored])
    notes = [f"Risk is the chance that SSB is below Blim, which is {level} of unfished SSB (B0)."]
    if (above := blim > bmsy).any():
        models = results._labels["model"]
        where = (
            "" if above[scored].all() else f" in {models[above].nunique():,} of {models.nunique():,} operating models"
        )
        notes.append(
            f"Blim is above BMSY ({_span((bmsy / b0)[above])} of B0){where}, so even fishing at FMSY counts as a "
            "risk. Check stock.blim."
        )
    if any(not stock.get("recruitment_bias_correction", True) and stock.get("recruitment_sd") != 0 for stock in stocks):
        notes.append(
            "Recruitment averages above its curve (stock.recruitment_bias_correction = false, as in the presets), "
            "which lowers risk and lets yield pass MSY."
        )
    return notes


def _span(shares: np.ndarray) -> str:
    low, high = (f"{share:.1%}".replace(".0%", "%") for share in (shares.min(), shares.max()))
    return low if low == high else f"{low} to {high}"
