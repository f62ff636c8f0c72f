"""LBB against its authors' program and against the truth: `python -m tests.validation.lbb REFERENCE_FOLDER`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.commands.estimates import Estimates
from procedures.estimators.lbb.method import Lbb
from tests.validation.equilibrium import equilibrium_data

TOLERANCES = {"priors": 0.01, "linf": 0.02, "lc": 0.02, "f_m": 0.15, "b_b0": 0.04}
"""Relative, but absolute for B/B0."""
_PRIORS = {"linf": "prior_Linf", "linf_sd": "prior_Linf_sd", "lc": "prior_Lc", "selection_slope": "prior_alpha"}
_PRIORS |= {"f_k": "prior_FK", "fully_selected_length": "Lstart"}


def gaps(estimates: Estimates, expected: pd.DataFrame) -> dict[str, float]:
    """The greatest differences of one stock's fit from its rows of expected_lbb.csv."""
    theirs = expected.set_index("Year")
    ours = estimates.table.pivot(index="year", columns="quantity", values="estimate").loc[theirs.index]
    priors = estimates.tables["priors"].set_index("year").loc[theirs.index]
    found = {"priors": priors[list(_PRIORS)].to_numpy() / theirs[list(_PRIORS.values())].to_numpy() - 1}
    for name, column in (("linf", "Linf"), ("lc", "Lc"), ("f_m", "FM")):
        found[name] = ours[name].to_numpy() / theirs[column].to_numpy() - 1
    found["b_b0"] = ours["b_b0"].to_numpy() - theirs["BB0"].to_numpy()
    return {name: float(np.abs(values).max()) for name, values in found.items()}


def exploited_depletion(f_m: float) -> float:
    """The true B/B0 per recruit of the exploited sizes, for the stock of `equilibrium_data`, summed over fine ages."""
    step = 0.001
    lengths = 100 * -np.expm1(-0.2 * np.arange(step / 2, 60, step))
    selected = 1 / (1 + 19 ** ((40 - lengths) / 6))
    fished, unfished = (
        (selected * lengths**3 * np.exp(-0.3 * step * np.cumsum(1 + each * selected))).sum() for each in (f_m, 0)
    )
    return float(fished / unfished)


def main(folder: Path) -> None:
    """Print the gaps from the authors' long chains, and the mode's estimates at equilibrium."""
    for (stock, pile), expected in pd.read_csv(folder / "expected_lbb.csv").groupby(["Stock", "Pile"]):
        estimates = mse.assess(
            "lbb",
            folder / "lbb_example_dat.csv",
            settings_file=folder / "lbb_example_id.csv",
            stock=str(stock),
            settings={"pile_up": bool(pile)},
        )
        print(stock, f"Pile = {pile}:", *(f"{name} {gap:.2g}" for name, gap in gaps(estimates, expected).items()))
    methods = {str(each): Lbb.model_validate({"pile_up": each}) for each in ("exact", True, False, "estimated")}
    print("\nF/M and B/B0 | width | truth |", " | ".join(methods))
    for width in (2, 5):
        for f_m in (0.5, 1, 2):
            data, _ = equilibrium_data(f_m, {"observation.length_class_width": width})
            fits = (method.estimate(data) for method in methods.values())
            cells = (f"{fit['f_m'][0]:.2f}, {fit['b_b0'][0]:.2f}" for fit in fits)
            print(f"| {width} | {f_m:.2f}, {exploited_depletion(f_m):.2f} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
