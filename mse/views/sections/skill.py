"""The report's part on estimator skill."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.analyses.base import Tables
from mse.analyses.skill.quantities import BASELINE, POOLED, SCORED
from mse.analyses.skill.scoring import BETTER, UNCLEAR, UNDEFINED, WORSE
from mse.views.sections.section import Section

TITLE = "How well the estimators tell stock status"
MOST_NAMES, MOST_ROWS = 8, 40
OFTEN_FAILS = 0.05
LATE_INDEX = 10  # Years after the first catch.

_READING = (
    f"Each estimator was run once on simulated stocks whose status is known. The baseline, {BASELINE}, fits no model: "
    "it guesses from the catches. AUC is the chance that a healthy stock is ranked as healthier than an unhealthy one: "
    "0.5 is a coin toss and 1 is perfect. It is taken over the fits that worked, and compared with the baseline's on "
    "those same stocks. Read it with the share that failed, which may be the hard ones. "
    "True skill is the share of healthy stocks called healthy, less the share of "
    "the others called so: 0 is no skill. A biased estimator can rank well and still call badly, and its best "
    "threshold then lies far from the reference.",
    "Bias is the median of estimate ÷ truth − 1, and error its median size. Coverage is how often the estimator's own "
    "95% interval held the truth. In true skill, the best threshold, error and coverage, a failed fit counts as a "
    "wrong call, an unbounded error or a miss. Brackets hold "
    "95% intervals, and ▲ or ▼ marks a score clearly better or worse than the baseline's on the same stocks. The "
    "scores hold for this mix of stocks and histories only. skill.csv has every interval, and each model apart.",
)
_COLUMNS = {
    "auc_of_fits": "AUC of fits",
    "failure_rate": "Failed fits",
    "true_skill": "True skill",
    "best_threshold": "Best threshold",
    "bias": "Bias",
    "error": "Error",
    "coverage": "Coverage",
}
_FORMATS = {"bias": "+z.0%", "error": ".0%", "coverage": ".0%", "failure_rate": ".1%"}


def section(tables: Tables) -> Section:
    """The answer, a table for each quantity, and the figures."""
    from mse.views.figures import skill as figures

    scores = tables["skill"]
    if scores.empty:
        return Section(TITLE, "Estimator skill is undefined: no run came to an end.")
    scores = _with_verdicts_on_fits(scores)
    pooled = scores[scores["model"] == POOLED]
    parts = {str(name): part for name, part in pooled.groupby("quantity", sort=False)}
    leading = _leading(pooled)
    told = sorted(
        (name for name in parts if name in leading.values()), key=lambda name: not _compared(name, parts[name])
    )
    answer = " ".join(_answer(name, parts[name]) for name in told)
    answer += _failures(pooled)
    shown = {_caption(name, part): _table(part) for name, part in parts.items()}
    notes = []
    if {"f_m", "spr"} & set(parts):
        notes.append("The baseline has no F/M or SPR of its own. Its F/FMSY stands in, as if FMSY were M and F40%SPR.")
    if len(gaps := _gaps(pooled)):
        shown["Why some scores or intervals are undefined"] = gaps.head(MOST_ROWS)
    if (not_run := tables.get("skill-not-run")) is not None:
        answer += f" Not run in every operating model: {_listed(not_run['estimator'].unique().tolist())}."
        headings = ["Estimator", "Operating model", "Reason"]
        shown["Not run, and so left out of that estimator's scores"] = not_run.set_axis(headings, axis=1).head(
            MOST_ROWS
        )

    drawn = {"Each estimator beside the baseline, with 95% intervals": figures.plot_scores(pooled)}
    curves = tables["skill-roc"]
    if len(curves):
        caption = "ROC curves of the fits that worked: the nearer the top left corner, the better"
        drawn[caption] = figures.plot_curves(tables["skill-cases"], pooled, leading)
    drawn["Estimates against the truth"] = figures.plot_cases(tables["skill-cases"], pooled, leading)
    if len(curves) and scores["model"].nunique() > 2:
        drawn["AUC of fits in each operating model"] = figures.plot_models(scores, leading)
    return Section(TITLE, "\n\n".join((answer, *_READING, *notes)), shown, drawn)


def _with_verdicts_on_fits(scores: pd.DataFrame) -> pd.DataFrame:
    """Stored results may hold a verdict on `auc` alone. It serves for `auc_of_fits` where the two are one."""
    scores, whole = scores.copy(), scores[scores["measure"] == "auc"]
    fits = scores[scores["measure"] == "auc_of_fits"]
    lacking = (fits["verdict"].to_numpy() == "") & (whole["verdict"].to_numpy() != "")
    same = fits["value"].to_numpy() == whole["value"].to_numpy()
    scores.loc[fits.index[lacking], "verdict"] = np.where(same, whole["verdict"], UNDEFINED)[lacking]
    scores.loc[fits.index[lacking & same], "reason"] = whole["reason"].to_numpy()[lacking & same]
    unexplained = lacking & ~same & (fits["reason"].to_numpy() == "")
    scores.loc[fits.index[unexplained], "reason"] = "some fits failed; run it again to compare the rest"
    return scores


def _headline(quantity: str) -> str:
    return "error" if SCORED[quantity].reference is None else "auc_of_fits"


def _compared(quantity: str, part: pd.DataFrame) -> bool:
    """Whether any estimator has a verdict on it."""
    return bool(part.loc[part["measure"] == _headline(quantity), "verdict"].isin((BETTER, UNCLEAR, WORSE)).any())


def _leading(pooled: pd.DataFrame) -> dict[str, str]:
    """The quantity that stands for each estimator: its first with a verdict on ranking, or else its first.

    The baseline counts only if it is alone.
    """
    others = pooled[pooled["estimator"] != BASELINE]
    first = (others if len(others) else pooled).drop_duplicates("estimator")
    judged = others[(others["measure"] == "auc_of_fits") & others["verdict"].isin((BETTER, UNCLEAR, WORSE))]
    chosen = pd.concat([first, judged.drop_duplicates("estimator")])
    return dict(zip(chosen["estimator"], chosen["quantity"], strict=True))


def _listed(names: Sequence[str]) -> str:
    names = [f'"{name}"' if "," in name else name for name in names]
    if len(names) > MOST_NAMES:
        names = [*names[: MOST_NAMES - 1], f"{len(names) - MOST_NAMES + 1} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _answer(quantity: str, part: pd.DataFrame) -> str:
    label, measure = SCORED[quantity].label, _headline(quantity)
    rows = part[part["measure"] == measure].sort_values("value", ascending=measure == "error", kind="stable")
    base, others = rows[rows["estimator"] == BASELINE], rows[rows["estimator"] != BASELINE]
    if rows["value"].isna().all():
        return f"Skill for {label} is undefined ({rows['reason'].iloc[0]})."
    task = f"estimating {label}" if measure == "error" else f"ranking stocks by {label}"
    name, form = measure if measure == "error" else "AUC", _FORMATS.get(measure, ".2f")
    level = f"{name} {base['value'].iloc[0]:{form}}" if base["value"].notna().any() else f"{name} undefined"
    opening = f"At {task}, the {BASELINE} baseline has {level}."
    phrases = {BETTER: "Better", UNCLEAR: "Not clearly different", WORSE: "Worse", UNDEFINED: "Not comparable"}
    sentences = []
    for verdict, phrase in phrases.items():
        if len(group := others[others["verdict"] == verdict]):
            reason = f" ({group['reason'].iloc[0]})" if verdict == UNDEFINED else ""
            sentences.append(f"{phrase}: {_listed(group['estimator'].tolist())}{reason}.")
    if (others["verdict"] == BETTER).any():
        best = others[others["verdict"] == BETTER].iloc[0]
        sentences.append(f"The best score is {best['value']:{form}}, by {_listed([best['estimator']])}.")
    return " ".join((opening, *sentences))


def _failures(pooled: pd.DataFrame) -> str:
    """Who fails often, how the rest of their fits rank, and a likely cause."""
    rates = pooled[pooled["measure"] == "failure_rate"].drop_duplicates("estimator").set_index("estimator")
    if (often := rates[rates["value"] >= OFTEN_FAILS]).empty:
        return ""
    ranks, leading, named = pooled[pooled["measure"] == "auc_of_fits"].dropna(subset="value"), _leading(pooled), []
    for name, rate in often["value"].items():
        own = ranks.loc[(ranks["estimator"] == name) & (ranks["quantity"] == leading.get(str(name))), "value"]
        named.append(f"{name} ({rate:.0%}" + "".join(f"; the rest have AUC {auc:.2f}" for auc in own) + ")")
    text = f" AUC leaves out failed fits, which are common in {_listed(named)}."
    if "index_delay" in often and len(late := often[often["index_delay"] >= LATE_INDEX]):
        text += (
            f" For {_listed(late.index.tolist())}, a short index is a likely cause: it starts "
            f"{late['index_delay'].iloc[0]:.0f} years after the catches (observation.index_first_year)."
        )
    return text


def _caption(quantity: str, part: pd.DataFrame) -> str:
    each = SCORED[quantity]
    if each.reference is None:
        return f"{each.label}, over all operating models"
    side = "more" if each.sign > 0 else "less"
    return f"{each.label}, over all operating models: healthy is {part['reference'].iloc[0]:g} or {side}"


def _table(part: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for estimator, own in part.groupby("estimator", sort=False):
        measures = own.set_index("measure")
        row = {"Estimator": f"{estimator} (baseline)" if estimator == BASELINE else estimator}
        row |= {title: _cell(name, measures.loc[name]) for name, title in _COLUMNS.items() if name in measures.index}
        if "healthy" in measures.index:
            row["Healthy : not"] = " : ".join(f"{measures['value'][name]:,.0f}" for name in ("healthy", "unhealthy"))
        rows.append(row)
    return pd.DataFrame(rows)


def _cell(measure: str, row: pd.Series) -> str:
    if np.isnan(row["value"]):
        return "undefined"
    form = _FORMATS.get(measure, ".2f")
    text = f"{row['value']:{form}}" + {BETTER: "\u00a0▲", WORSE: "\u00a0▼"}.get(row["verdict"], "")
    if measure in ("auc_of_fits", "true_skill") and np.isfinite([row["low"], row["high"]]).all():
        text += f" ({row['low']:{form}} to {row['high']:{form}})".replace(" to ", "\u00a0to\u00a0")
    return text.replace("-", "−")


def _gaps(pooled: pd.DataFrame) -> pd.DataFrame:
    """A row for each reason, with the scores and the estimators that it touches."""
    rows = []
    for reason, own in pooled[(pooled["reason"] != "") & pooled["measure"].isin(_COLUMNS)].groupby("reason"):
        for names, group in own.groupby(own.groupby("quantity")["estimator"].transform(_distinct), sort=False):
            quantities = _listed([SCORED[name].label for name in group["quantity"].unique()])
            measures = _listed([_COLUMNS[name] for name in group["measure"].unique()])
            rows.append((measures, quantities, names, reason))
    return pd.DataFrame(rows, columns=["Score", "Quantity", "Estimators", "Reason"])


def _distinct(names: pd.Series) -> str:
    return _listed(names.unique().tolist())
