"""Length cohort analysis on samples from our operating model: `python -m tests.validation.cohort`."""

from dataclasses import replace

import numpy as np

from procedures.assessment import Assessment
from procedures.data import Data, present
from procedures.estimators.cohort.method import Cohort
from tests.validation.equilibrium import equilibrium_data

SAMPLES = 200


def _fit(data: Data, numbers: np.ndarray) -> Assessment:
    one = replace(present(data.lengths, "lengths"), values=1.0 * numbers[None, None], sample_size=np.ones((1, 1)))
    return Cohort().assess(replace(data, lengths=one))


def main() -> None:
    """Print the bias on exact data, and how often the interval of F holds the truth in random samples."""
    random = np.random.default_rng(1)
    print("| F/M | Exact data: bias of F | SPR, true and estimated | Coverage with 300 fish | with 3,000 |")
    print("|---|---|---|---|---|")
    for f_m in (0.5, 1.0, 2.0):
        data, truth = equilibrium_data(f_m)
        lengths = present(data.lengths, "lengths")
        shares = lengths.values[0, -1] / lengths.values[0, -1].sum()
        exact, covered = _fit(data, shares * (shares > 1e-9)), []
        for size in (300, 3000):
            rows = [_fit(data, random.multinomial(size, shares))["f"] for _ in range(SAMPLES)]
            covered.append(f"{np.mean([row.low < truth['f'] < row.high for row in rows]):.0%}")
        bias, spr = exact["f"].estimate / truth["f"] - 1, f"{truth['spr']:.3f}, {exact['spr'].estimate:.3f}"
        print(f"| {f_m:g} | {bias:+.1%} | {spr} | {' | '.join(covered)} |", flush=True)


if __name__ == "__main__":
    main()
