"""The 29 stocks of Fischer et al. (2020, 2021) against their results: `python -m tests.validation.life_history DIR`."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.experiment.experiment import read_experiment
from mse.loop.simulation import operating_model, simulate
from operating_models.model import OperatingModel
from operating_models.population import Population
from tests.twins.scores import replicate_scores

TOLERANCES = dict.fromkeys(("m", "mat", "sel", "stock_wt", "catch_wt"), 1e-5) | dict.fromkeys(
    ("Fmsy", "MSY", "Blim"), 0.005
)
LEAST_RANK_CORRELATION, LARGEST_MEDIAN_DIFFERENCE = 0.95, 0.03
FILES = ("stocks.csv", "om_parameters.csv", "om_at_age.csv", "published_default_rule_stats.csv")

_KEYS = {"linf": "linf", "k": "k", "t0": "t0", "a": "weight_a", "b": "weight_b", "l50": "l50", "a50": "a50"}
_CONVENTIONS = {"stock.recruitment_bias_correction": False, "stock.spawning_time": "a50", "stock.max_age": "rounded-up"}
_ERROR_CV = math.sqrt(math.expm1(0.2**2))  # A log-scale SD of 0.2.
_BASE_RULE = {
    "projection_years": 50,
    "stock.length_cv": 0,
    "stock.collapse": 0.001,
    "observation.index_cv": _ERROR_CV,
    "observation.index_timing": 0,
    "observation.index_first_year": 50,
    "observation.index_lag": 1,
    "observation.mean_length_cv": _ERROR_CV,
    "observation.length_class_width": 0.1,
    "observation.length_first_year": 99,
    "procedure.rule": "rfb",
    "procedure.length_source": "mean_length",
    "procedure.m_k": 1.5,
    "procedure.multiplier": 1,
    "procedure.cap": "none",
    "procedure.start_from": "catch",
    "procedure.start_years": 1,
}


def stock_settings(folder: Path) -> dict[str, dict[str, Any]]:
    """Each stock's experiment keys: the study's inputs and conventions, and the ages over which it averages F."""
    completed = pd.read_csv(folder / "om_parameters.csv", index_col="stock")
    return {
        row["stock"]: {f"stock.{key}": row[column] for column, key in _KEYS.items() if pd.notna(row[column])}
        | _CONVENTIONS
        | {"fishery.f_ages": [int(completed[end][row["stock"]]) for end in ("minfbar", "maxfbar")]}
        for row in pd.read_csv(folder / "stocks.csv").to_dict("records")
    }


def _model(settings: dict[str, Any]) -> OperatingModel:
    world = read_experiment(settings | {"procedure.rule": "no-fishing"}).scenarios[0].world
    return operating_model(world, range(world.replicates))


def model_differences(folder: Path) -> pd.DataFrame:
    """Each stock's largest difference in each schedule and reference point: absolute for maturity, else relative."""
    at_age = pd.read_csv(folder / "om_at_age.csv", index_col="stock")
    completed = pd.read_csv(folder / "om_parameters.csv", index_col="stock")
    rows: dict[str, dict[str, float]] = {}
    for name, settings in stock_settings(folder).items():
        model = _model(settings | {"replicates": 2})
        schedules, points = model.schedules, model.reference_points
        ours = {
            "m": schedules.natural,
            "mat": schedules.maturity,
            "sel": schedules.dead,
            "stock_wt": schedules.stock_weight,
            "catch_wt": schedules.catch_weight,
            "Fmsy": points.fmsy,
            "MSY": points.msy,
            "Blim": points.blim,
        }
        rows[name] = {}
        for column, values in ours.items():
            theirs = (at_age if column in at_age else completed).loc[[name], column].to_numpy()
            gaps = np.abs(values.reshape(theirs.shape) - theirs)
            rows[name][column] = (gaps if column == "mat" else gaps / theirs).max()
    return pd.DataFrame.from_dict(rows, orient="index")


