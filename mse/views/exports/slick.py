"""Results as an object of the R package Slick (1.0.3), whose application compares management procedures."""

import json
import re
from datetime import date
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import InputError
from mse.experiment.labels import is_chosen, text_of
from mse.experiment.schema import NAMING_KEYS, as_toml
from mse.loop.scores import REPLICATE_SCORES, SCORES, STOCK
from mse.loop.yearly import QUANTITIES, RELATIVE, SERIES
from mse.real_data.advice.tested import scenario_settings
from mse.results.grounds import grounds
from mse.results.judging import choose_period
from mse.results.results import StoredResults
from mse.results.stocks import ANY_RISK
from mse.views.exports.rds import S4, write_rds
from mse.views.figures.shown_scenarios import title_of
from mse.views.figures.style import COLOURS

Values = NDArray[np.floating]
Indicators = dict[str, tuple[str, Values]]
"""By code, the description and the values, [scenario, ...]."""

MOST_VALUES = 20_000_000
"""In one chart. The application holds them all in memory."""
_MEANS = ("risk3", "yield_msy", "catch", "ssb_b0", "ssb_bmsy", "f_fmsy", "kobe_green", "catch_variability")
_YEARLY = {
    "ssb_bmsy": ("SB/SBMSY", "SSB, as a multiple of SSB at MSY."),
    "f_fmsy": ("F/FMSY", "Fishing mortality, as a multiple of FMSY."),
    "ssb_b0": ("SB/SB0", "SSB, as a share of its unfished level."),
    "yield_msy": ("Catch/MSY", "Catch, as a share of MSY."),
    "ssb": ("SSB", "SSB, in the stock's own unit."),
    "catch": ("Catch", "Catch, in the stock's own unit."),
    "f": ("F", "Fishing mortality, per year."),
    "recruits": ("Recruits", "The number of recruits."),
}
_MIXED = ("any_risk3", "overquota_discards", "effort")
_WHOLE = (
    "This file holds the whole fishery: {}. Risk 3 is that of the stock most at risk, and the box plots' risk 1 that "
    "to any. SSB and catch are sums, and F/FMSY is the stocks' mean. Add --stock NAME for one stock and its own status."
)
_KOBE = ("ssb_bmsy", "f_fmsy")


def write_slick(results: StoredResults, path: Path, stock: str | None = None) -> list[str]:
    """Tuned procedures are included. A procedure that failed or was not run in a model is NA there."""
    grid = _Grid(results._candidates if stock is None else results._candidates._stock(stock))
    if stock is not None:
        grid.notes.insert(0, f"This file holds the stock {stock} alone.")
    elif results._stocks:
        grid.notes.insert(0, _WHOLE.format(", ".join(results._stocks)))
    charts = _score_charts(grid) | _yearly_charts(grid)
    said = [f"Made by fishmse. Scores of the period {grid.periods[0]} come first.", *grid.notes, *grounds(results)]
    slots: dict[str, Any] = dict.fromkeys(("Subtitle", "Author", "Email", "Institution"), "")
    slots |= {"Title": title_of(results, stock), "Date": date.today().isoformat()}
    slots["Introduction"] = "\n\n".join(re.sub(r"([\\`*_\[\]<>&#$])", r"\\\1", sentence) for sentence in said)
    write_rds(S4("Slick", "Slick", slots | {"MPs": _procedures(grid), "OMs": _models(grid)} | charts), path)
    return grid.notes


