"""Fitted histories against other assessments, and against the truth: `python -m tests.validation.conditioning`.

Name `plaice`, `cod`, `coverage` or `sources` to run only those parts.
"""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mse.analyses.description.evidence import evidence_tables
from mse.conditioning.conditioner import Conditioner
from mse.experiment.experiment import read_experiment
from mse.loop.scenario import World
from mse.loop.simulation import operating_model, simulate
from operating_models.population import History, history_of
from procedures import Advice, needs
from tests.support import reference, scenario


def uniform(low: float, high: float) -> dict[str, Any]:
    return {"distribution": "uniform", "low": low, "high": high}


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(reference(f"assessed/conditioning/{name}.csv"))


def _stock(**keys: Any) -> dict[str, Any]:
    return {f"stock.{key}": value for key, value in keys.items()}


FITTED = {"fishery.history": "fitted", "projection_years": 2, "procedure.rule": "constant-effort"}
LIKE_RCM = {"stock.recruitment_autocorrelation": 0, "data.index_log_sd": 0.2, "data.initial_depletion": 0.55}
PLAICE_RANGES = _stock(natural_mortality=uniform(0.08, 0.18), steepness=uniform(0.65, 0.95))


def plaice() -> dict[str, Any]:
    """Western Channel plaice, with the life history that RCM was given."""
    files = [str(reference(f"assessed/conditioning/ple7e_{name}.csv")) for name in ("series", "lengths")]
    stock = _stock(linf=66, k=0.1, t0=-2, length_cv=0.13, weight_a=0.01, maturity=[0, 0, 0.26, 0.52, 0.86, 1])
    stock |= _stock(natural_mortality=0.12, steepness=0.8, recruitment_sd=0.5, recruitment_age=0, max_age=20)
    survey = {"observation.index_timing": 0.775, "observation.index_selectivity": "fishery"}
    return FITTED | stock | survey | {"data.files": files}


def cod() -> dict[str, Any]:
    """Pacific cod, likewise. RCM also had its mean weights."""
    series, knife = table("pcod_series").drop(columns="mean_weight"), [0, 0, 1]
    names = ["cpue_new", "cpue_old", "hs_assemblage", "hs_synoptic", "qcs_synoptic"]
    columns = ["year", "catch", *(f"{kind}_{name}" for name in names for kind in ("index", "sd"))]
    settings = _stock(linf=95.51, k=0.19, t0=-0.81, weight_a=6.72e-3, weight_b=3.11, maturity=knife, max_age=10)
    settings |= _stock(natural_mortality=0.31, steepness=0.73, recruitment_sd=0.8, recruitment_age=0)
    settings |= {"data.files": [series[columns]], "data.roles": {f"sd_{name}": "log-se" for name in names}}
    settings |= {"data.index_timing": 0, "data.initial_state": "unfished", "fishery.selectivity": knife}
    settings |= {"observation.index_selectivity": knife}
    settings |= {f"observation.indices.index_{name}.selectivity": knife for name in names[1:]}
    for name, median in (("qcs_synoptic", 0.40820819), ("hs_synoptic", 0.06548742)):
        prior = {"distribution": "lognormal", "median": median, "cv": float(np.sqrt(np.expm1(0.3**2)))}
        settings[f"data.catchability_priors.index_{name}"] = prior
    return FITTED | settings


def fitted(settings: Mapping[str, Any]) -> World:
    """The world that these settings describe, with its histories."""
    return Conditioner().conditioned(scenario(settings).world)


def history(world: World) -> History:
    """As the operating model lives it."""
    return history_of(operating_model(world, range(world.replicates)))


YEARS = 40
LIVES = {
    "flatfish": {"linf": 60, "k": 0.12, "l50": 28, "m": 0.15, "max_age": 18, "recruitment_sd": 0.4},
    "gadoid": {"linf": 90, "k": 0.2, "l50": 45, "m": 0.25, "max_age": 12, "recruitment_sd": 0.6},
    "bream": {"linf": 40, "k": 0.25, "l50": 22, "m": 0.3, "max_age": 10, "recruitment_sd": 0.5},
    "clupeid": {"linf": 30, "k": 0.45, "l50": 20, "m": 0.45, "max_age": 8, "recruitment_sd": 0.7},
}


