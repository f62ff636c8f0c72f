"""Train the networks behind the default depletion windows of CMSY++: `python -m tests.training.depletion`.

They see only stocks from our own operating models, so every label is model-labelled.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from procedures.estimators.production.defaults_2023 import FAR_ABOVE_MSY, default_position, evidence
from procedures.estimators.production.network import MOMENTS, WEIGHTS, Network
from tests.training.fitting import Examples, accuracies, fit_network
from tests.training.stocks import simulate_records

SEED, LIFE_HISTORIES, STOCKS_OF_EACH = 1, 2000, 20
DIVIDE = 0.5
"""The B/B0 that parts the two windows. It is Schaefer's BMSY; that of an age-structured stock is nearer 0.3."""


def simulate_examples(random: np.random.Generator, life_histories: int) -> dict[str, Examples]:
    """For each moment, the stocks whose window the network would decide.

    Users may choose the intermediate year, so for a quarter of the stocks it is drawn at random.
    """
    parts: dict[str, list[Examples]] = {moment: [] for moment in MOMENTS}
    for _ in range(life_histories):
        catch, b_b0 = simulate_records(random, STOCKS_OF_EACH)
        stocks, years = catch.shape
        position = np.where(
            random.random(stocks) < 0.25, random.integers(1, years - 1, stocks), default_position(catch)
        )
        seen = evidence(catch, position)
        statuses = b_b0[:, 0], b_b0[np.arange(stocks), position], b_b0[:, -1]
        for moment, status in zip(MOMENTS, statuses, strict=True):
            asked = seen[moment].ratio < FAR_ABOVE_MSY
            parts[moment].append(Examples(seen[moment].inputs[asked], status[asked] > DIVIDE))
    return {moment: Examples(*map(np.concatenate, zip(*each, strict=True))) for moment, each in parts.items()}


def train(seed: int, life_histories: int) -> dict[str, Network]:
    """Fit the three networks, and print their skill on a quarter as many new life histories."""
    for_training, for_testing, for_fitting = np.random.default_rng(seed).spawn(3)
    training, testing = (
        simulate_examples(for_training, life_histories),
        simulate_examples(for_testing, life_histories // 4),
    )
    networks = {}
    for moment in MOMENTS:
        networks[moment], (inputs, above) = fit_network(training[moment], for_fitting), testing[moment]
        plain, balanced = accuracies(networks[moment].log_odds(inputs) > 0, above)
        print(
            f"{moment}: trained on {len(training[moment].above):,} stocks. Of {len(above):,} new ones "
            f"{1 - above.mean():.1%} are below half of B0; accuracy {plain:.1%}, balanced {balanced:.1%}"
        )
    return networks


def write_weights(networks: dict[str, Network], seed: int, path: Path) -> None:
    """Write the weights to six decimals, with the command that made them."""
    stored = {
        moment: {part: np.round(values, 6).tolist() for part, values in network._asdict().items()}
        for moment, network in networks.items()
    }
    text = json.dumps({"made_by": f"python -m tests.training.depletion --seed {seed}", **stored})
    path.write_text(text.replace("], ", "],\n").replace("}, ", "},\n") + "\n", encoding="utf-8")


def main() -> None:
    """Simulate, fit and write."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=SEED, help="fixes every draw")
    parser.add_argument("--out", type=Path, default=WEIGHTS, help="the file to write; by default the shipped weights")
    options = parser.parse_args()
    if options.seed < 0:
        parser.error(f"--seed {options.seed} is negative. Give a whole number from 0")
    if options.out.is_dir() or not options.out.parent.is_dir():
        parser.error(f"--out {options.out} cannot be written. Name a file in a folder that exists")
    write_weights(train(options.seed, LIFE_HISTORIES), options.seed, options.out)
    print(f"Wrote {options.out}")


if __name__ == "__main__":
    main()
