"""Each replicate's history, fitted to a real stock's data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mse.conditioning.fitted import remarks
from mse.conditioning.fitted.drawing import Draw, Fitter
from mse.conditioning.fitted.errors import AUTOCORRELATION
from mse.conditioning.fitted.evidence import Evidence
from mse.conditioning.fitted.lives import Life, Lives
from mse.conditioning.fitted.refusals import refuse_what_cannot_be_fitted
from mse.conditioning.fitted.settings import FitOptions
from mse.loop.observation_settings import IndexSettings
from operating_models.biology.stock import Stock
from operating_models.fishing.fishery import Fishery
from operating_models.past import Past
from operating_models.settings import ModelError
from procedures.data import Data

LIVES, DRAWS = 10, 5
"""The life histories that a replicate may try, and the draws that each of them may."""


@dataclass(frozen=True, eq=False)
class FittedHistories:
    """What a fit leaves."""

    past: Past
    notes: list[str]
    flags: list[str]
    """Signs of a poor fit, to stand beside the answer."""
    draws: pd.DataFrame
    """A row for each life history tried."""


def fit_histories(
    stock: Stock,
    fishery: Fishery,
    data: Data,
    indices: Mapping[str, IndexSettings],
    options: FitOptions,
    seed: int,
    replicates: int,
    given: frozenset[str],
    done: Callable[[int], None],
) -> FittedHistories:
    """A replicate's history depends on the seed and its number, and not on how many there are.

    `given` holds the dotted keys that the user wrote, and `done` is told of each replicate that is finished.
    Raises `ModelError` or `ProcedureError` if the stock, the keys or the data allow no fit.
    """
    import scipy.linalg  # noqa: F401 - its BLAS must be loaded before the threads are limited

    refuse_what_cannot_be_fitted(stock, fishery)
    evidence = Evidence(
        data, np.arange(stock.recruitment_age, stock.oldest_age + 1.0), fishery, indices, options, given
    )
    lives = Lives(stock, fishery, evidence.depletions, indices, evidence.has_lengths, seed)
    own_autocorrelation = AUTOCORRELATION in lives.drawn or f"stock.{AUTOCORRELATION}" in given
    mean_curve = stock.recruitment_bias_correction
    kept: list[Draw] = []
    rows: list[dict[str, object]] = []
    with threadpool_limits(1), np.errstate(all="ignore"):
        fitter = Fitter(lives.central(), evidence, fishery, mean_curve, own_autocorrelation)
        for replicate in range(replicates):
            for attempt in range(LIVES):
                life = lives.draw(replicate, attempt)
                key = (replicate, attempt, *b"fitted history")
                draw, rejected = _draw(fitter, life, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)))
                rows.append({"replicate": replicate + 1} | _row(life, lives.drawn, draw, rejected))
                if draw.outcome == "kept":
                    break
            else:
                raise ModelError(remarks.hopeless(pd.DataFrame(rows[-LIVES:]), fishery))
            kept.append(draw)
            done(1)
        draws = pd.DataFrame(rows)
        notes = evidence.notes + remarks.notes(fitter, evidence, draws, lives.drawn)
        flags = remarks.flags(fitter, evidence, draws, kept, fishery)

    def stacked(name: str) -> np.ndarray:
        return np.stack([getattr(draw, name) for draw in kept], axis=-1)

    keys = dict.fromkeys(["b0", *lives.drawn, *[AUTOCORRELATION] * (AUTOCORRELATION in fitter.unknowns)])
    past = Past(
        numbers=stacked("numbers"),
        traits={key: draws.loc[draws["kept"], key].to_numpy(float, copy=True) for key in keys},
        deviations=stacked("deviations"),
        catch=evidence.catches,
        selectivity=fitter.model.selectivity.for_past(stacked("curve"), stacked("selectivity")),
    )
    return FittedHistories(past, notes, flags, draws)


def _draw(fitter: Fitter, life: Life, generator: np.random.Generator) -> tuple[Draw, int]:
    """The last draw for a life history, and how many could not take the catch or meet the depletion."""
    for rejected in range(DRAWS):
        draw = fitter.draw(life, generator)
        if draw.outcome in ("kept", "no convergence"):
            return draw, rejected
    return draw, DRAWS


def _row(life: Life, drawn: list[str], draw: Draw, rejected: int) -> dict[str, object]:
    given = [key for key in ("initial_depletion", "target_depletion") if key in life.traits]
    return {key: life.traits[key] for key in (*drawn, *given)} | {
        AUTOCORRELATION: draw.autocorrelation,
        "b0": draw.b0,
        "first_depletion": draw.ssb[0] / draw.b0,
        "depletion": draw.ssb[-1] / draw.b0,
        "highest_f": draw.highest_f,
        "objective": draw.objective,
        "rejected_draws": rejected,
        "outcome": draw.outcome,
        "kept": draw.outcome == "kept",
    }