def simulated(
    life: str, count: int, sources: tuple[str, ...], first_year: int = 1, seed: int = 1, **changes: Any
) -> Iterator[tuple[dict[str, Any], float]]:
    """Stocks with their own M, steepness, F and recruitment: the settings of a fit to each, and its true last SSB/B0.

    F rises for 15 years, and then wanders about 0.4 to 1.8 times FMSY. A fit is told the ranges of M and steepness,
    and sees the catch from `first_year` on. Ages and lengths are of 50 fish in the last 8 years, and the other
    `sources` are of the last 20.
    """
    traits = dict(LIVES[life])
    m, l50 = traits.pop("m"), traits["l50"]
    shared = _stock(**traits, weight_a=0.01, natural_mortality=uniform(0.8 * m, 1.2 * m), steepness=uniform(0.6, 0.9))
    shared |= changes
    gear = {"fishery.selectivity": {"shape": "logistic", "l50": 0.9 * l50, "l95": 1.2 * l50}}
    world = {"fishery.history_years": YEARS, "fishery.history_ramp_years": 15, "fishery.history_f_cv": 0.2}
    world |= {"fishery.history_f": uniform(0.4, 1.8), "replicates": count, "seed": seed, "projection_years": 1}
    world |= {"observation.effort_cv": 0.2, "observation.mean_length_cv": 0.03, "observation.mean_length_cutoff": l50}
    for name, years in (("index", 20), ("effort", 20), ("length", 20 if "mean_length" in sources else 8), ("age", 8)):
        world[f"observation.{name}_first_year"] = YEARS - years + 1
    world |= {"observation.length_samples": 50, "observation.age_samples": 50}
    seen = []

    @needs("catch", *sources)
    def spy(data):
        seen.append(data)
        return Advice(effort=np.ones(data.replicates))

    run, data = simulate(scenario(shared | gear | world | {"procedure.rule": spy})), seen[0]
    yearly = {"catch": data.catches, "effort": data.efforts, "mean_length": data.mean_lengths}
    yearly["index"] = data.indices[0] if data.indices else None
    for place in range(count):
        columns = {name: yearly[name] for name in ("catch", *sources) if name in yearly}
        series = pd.DataFrame({name: pd.Series(each.values[place], each.years) for name, each in columns.items()})
        files = [series.loc[first_year:YEARS].rename(lambda year: 1980 + year).rename_axis("year").reset_index()]
        settings = FITTED | shared | {"data.files": files, "seed": 1000 * seed + place}
        for name in sorted({"lengths", "ages"} & set(sources)):
            held = getattr(data, name)
            labels = pd.Index(held.midpoints if name == "lengths" else held.labels, name=name[:-1])
            files.append(pd.DataFrame(held.values[place].T, labels, (1980 + held.years).astype(str)).reset_index())
        if len(files) == 1:
            settings |= gear
        if "mean_length" in sources:
            settings["data.mean_length_cutoff"] = l50
        yield settings, float(run.ssb[YEARS - 1, place] / run.b0[place])


