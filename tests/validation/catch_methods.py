"""Whether catch-only priors feed back on their own quota cuts: `python -m tests.validation.catch_methods RESULTS`.

RESULTS is the folder that `mse run catch-methods` wrote.
"""

import argparse

import numpy as np
import pandas as pd

import mse
from mse.results.judging import labelled_scores


def status_and_advice(results: mse.Results) -> pd.DataFrame:
    """For each scenario, medians over replicates at the first and the last decision, with the long-term scores."""
    scores, rows = labelled_scores(results, None, "yield_msy", "risk3"), []
    for number, score in scores.iterrows():
        kept = results.trajectories(number)
        first, *_, last = kept["year"].values[kept["advice_failed"].notnull().any("replicate").values]
        row = score[["model", "procedure", "yield_msy", "risk3"]].to_dict()
        row["failed"] = float(kept["advice_failed"].mean())
        for name, year in (("first", first), ("last", last)):
            row[f"true_{name}"] = float(kept["true_b_bmsy"].sel(year=year - 1).median())
            estimated = kept.get("estimated_b_bmsy")
            row[f"estimate_{name}"] = np.nan if estimated is None else float(estimated.sel(year=year).median())
        rows.append(row)
    return pd.DataFrame(rows)


def main() -> None:
    """Print B/BMSY as it was and as it was estimated."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results")
    try:
        table = status_and_advice(mse.load(parser.parse_args().results))
    except mse.InputError as error:
        parser.error(str(error))
    print(table.round(2).to_string(index=False))
    print("\nMeans over the stocks, and the worst risk")
    summary = table.drop(columns="model").groupby("procedure", sort=False)
    print(summary.mean().assign(risk3=summary["risk3"].max()).round(2).to_string())


if __name__ == "__main__":
    main()
