"""Merged surveys against JARA, on simulated stocks and in the loop: `python -m tests.validation.merge`."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

import mse
from procedures.estimators.merge_surveys import MergeSurveys
from tests.support import ROOT, observed, scenario

STOCKS = ("pollack", "anchovy-like")
FURTHER = {"b": {"catchability": 0.5}, "c": {"catchability": 0.2, "interval": 2}}
RULES = {"2-over-3": {"rule": "2-over-3"}, "1-over-2": {"rule": "1-over-2"}}
RULES["1-over-2, cap 80%, Inorm"] = {"rule": "1-over-2", "cap": [0.8, 0.8], "safeguard": "Inorm"}


def surveyed(stock: str, **further: dict[str, float]) -> dict[str, object]:
    """A preset with a survey CV of 0.3, and further surveys that are like its own but for the keys given."""
    settings = {"stock.preset": stock, "observation.index_cv": 0.3}
    own = scenario(settings | {"procedure.rule": "1-over-2"}).world.observation.first_index.model_dump()
    for name, keys in further.items():
        settings |= {f"observation.indices.{name}.{key}": value for key, value in (own | keys).items()}
    return settings


def against_jara() -> None:
    """Print the largest relative gaps on the smoothhound surveys."""
    if not (folder := ROOT.parent / "shared/reference/remaining").exists():
        return
    expected = pd.read_csv(folder / "expected_smoothhound.csv")
    free, fixed = (
        mse.assess("merge-surveys", folder / "smoothhound_surveys.csv", settings=keys, jobs=1).table.set_index(
            "quantity"
        )
        for keys in ({}, {"process_sd": 0.1, "observation_sd": 0.15, "error_floor": 0})
    )
    pairs = {
        "medians": (free.loc["index", "estimate"], expected["median"]),
        "limits": (free.loc["index", ["low", "high"]], expected[["low", "high"]]),
        "q": (free["estimate"].filter(like="q_"), [1, 0.599, 0.853, 0.522, 0.331, 0.188]),
        "σ and τ": (free.loc[["process_sd", "observation_sd"], "estimate"], [0.074, 0.083]),
        "fixed medians": (fixed.loc["index", "estimate"], expected["fixed_median"]),
    }
    for name, (ours, theirs) in pairs.items():
        print(f"{name:<16}{np.abs(np.array(ours) / np.array(theirs) - 1).max():.2g}")


def recovery(stock: str, replicates: int, creep: float) -> dict[str, float]:
    """On the last 30 years, in per cent. A survey without error is the truth."""
    settings = surveyed(stock, **FURTHER, truth={"cv": 0}) | {"observation.indices.b.creep": creep}
    settings |= {"replicates": replicates, "projection_years": 25}
    data = observed(settings, "index")[1]
    first, errors, held, doubtful = data.index_years[-30], [], [], 0
    for replicate in range(replicates):
        own = {
            each.name: replace(each, values=each.values[[replicate], first - each.first_year :], first_year=first)
            for each in data.indices
        }
        true = np.append(own.pop("truth").values[0], [0.5, 0.2])
        fit = MergeSurveys(reference_survey="index").assess(replace(data, replicates=1, indices=tuple(own.values())))
        estimate, low, high = np.array([row[2:] for row in (*fit.series("index"), fit["q_b"], fit["q_c"])]).T
        errors.append([np.log(estimate / true)[:30], np.log(own["index"].values[0] / true[:30])])
        held.append([*((low <= true) & (true <= high)), *np.log(estimate / true)[30:]])
        doubtful += fit.status != "ok"
    (merged, alone), rest = np.swapaxes(errors, 0, 1), np.array(held)
    found = {"bias": np.expm1(np.median(merged)), "last": np.expm1(np.median(merged[:, -1]))}
    found |= {
        "q bias": np.expm1(np.median(rest[:, 32:])),
        "cover": rest[:, :30].mean(),
        "last cover": rest[:, 29].mean(),
    }
    found |= {"q cover": rest[:, 30:32].mean(), "rmse": np.sqrt(np.mean(merged**2))}
    found |= {"rmse first": np.sqrt(np.mean(alone**2)), "doubtful": doubtful / replicates}
    return {name: 100 * value for name, value in found.items()}


def closed_loop(replicates: int) -> pd.DataFrame:
    """Each rule on the first survey, on that survey smoothed, and on three merged, with the same random numbers."""
    rows = {}
    arms = {"first": (FURTHER, False), "smoothed": ({}, True), "merged": (FURTHER, True)}
    for stock in STOCKS:
        for rule, keys in RULES.items():
            for arm, (surveys, merge) in arms.items():
                settings = surveyed(stock, **surveys) | {"replicates": replicates, "projection_years": 30}
                settings |= {f"procedure.{key}": value for key, value in (keys | {"merge_surveys": merge}).items()}
                scores = mse.run(settings | {"periods.all": [1, 30]}, jobs=1).scores.set_index("period")
                rows[stock, rule, arm] = scores.loc["all", ["yield_msy", "risk1", "risk3", "ssb_b0", "iav"]]
    return pd.DataFrame(rows).T.astype(float)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    count = parser.parse_args().replicates
    against_jara()
    cases = {(stock, creep): recovery(stock, count, creep) for stock in STOCKS for creep in (0, 0.05)}
    print(pd.DataFrame(cases).T.round(1).to_string(), flush=True)
    print(closed_loop(count).round(3).to_string())