def coverage(sources: tuple[str, ...], count: int) -> pd.DataFrame:
    """A row for each of `count` stocks. Half have lost their first 15 years of catch, and so start fished.

    Of 59 draws, the third and the third from last hold a sixtieth like them exactly 90% of the time.
    """
    rows, cases = [], [(life, first_year) for life in LIVES for first_year in (1, 16)]
    for seed, (life, first_year) in enumerate(cases, 1):
        for settings, truth in simulated(life, count // len(cases), sources, first_year, seed):
            made = fitted(settings | {"replicates": 59}).conditioned
            kept = made.draws[made.draws["kept"]]
            low, middle, high = np.sort(kept["depletion"])[[2, 29, -3]]
            row = {"life": life, "start": "fished" if first_year > 1 else "unfished", "truth": truth}
            row |= {"below": truth < low, "above": truth > high, "error": middle / truth - 1, "width": high / low}
            row |= {"failed": len(made.draws) - len(kept), "flags": made.flags}
            rows.append(row | {"autocorrelation": kept["recruitment_autocorrelation"].median()})
    return pd.DataFrame(rows)


def band_and_catch(settings: Mapping[str, Any]) -> tuple[pd.DataFrame, float, pd.Series]:
    """The real series in their bands, the worst miss of a real catch, and the median SSB by year."""
    asked = read_experiment(settings).scenarios[0].world
    world = Conditioner().conditioned(asked)
    lived, real = history(world), world.real.data.catches
    ssb = pd.Series(np.median(lived.ssb, axis=1), real.years)
    series = evidence_tables(asked, world, operating_model(world, range(world.replicates)))["conditioning-series"]
    return series, float(abs(lived.catch / real.values.T - 1).max()), ssb


def _against(ssb: pd.Series, name: str, theirs: pd.DataFrame, years: list[int]) -> None:
    ratios = ssb / theirs.set_index("year")["ssb"]
    print(f"  SSB over {name}: " + ", ".join(f"{year} {ratios[year]:.2f}" for year in years))


def _plaice() -> bool:
    passed, years = True, [1980, 1990, 2003, 2005, 2010, 2015, 2020]
    for label, changes in (("RCM's M and steepness", {}), ("M and steepness drawn", PLAICE_RANGES)):
        series, miss, ssb = band_and_catch(plaice() | changes | {"replicates": 200})
        inside = series.query("series == 'index'").eval("fitted_low <= observed <= fitted_high")
        print(f"Plaice, {label}: catch within {miss:.1e}; survey in its band in {inside.sum()} of {len(inside)} years")
        _against(ssb, "RCM's", table("expected_ple7e"), years)
        _against(ssb, "ICES's", table("ple7e_published"), years)
        passed &= miss < 0.01 and inside.sum() >= 15
    print("With RCM's start, index SD and independent recruitment")
    _against(band_and_catch(plaice() | LIKE_RCM | {"replicates": 200})[2], "RCM's", table("expected_ple7e"), years)
    return passed


def _cod() -> bool:
    years, misses = [1956, 1970, 1985, 2000, 2010, 2020], []
    like_rcm = {"stock.recruitment_autocorrelation": 0, "data.index_log_sd": 0.3}
    # The mean length that goes with a mean weight, by this stock's growth at a total mortality of 0.5.
    lengths = 0.945 * (table("pcod_series")["mean_weight"] / 6.72e-6) ** (1 / 3.11)
    sizes = {"data.files": [cod()["data.files"][0].assign(mean_length=lengths)], "data.mean_length_cv": 0.2 / 3.11}
    cases = {"": {}, ", with independent recruitment and fixed SDs": like_rcm, ", and mean sizes too": like_rcm | sizes}
    for label, changes in cases.items():
        _, miss, ssb = band_and_catch(cod() | changes | {"replicates": 200})
        print(f"Pacific cod{label}: catch within {miss:.1e}")
        _against(ssb, "RCM's", table("expected_pcod"), years)
        misses.append(miss)
    return max(misses) < 0.01


def _covered(sources: tuple[str, ...], count: int) -> float:
    rows = coverage(sources, count)
    held = 1 - (rows["below"] | rows["above"]).mean()
    print(
        f"{len(rows)} stocks with {' and '.join(sources)}: the interval holds the truth in {held:.1%} "
        f"(truth below it in {rows['below'].mean():.1%}); median error {rows['error'].median():+.1%}, "
        f"median size of error {rows['error'].abs().median():.1%}; {rows['failed'].sum()} fits failed",
        flush=True,
    )
    return float(held)


def _sources() -> bool:
    kinds = [("index",), ("lengths",), ("index", "ages"), ("effort",), ("mean_length",)]
    return min(_covered(sources, 48) for sources in kinds) >= 0.75


PARTS = {"plaice": _plaice, "cod": _cod, "sources": _sources}
PARTS["coverage"] = lambda: 0.8 <= _covered(("index", "lengths"), 200) <= 0.97

if __name__ == "__main__":
    missed = [name for name in sys.argv[1:] or PARTS if not PARTS[name]()]
    sys.exit(f"MISSED: {', '.join(missed)}" if missed else 0)