class _Grid:
    """Where each scenario stands among Slick's operating models and procedures."""

    def __init__(self, results: StoredResults) -> None:
        absent = np.isnan(results.dataset["b0"].values)
        labels = results._labels.assign(failed=(results.dataset["failure"].values != "") | absent)
        if labels["failed"].all():
            raise InputError("Every scenario failed, so there is nothing for Slick to show. See failures.csv.")
        self.results, self.data = results, results.dataset
        self.models = labels.drop_duplicates("model").sort_values("reference", ascending=False, kind="stable")
        self.procedures = labels.drop_duplicates("procedure")
        used = labels[~labels["failed"]].drop_duplicates(["procedure", "model"])
        self.rows = labels.index.get_indexer(used.index)
        self._model = pd.Index(self.models["model"]).get_indexer(used["model"])
        self._procedure = pd.Index(self.procedures["procedure"]).get_indexer(used["procedure"])
        self.size = len(self.models) * len(self.procedures)
        judged = choose_period(results, None)
        self.periods = [judged, *(str(name) for name in self.data["period"].values if name != judged)]
        self.notes: list[str] = []
        if empty := self.size - len(used):
            self.notes.append(f"{empty:,} of {self.size:,} pairs of procedure and model failed or were not run: NA.")
        if not self.models["reference"].all() or self.models["weight"].nunique() > 1:
            self.notes.append(
                "Slick gives equal weight to the models that are selected, robustness models too, so its averages can "
                "differ from the ranking."
            )

    def scores(self, name: str, period: str, **cut: slice) -> Values:
        stock, _, own = name.rpartition(":")
        values = self.data[name] if name in self.data else self.data[STOCK + own].sel(stock=stock)
        return np.asarray(values.sel(period=period).isel(cut).values[self.rows])

    def fitting(self, replicates: int, values_each: int) -> int:
        """So many replicates, or as many as a chart holds."""
        if (most := MOST_VALUES // (self.size * values_each)) < 1:
            raise InputError(
                f"{len(self.procedures):,} procedures in {len(self.models):,} operating models are too many for Slick. "
                "Run a shortlist, or export yearly."
            )
        return min(replicates, most)

    def chart(self, kind: str, indicators: Indicators, **slots: Any) -> dict[str, S4]:
        """Values [scenario, replicate, year] become [replicate, model, procedure, indicator, year], where present."""
        values = np.stack([each for _, each in indicators.values()], axis=1)
        placed = np.full((len(self.models), len(self.procedures), *values.shape[1:]), np.nan, values.dtype)
        placed[self._model, self._procedure] = values
        slots |= {"Code": list(indicators), "Label": list(indicators), "Preset": (), "Misc": ()}
        slots["Description"] = [description for description, _ in indicators.values()]
        slots["Value"] = np.moveaxis(placed, 3, 0) if placed.ndim > 3 else placed
        return {kind: S4(kind, "Slick", slots)}


def _procedures(grid: _Grid) -> S4:
    named = "procedure" not in json.loads(grid.data.attrs["experiment"])["tables"]
    names = grid.procedures["procedure"].tolist()
    tables = scenario_settings(grid.results, "mixed" if named else "procedure")
    described = [
        ", ".join(f"{key} = {as_toml(value)}" for key, value in tables[row].items() if not named or is_chosen(key))
        for row in grid.results.scenarios.index.get_indexer(grid.procedures.index)
    ]
    colours = list(islice(cycle(COLOURS), len(names)))
    return S4("MPs", "Slick", {"Code": names, "Label": names, "Description": described, "Color": colours, "Preset": ()})


def _models(grid: _Grid) -> S4:
    """The factors to filter by are the set, the model's name, and each key that differs among models."""
    models = grid.models
    keys = grid.results.scenarios.loc[models.index]
    design = pd.DataFrame({"Set": models["reference"].map({True: "reference", False: "robustness"})})
    design["Model"] = models["model"]
    for key in keys:
        if not is_chosen(key) and key not in NAMING_KEYS and keys[key].nunique(dropna=False) > 1:
            design[key] = [text_of(value) or "default" for value in keys[key].tolist()]
    factors = design.melt(var_name="Factor", value_name="Level").drop_duplicates()
    factors["Description"] = factors["Factor"] + ": " + factors["Level"]
    factors.loc[factors["Factor"] == "Model", "Description"] += [f" (weight {each:g})" for each in models["weight"]]
    return S4("OMs", "Slick", {"Factors": factors, "Design": design, "Preset": ()})


def _score_charts(grid: _Grid) -> dict[str, S4]:
    results = grid.results
    meanings, own = SCORES | results._later_scores, list(results._statistics)

    def indicators(names: list[str], prefix: str = "", **cut: slice) -> Indicators:
        return {
            f"{name} ({period})": (meanings[name], grid.scores(prefix + name, period, **cut))
            for period in grid.periods
            for name in dict.fromkeys(names)
            if name in meanings
        }

    stated = [each.statistic for each in results._objectives.conditions(grid.periods[0])]
    if results._stocks:
        meanings["any_risk3"] = ANY_RISK
        meanings |= {name: meanings[name.partition(":")[2]] for name in stated if ":" in name}
    means, boxed = (
        indicators([*_MEANS, *_MIXED * ("effort" in results._later_scores), *stated, *own]),
        [*REPLICATE_SCORES, *own],
    )
    count = grid.fitting(int(results._replicates[grid.rows].min()), len(boxed) * len(grid.periods))
    grid.notes.append(f"Box plots hold the first {count:,} replicates. Quilt, spider and trade-off scores use all.")
    risk, green, change, catch = (
        grid.scores(name, grid.periods[0]) for name in ("risk3", "kobe_green", "catch_variability", "yield_msy")
    )
    spokes = {
        "Safety": ("One less risk 3: the chance that SSB is at or above Blim in the worst year.", 1 - risk),
        "Kobe green": (SCORES["kobe_green"], green),
        "Yield": ("Mean yearly catch as a share of MSY, up to 1.", np.clip(catch, 0, 1)),
        "Stability": ("One less the mean yearly change in catch over its mean, down to 0.", np.clip(1 - change, 0, 1)),
    }
    boxes, none = indicators(boxed, "replicate_", replicate=slice(count)), np.empty(0)
    return (
        grid.chart("Boxplot", boxes, Defaults=("overall", "boxplot"))
        | grid.chart("Quilt", means, Color=["darkblue", "lightblue"], MinValue=none, MaxValue=none)
        | grid.chart("Spider", spokes)
        | grid.chart("Tradeoff", means)
    )


def _yearly_charts(grid: _Grid) -> dict[str, S4]:
    """Scenarios are lined up at the start of management."""
    history, ends = grid.data["history_years"].values[grid.rows], set(grid.results._history_ends[grid.rows].tolist())
    ahead = max(table["projection_years"] for table in scenario_settings(grid.results, "general"))
    times = np.arange(1 - history.max(), ahead + 1, dtype=float)
    places = (times - 1).astype(int) + history[:, None]
    inside = (places >= 0) & (places < grid.data.sizes["year"])
    series = {
        name: np.where(inside[:, None], np.take_along_axis(values, (places * inside)[:, None], axis=2), np.nan)
        for name, values in _replicates(grid, len(times)).items()
    }
    if len(ends) > 1:
        grid.notes.append("The histories end in different years, so years count from the start of management.")
    now = ends.pop() if len(ends) == 1 else 0
    label, future = "Year" if now else "Years since management began", times > 0
    blank = np.full_like(series["f_fmsy"], np.nan)
    kobe = {_YEARLY[name][0]: (_YEARLY[name][1], series.get(name, blank)[..., future]) for name in _KOBE}
    if grid.results._stocks:
        del series["f"], series["recruits"]
    lines = {code: (text, series[name]) for name, (code, text) in _YEARLY.items() if name in series}
    kobe_slots = {"Time": now + times[future], "TimeTerminal": np.empty(0), "Defaults": ("overall",)}
    line_slots = {"Time": now + times, "TimeNow": np.array([float(now)]), "RefPoints": ()}
    return grid.chart("Kobe", kobe, TimeLab=label, Target=np.ones(2), Limit=None, **kobe_slots) | grid.chart(
        "Timeseries", lines, TimeLab=label, Target=None, Limit=None, **line_slots
    )


def _replicates(grid: _Grid, years: int) -> dict[str, Values]:
    """The whole replicates that every scenario has, [scenario, replicate, year], each over its own reference points."""
    data, rows = grid.data, grid.rows
    if "draws_ssb" in data:
        count = grid.fitting(int(np.isfinite(data["draws_b0"].values[rows]).sum(axis=1).min()), len(_YEARLY) * years)
        series = {name: data[f"draws_{name}"][:, :count].values[rows] for name in QUANTITIES}
        for name, (quantity, point) in RELATIVE.items():
            series[name] = series[quantity] / data[f"draws_{point}"].values[rows, :count, None]
    else:
        count = grid.fitting(min(data.sizes["sample"], int(grid.results._replicates[rows].min())), len(_YEARLY) * years)
        series = {name: data[f"trajectory_{name}"].values[rows, :count] for name in SERIES}
        for name, kept in (("ssb_bmsy", "b_bmsy"), *zip(QUANTITIES, QUANTITIES, strict=True)):
            if f"kept_true_{kept}" in data:
                series[name] = data[f"kept_true_{kept}"][..., :count].values[rows].swapaxes(1, 2)
        lacking = ", ".join(code for name, (code, _) in _YEARLY.items() if name not in series)
        grid.notes.append(
            f"These results are from the first release, and lack mean catch and, by year, {lacking}"
            f"{'' if 'ssb_bmsy' in series else ', so the Kobe plot is empty'}. Run the experiment again for those."
        )
    grid.notes.append(f"The Kobe plot and the time series hold the first {count:,} replicates.")
    return series