def _first_capture_length(model: OperatingModel) -> float:
    """The study's Lc: the length, rounded down to 0.1, of the first age with half the modal catch of years 75–100."""
    population, catches = Population(model), []
    while population.year <= model.fishery.history_years:
        population.open_season()
        population.take_history()
        if population.year >= 75:
            catches.append(population.exposure() * population.rates.selected.landed)
        population.close_season()
    catch, lengths = np.median(catches, axis=(0, 2)), model.schedules.structure.length(model.stock.spawns_at)
    return math.floor(10 * float(lengths[np.argmax(catch >= catch.max() / 2), 0])) / 10


def base_rule_settings(stock: dict[str, Any], history: str, replicates: int) -> dict[str, Any]:
    """The experiment keys of the study's base rule, for one stock and history."""
    settings = stock | {"fishery.history": history, "replicates": replicates}
    model = _model(settings)
    half_seen = model.stock.oldest_age / 10
    observation = {
        "observation.index_selectivity": {"shape": "logistic", "a50": half_seen, "a95": half_seen + math.log(19)},
        "observation.length_timing": model.stock.spawns_at,
        "observation.mean_length_cutoff": _first_capture_length(model),
    }
    return settings | observation | _BASE_RULE


def risks(folder: Path, replicates: int, stocks: list[str] | None = None) -> pd.DataFrame:
    """Risk 1 of each stock and history: `published`, our own `risk1`, and ours if a collapse is `for_good`.

    The study scores SSB as zero from the first year in which it is below 1, so the last is the like-for-like figure.
    """
    settings, rows = stock_settings(folder), []
    for row in pd.read_csv(folder / "published_default_rule_stats.csv").to_dict("records"):
        if stocks is None or row["stock"] in stocks:
            keys = base_rule_settings(settings[row["stock"]], row["fhist"], replicates)
            cases = [read_experiment(keys | {"stock.collapse_is_final": final}).scenarios[0] for final in (False, True)]
            ours = [replicate_scores(simulate(case), 1, case.world.projection_years)["risk1"].mean() for case in cases]
            rows.append((row["stock"], row["fhist"], row["risk_Blim"], *ours))
    return pd.DataFrame(rows, columns=["stock", "history", "published", "risk1", "for_good"])


def main() -> int:
    """Print the comparison, and exit with 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default="../shared/reference/life-history")
    parser.add_argument("--replicates", type=int, default=500)
    arguments = parser.parse_args()
    if not all((arguments.folder / name).is_file() for name in FILES):
        parser.error(f"{arguments.folder} lacks the study's files. Give the folder of {', '.join(FILES)}.")
    if not 2 <= arguments.replicates <= 10_000:
        parser.error(f"--replicates {arguments.replicates} is not allowed. Give from 2 to 10000.")

    gaps, verdicts = model_differences(arguments.folder), []

    def judge(line: str, met: bool) -> None:
        print(f"{line}: {'met' if met else 'MISSED'}")
        verdicts.append(met)

    print(f"Largest differences over {len(gaps)} stocks: absolute for maturity, else relative")
    for name, most in TOLERANCES.items():
        judge(f"{name:10}{gaps[name].max():9.1e}  ≤ {most:g}", bool((gaps[name] <= most).all()))

    table = risks(arguments.folder, arguments.replicates)
    print(f"\nRisk 1 over {len(table)} stocks and histories, at {arguments.replicates} replicates")
    print(f"{'':22}{'rank correlation':>16}{'median':>8}{'largest':>9}{'mean, signed':>14}")
    for name, title in (("for_good", "collapse is for good"), ("risk1", "stocks may recover")):
        correlation, gap = table[name].corr(table["published"], method="spearman"), table[name] - table["published"]
        line = f"{title:22}{correlation:16.4f}{gap.abs().median():8.4f}{gap.abs().max():9.4f}{gap.mean():14.4f}"
        if name == "for_good":
            met = correlation >= LEAST_RANK_CORRELATION and gap.abs().median() <= LARGEST_MEDIAN_DIFFERENCE
            judge(f"{line}  ≥ {LEAST_RANK_CORRELATION}, ≤ {LARGEST_MEDIAN_DIFFERENCE}", met)
        else:
            print(f"{line}  not the study's measure")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
