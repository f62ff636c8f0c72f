"""What a finished search found, as the cells of tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fishmse_common.formulas import EXACT_Z_95
from fishmse_common.settings import Array
from mse.analyses.intervals import percent
from mse.analyses.tuning.scoring import mean_and_error, risk_events, risk_shares
from mse.analyses.tuning.search import YIELD_TOLERANCE, within
from mse.analyses.tuning.trials import Search, Trial, scores
from mse.loop.risk import risk3_interval

Row = dict[str, Any]
_PARTS = ("", "_se", "_low", "_high")
_FEW_EVENTS = 10


def names(search: Search) -> Row:
    """The cells that tell one search from another."""
    models = list(search.scenarios)
    kind = "worst of" if search.worst else "weighted mean of"
    return {"procedure": search.procedure, "model": models[0] if len(models) == 1 else f"{kind} {len(models)} models"}


def values(search: Search, trial: Trial, keys: Sequence[str]) -> Row:
    """A cell for each of `keys`: empty for one that the procedure does not read, or if there is no answer."""
    return dict.fromkeys(keys, np.nan) | {
        parameter.key: at for parameter, at in zip(search.parameters, trial.point, strict=True)
    }


def terms(search: Search) -> Row:
    """The cells that say what was asked."""
    aim = search.aim
    asked: Row = {"risk_score": aim.objectives.risk, "risk_limit": aim.limit, "period": aim.period}
    asked["replicates"] = search.final.replicates
    if [each.period for each in aim.conditions] != [aim.period]:
        asked["objectives"] = "; ".join(map(str, aim.conditions))
    return asked if aim.maximised == "yield_msy" else asked | {"maximised": aim.maximised}


def estimates(search: Search, trial: Trial, weights: Array | None = None) -> Row:
    """Risk and yield with their errors, from runs that keep their years. `weights` replace the search's own.

    Models share their draws, so they are combined within each replicate before the error is taken.
    """
    aim = search.aim
    columns = {"yield_msy": "yield_msy"} | ({} if aim.maximised == "yield_msy" else {"objective": aim.maximised})
    if trial.failure:
        return {name + part: np.nan for name in ("risk", *columns) for part in _PARTS}
    name, period, count = str(aim.objectives.risk), trial.risk_period, trial.runs[0].scenario.world.replicates
    risks, errors, corrected = (
        np.array([run.score(each, period) for run in trial.runs])
        for each in (name, f"{name}_se", "risk3_corrected" if name == "risk3" else name)
    )
    shares = risk_shares(risks, search.weights, search.worst) if weights is None else weights
    events = [risk_events(run.below_blim(period, name), name) for run in trial.runs]
    worst_rows = np.array([rows[rows.mean(axis=1).argmax()] for rows in events])
    mean, error = mean_and_error(shares @ worst_rows)
    trials = mean * (1 - mean) / error**2 if error > 1e-12 else count  # As many independent ones as give that error.
    narrowing = shares @ errors / plain if (plain := shares @ worst_rows.std(axis=1, ddof=1) / count**0.5) else 1.0
    low, high = map(float, risk3_interval(shares @ risks, shares @ corrected, trials))
    cells = {"risk": (shares @ risks, narrowing * error, low, max(high, shares @ risks))}
    for column, name in columns.items():
        each = np.array([run.replicates(name, aim.period) for run in trial.runs])
        mean, error = mean_and_error((search.weights if weights is None else weights) @ each)
        low, high = mean - EXACT_Z_95 * error, mean + EXACT_Z_95 * error
        cells[column] = mean, error, max(low, 0) if name == "yield_msy" else low, high
    return {name + part: cell for name, own in cells.items() for part, cell in zip(_PARTS, own, strict=True)}


def edges(search: Search) -> list[str]:
    """The settings whose best value is an end of their range, in words."""
    return [
        f"{parameter.key} is at the {'bottom' if value == parameter.low else 'top'} of its range"
        for parameter, value in zip(search.parameters, search.best().point, strict=True)
        if value in (parameter.low, parameter.high)
    ]


def limit_binds(search: Search) -> bool:
    """Whether a candidate over the limit yields more than the best."""
    for each in (search, search.final):
        risks, yields = scores(each.in_order())
        allowed = within(risks, search.aim.limit)
        if (yields[~allowed] > yields[allowed].max(initial=-np.inf)).any():
            return True
    return False


def notes(search: Search, again: Trial) -> list[str]:
    """Sentences on all that a reader should know before using the result. `again` is its run on fresh draws."""
    fresh = estimates(search, again)
    best, trials, limit = search.best(), search.in_order(), search.aim.limit
    if best.failure:
        return [f"Undefined: no candidate could be run. {best.failure.removesuffix('.')}."]
    risks, yields = scores([trial for trial in trials if not trial.failure])
    flat = len(risks) > 1 and np.ptp(risks) == 0 and np.ptp(yields) <= 1e-9 * np.abs(yields).max()
    said = []
    if not search.succeeded() and len(search.aim.conditions) > 1:
        said.append(f"Nothing tried meets all the objectives: the closest fails {'; '.join(map(str, best.unmet))}.")
    elif not search.succeeded():
        said.append(f"Nothing tried meets the limit: the lowest risk reached is {percent(best.risk)}.")
    elif search.sharper and again.unmet:
        said.append(f"On fresh draws it fails {'; '.join(map(str, again.unmet))}: use more replicates.")
    elif not within(best.strain, limit):
        said.append("Nothing tried leaves a margin for Monte Carlo error, so this is the safest: use more replicates.")
    elif fresh["risk"] - limit > EXACT_Z_95 * np.sqrt(2) * fresh["risk_se"]:  # The search had as much error again.
        said.append("On fresh draws the risk is over the limit by more than Monte Carlo error: use more replicates.")
    elif not limit_binds(search) and not flat:
        gain = "yields more" if search.aim.maximised == "yield_msy" else f"has a higher {search.aim.maximised}"
        said.append(f"The limit does not bind: no riskier candidate {gain}.")
    if flat:
        said.append("The setting makes no difference to risk or yield.")
    elif at_edge := edges(search):
        said.append(f"{' and '.join(at_edge)}: a wider range, if there can be one, may do better.")
    if search.succeeded() and best.yield_msy < YIELD_TOLERANCE:
        said.append("The limit is met only by catching next to nothing.")
    if np.isnan(fresh["risk"]):
        said.append("The score on fresh draws is undefined, because that run failed.")
    if failed := [trial.failure for trial in trials if trial.failure]:
        said.append(f"{len(failed)} of {len(trials)} candidates could not be run. {failed[0].removesuffix('.')}.")
    if (count := search.final.replicates) * limit < _FEW_EVENTS:
        said.append(f"{count} replicates are too few to measure a risk of {percent(limit)} well.")
    if whole := [
        parameter.key for parameter in search.parameters if parameter.whole and ".parameters." in parameter.key
    ]:
        said.append(f"Only whole numbers were tried for {whole[0]}: write its range with decimal points for others.")
    return said
