"""LB-SPR and S6 against the truth: `python -m tests.validation.lbspr_s6`."""

from dataclasses import replace

import numpy as np

from procedures.data import Data, present
from procedures.estimators.lbspr.method import Lbspr
from procedures.estimators.s6.method import S6
from tests.validation.equilibrium import equilibrium_data


def sampled(data: Data, fish: int, replicates: int, seed: int = 1) -> Data:
    """Random samples from the first replicate's newest lengths."""
    lengths = present(data.lengths, "lengths")
    exact = lengths.values[0, -1]
    values = np.random.default_rng(seed).multinomial(fish, exact / exact.sum(), (replicates, 1)).astype(float)
    sample = replace(lengths, values=values, sample_size=values.sum(axis=2), first_year=int(lengths.years[-1]))
    return replace(data, replicates=replicates, lengths=sample)


def main() -> None:
    """Print estimates from exact lengths, and how often LB-SPR's intervals hold the truth."""
    forms = Lbspr(), Lbspr(convention="package"), Lbspr(form="age-structured")
    print("| F/M | Class width | True SPR | lbspr | package | age-structured | True F/FMSY | s6 | package |")
    print("|---" * 9 + "|")
    for f_m, width in ((0.3, 2), (1, 2), (1, 10), (2.5, 2)):
        data, truth = equilibrium_data(f_m, {"observation.length_class_width": width})
        cells = [truth["spr"], *(form.estimate(data)["spr"][0] for form in forms), truth["f_fmsy"]]
        cells += [form.estimate(data)["f_fmsy"][0] for form in (S6(), S6(convention="package"))]
        print(f"| {f_m} | {width} | {' | '.join(f'{cell:.3f}' for cell in cells)} |")
    data, truth = equilibrium_data()
    for fish in (50, 200, 1000):
        estimate = Lbspr().estimate(sampled(data, fish, 1000))
        inside = np.abs(np.log(estimate["spr"] / truth["spr"])) < 1.96 * estimate.log_sd["spr"]
        print(f"{fish} fish: {np.isnan(estimate['spr']).sum()} of 1000 fail; {inside.mean():.1%} of limits hold SPR")
    fit = S6().assess(data)
    rate = 4.47 / 3 * fit["winf"].estimate ** -0.25
    print(f"s6 at F/K = FMSY/K = 1.5: F/K {fit['f'].estimate / rate:.2f}, FMSY/K {fit['fmsy'].estimate / rate:.2f}")


if __name__ == "__main__":
    main()
