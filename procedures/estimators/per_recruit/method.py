"""Yield and spawning biomass per recruit, with uncertain parameters (after Zhu et al. 2021)."""

import math
import re
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fishmse_common.settings import Array, Positive
from procedures.assessment import Assessment, Method
from procedures.assumptions import assumed
from procedures.data import Data, present
from procedures.estimators.per_recruit.landing_size import landing_sizes
from procedures.estimators.per_recruit.model import Calendar, Recruit
from procedures.life_history.reference_points import HIGHEST_F_M, Curves, rising_root
from procedures.life_history.traits import Traits, keys_in, traits_of, with_maturity
from procedures.settings import ProcedureError
from procedures.tables.table import Table

Cv = Annotated[float, Field(ge=0, le=1)]
Month = Annotated[int, Field(ge=1, le=12)]
Draws = dict[str, Array]

SPR_PERCENTS = (20, 30, 35, 40)
_POINTS = ("f01", "fmax", *(f"f_spr{percent}" for percent in SPR_PERCENTS), "fmsy")
_BLOCKS = {"growth": ("linf", "k"), "mortality": ("m",), "maturity": ("l50",), "weight": ("weight_b",)}
_SPREADS = ("m_cv", "linf_cv", "k_cv", "l50_cv")
_BLOCK_DRAWS = 250


class PerRecruit(Method):
    """Yield and SPR over F and size at first capture, with reference points and minimum landing sizes."""

    figure: ClassVar[str] = "per_recruit"
    headline: ClassVar[tuple[str, ...]] = (
        *("f01", "fmax", "f_spr40", "fmsy", "f_fmsy", "spr", "yield_per_recruit", "size_limit"),
        *("l_robust", "l_hybrid", "l_two_thirds", "l_mature"),
    )
    printed_tables: ClassVar[tuple[str, ...]] = ("reference_points",)

    lc: Positive | None = Field(None, description="Length at first capture, where half are selected. Default: l50.")
    lc95: Positive | None = Field(None, description="Length at 95% selection. Default: a knife edge at lc.")
    current_f: float | None = Field(None, gt=0, le=50, description="Today's fully selected F, per year of open season.")
    fmsy_proxy: str | Positive | None = Field(
        None,
        description='What stands for FMSY: "F0.1", "Fmax", a name such as "F35%SPR", or an F. '
        'Default: FMSY itself if steepness is given, or else "F40%SPR".',
    )
    a50: float | None = Field(None, gt=0, le=200, description="Age at 50% maturity, where l50 is not given.")
    longevity: float | None = Field(None, ge=0.1, le=500, description="The age at which all die. Default: none.")
    recruitment_age: int = Field(0, ge=0, le=50, description="The age at which a recruit is counted.")
    spawning_month: Month | None = Field(
        None, description="Fish hatch and spawn on its first day. Default: they hatch in January and spawn all year."
    )
    closed_months: tuple[Month, ...] = Field((), description="Months with no fishing, from 1 for January.")
    m_cv: Cv = Field(0.3, description="CV of the uncertainty in M. Draws are lognormal about the given median.")
    linf_cv: Cv = Field(0.05, description="CV of the uncertainty in Linf.")
    k_cv: Cv = Field(0.15, description="CV of the uncertainty in K.")
    linf_k_correlation: float = Field(-0.7, ge=-1, le=1, description="Between the logarithms of drawn Linf and K.")
    l50_cv: Cv = Field(0.05, description="CV of the uncertainty in length at maturity.")
    weight_b_sd: float = Field(0, ge=0, le=0.3, description="SD of b. Each draw's a keeps the weight at half of Linf.")
    current_f_cv: Cv = Field(0, description="CV of the uncertainty in current_f.")
    draws: int = Field(1000, ge=100, le=10_000, description="How many sets of parameters are drawn.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lc95 is not None and (self.lc is None or self.lc95 <= self.lc):
            raise ValueError(f"lc95 = {self.lc95:g} needs a smaller lc. Give both, in one unit")
        if len(set(self.closed_months)) == 12:
            raise ValueError("closed_months leaves no month to fish in. Open at least one")
        if self.longevity is not None and self.longevity <= self.recruitment_age:
            raise ValueError(f"longevity = {self.longevity:g} must be above recruitment_age = {self.recruitment_age}")
        if isinstance(self.fmsy_proxy, str) and not re.fullmatch(r"F0\.1|Fmax|F[1-9]\d?%SPR", self.fmsy_proxy):
            raise ValueError(f'fmsy_proxy = "{self.fmsy_proxy}" is unknown. Write "F0.1", "Fmax", "F35%SPR" or an F')
        return self

    def needs(self) -> dict[str, int]:
        return {"life_history": 1}

    @classmethod
    def keys_from(cls, row: Table) -> dict[str, Any]:
        numeric = ("lc", "lc95", "current_f", "current_f_cv", "a50", "longevity", "linf_k_correlation", "weight_b_sd")
        return keys_in(row, (*numeric, *_SPREADS))

    def assess(self, data: Data) -> Assessment:
        assessment = Assessment()
        traits = self._traits(data, assessment.notes)
        given = {name: np.array([value]) for name, value in ({"l50": math.inf} | traits).items()}
        drawn = self._draw(traits, np.random.default_rng(present(data.seeds, "seed")[0]))
        best = self._results(given, traits)
        spread = self._results(_with(given, drawn), traits) if drawn else {}
        for name, value in best.items():
            assessment.add(name, value[0], *(_quantiles(spread, name)[1:] if spread else ()))
        for name, size in landing_sizes(traits, traits["lc"], self._width).items():
            assessment.add(name, size)
        assessment.draws = {name: values[:2000] for name, values in spread.items()}
        self._add_points(assessment, best, spread or best, drawn.get("current_f", given.get("current_f")))
        self._add_blocks(assessment, given, drawn, traits)
        self._add_surface(assessment, given, traits)
        return assessment

    @property
    def _width(self) -> float:
        return self.lc95 - self.lc if self.lc95 and self.lc else 0.0

    def _traits(self, data: Data, notes: list[str]) -> Traits:
        needed = {name: float(assumed(data, name)[0]) for name in ("linf", "k", "m", "t0", "weight_b")}
        traits = with_maturity(traits_of(data, a50=self.a50, longevity=self.longevity, current_f=self.current_f))
        traits |= needed
        if (lc := self.lc or traits.get("l50")) is None:
            raise ProcedureError("the length at first capture is missing. Set lc, and l50 for SPR")
        oldest = math.inf if self.longevity is None else self.longevity
        largest = traits["linf"] * -math.expm1(-traits["k"] * (oldest - traits["t0"]))
        for name, length in (("l50", traits.get("l50", 0)), ("lc", lc)):
            if length >= largest:
                raise ProcedureError(
                    f"{name} = {length:g} is never reached: the mean length stays under {largest:.4g}. "
                    "Give it in the unit of linf, and check longevity"
                )
        if traits.get("l95", 0) > 2 * traits["linf"] or (self.lc95 or 0) > 2 * traits["linf"]:
            raise ProcedureError(f"l95 or lc95 is over twice linf = {traits['linf']:g}. Give them in one unit")
        traits["lc"] = lc
        traits["maturity_width"] = traits["l95"] - traits["l50"] if {"l50", "l95"} <= traits.keys() else 0.0
        if traits["maturity_width"] < 0:
            raise ProcedureError(f"l95 = {traits['l95']:g} is below {traits['l50']:.4g}, the length at a50. Set l50")
        traits["winf"] = traits["weight_a"] * traits["linf"] ** traits["weight_b"] if "weight_a" in traits else 1.0
        usual = [f"{name} = {getattr(self, name):g}" for name in _SPREADS if name not in self.model_fields_set]
        for applies, note in (
            (self.lc is None, f"lc is not given, so fishing starts at maturity, {lc:.4g}."),
            ("l50" not in traits, "Without l50 or a50 there is no SPR, and none of the points that rest on it."),
            ("weight_a" not in traits, "Without weight_a, yield and SSB are shares of the weight at Linf."),
            (usual, f"The intervals rest on default spreads ({', '.join(usual)}). Give your own."),
        ):
            notes += [note] if applies else []
        if proxy := self._proxy(traits):
            notes.append(f"fmsy is {proxy if isinstance(proxy, str) else 'as given'}.")
        return traits

    def _proxy(self, traits: Traits) -> str | float | None:
        if "l50" in traits:
            return self.fmsy_proxy or ("that of Beverton–Holt recruitment" if "steepness" in traits else "F40%SPR")
        if str(self.fmsy_proxy).endswith("SPR"):
            raise ProcedureError(f'fmsy_proxy = "{self.fmsy_proxy}" needs maturity. Set l50 or a50')
        return self.fmsy_proxy

    def _draw(self, traits: Traits, random: np.random.Generator) -> Draws:
        """The traits that are uncertain. Each has its own scores, whichever of the others are drawn."""
        names = "linf", "k", "m", "l50", "current_f"
        *normal, for_weight = random.standard_normal((len(names) + 1, self.draws))
        scores = dict(zip(names, normal, strict=True))
        scores["k"] = self.linf_k_correlation * scores["linf"] + math.sqrt(1 - self.linf_k_correlation**2) * scores["k"]
        drawn = {
            name: traits[name] * np.exp(math.sqrt(math.log1p(cv**2)) * scores[name])
            for name in names
            if name in traits and (cv := getattr(self, f"{name}_cv"))
        }
        return drawn | ({"weight_b": traits["weight_b"] + self.weight_b_sd * for_weight} if self.weight_b_sd else {})

    def _recruit(self, each: Draws) -> Recruit:
        return Recruit(each, Calendar(**self.model_dump(include=set(Calendar.__annotations__))))

    def _points(self, recruit: Recruit, m: Array, traits: Traits) -> Draws:
        curves = Curves(recruit.fished_from(traits["lc"], self._width), m)
        points = {"f01": curves.f01(), "fmax": curves.fmax()}
        if "l50" in traits:
            points |= {f"f_spr{percent}": curves.f_at_spr(percent / 100) for percent in SPR_PERCENTS}
        proxy = self._proxy(traits)
        if isinstance(proxy, float | int):
            points["fmsy"] = np.full(len(m), float(proxy))
        elif proxy in ("F0.1", "Fmax"):
            points["fmsy"] = points["f01" if proxy == "F0.1" else "fmax"]
        elif proxy is not None:
            by_spr = proxy.endswith("%SPR")
            points["fmsy"] = curves.f_at_spr(int(proxy[1:-4]) / 100) if by_spr else curves.fmsy(traits["steepness"])
        return points

    def _results(self, each: Draws, traits: Traits) -> Draws:
        """The reference points and today's state, [draw]."""
        recruit, m = self._recruit(each), each["m"]
        results = self._points(recruit, m, traits)
        if (f := each.get("current_f")) is None:
            return results
        sums = recruit.fished_from(traits["lc"], self._width)
        results["f_m"], (results["yield_per_recruit"], ssb) = f / m, sums(f)
        if "fmsy" in results:
            results["f_fmsy"] = f / results["fmsy"]
        if "l50" in traits:
            unfished, wanted = sums(0 * f)[1], sums(results["fmsy"])[1]
            results |= {"ssb_per_recruit": ssb, "spr": ssb / np.where(unfished > 0, unfished, np.inf)}
            results["size_limit"] = rising_root(
                lambda size: recruit.fished_from(size, self._width)(f)[1] - wanted, 0 * f, each["linf"]
            )
        return results

    def _add_points(self, assessment: Assessment, best: Draws, spread: Draws, f: Array | None) -> None:
        names = [name for name in _POINTS if name in best]
        undefined = [float(np.isnan(spread[name]).mean()) for name in names]
        table = assessment.tables["reference_points"] = {
            "point": names,
            "f": [float(best[name][0]) for name in names],
            "median": [_quantiles(spread, name)[0] for name in names],
            "share_undefined": undefined,
        }
        if f is not None:
            table["probability_exceeded"] = [float((f > spread[name]).mean()) for name in names]
        if lacking := [name for name in names if np.isnan(best[name][0])]:
            assessment.notes.append(f"Undefined, as no F up to {HIGHEST_F_M:g} times M gives it: {', '.join(lacking)}.")
        if open_ended := [name for name, share in zip(names, undefined, strict=True) if share > 0.025]:
            assessment.notes.append(
                f"Undefined in over 2.5% of draws, so with no upper limit: {', '.join(open_ended)}."
            )
        if "fmsy" in lacking:
            assessment.doubt("There is no fmsy to judge F by. Set another fmsy_proxy, such as F0.1.")
        if "size_limit" in best and best["size_limit"][0] == 0:
            assessment.notes.append("size_limit is 0: at current_f, SSB per recruit is high enough with no size limit.")

    def _add_blocks(self, assessment: Assessment, given: Draws, drawn: Draws, traits: Traits) -> None:
        """Vary one block at a time. Its share is that of the squared quartile range of log F, where F is defined."""
        ranges: dict[str, dict[str, float]] = {}
        for block, names in _BLOCKS.items():
            if varied := {name: drawn[name][:_BLOCK_DRAWS] for name in names if name in drawn}:
                each = _with(given, varied)
                for point, f in self._points(self._recruit(each), each["m"], traits).items():
                    logs = np.log(f[np.isfinite(f)])
                    quartiles = np.quantile(logs, [0.25, 0.75]) if len(logs) > len(f) / 2 else np.full(2, np.nan)
                    ranges.setdefault(point, {})[block] = float(np.ptp(quartiles)) / 1.349
        rows = [
            (point, block, sd, sd**2 / (sum(other**2 for other in blocks.values()) or math.nan))
            for point, blocks in ranges.items()
            for block, sd in blocks.items()
        ]
        if rows:
            columns = zip(("point", "block", "log_sd", "share"), zip(*rows, strict=True), strict=True)
            assessment.tables["uncertainty"] = {name: list(column) for name, column in columns}

    def _add_surface(self, assessment: Assessment, given: Draws, traits: Traits) -> None:
        """Yield and SPR at the given traits, for each F and each length at first capture, today's among them."""
        top = max(4 * traits["m"] * 12 / (12 - len(set(self.closed_months))), 1.3 * traits.get("current_f", 0))
        rates = np.linspace(0, float(f"{top:.2g}"), 51).round(9)
        sizes = np.union1d((traits["linf"] * np.linspace(0.05, 0.9, 35)).round(9), [traits["lc"]])
        recruit = self._recruit(given)
        yields, ssb = np.array([recruit.fished_from(size, self._width)(rates) for size in sizes]).transpose(1, 0, 2)
        table = {
            "lc": np.repeat(sizes, len(rates)),
            "f": np.tile(rates, len(sizes)),
            "yield_per_recruit": yields.ravel(),
        }
        if "l50" in traits:
            table |= {"ssb_per_recruit": ssb.ravel(), "spr": ssb.ravel() / (ssb[0, 0] or math.inf)}
        assessment.tables["per_recruit"] = table
        assessment.curves = {"lc": traits["lc"], "current_f": self.current_f}


def _with(given: Draws, drawn: Draws) -> Draws:
    """The given traits with some drawn. Maturity stays below Linf, and the weight at half the given Linf stays put."""
    count = len(next(iter(drawn.values())))
    each = {name: np.broadcast_to(values, count) for name, values in (given | drawn).items()}
    each["l50"] = np.minimum(each["l50"], each["linf"] * np.maximum(given["l50"] / given["linf"], 0.95))
    at_half = given["winf"] * 0.5 ** given["weight_b"]
    return each | {"winf": at_half * (2 * each["linf"] / given["linf"]) ** each["weight_b"]}


def _quantiles(results: Draws, name: str) -> list[float]:
    """The median and 95% limits; NaN where they fall among undefined draws.

    An undefined point lies beyond every F. So where FMSY is undefined, F/FMSY and the size limit lie below all others.
    """
    values = np.where(np.isnan(results[name]), np.inf, results[name])
    if name in ("f_fmsy", "size_limit"):
        values[np.isnan(results["fmsy"])] = -np.inf
    found = np.quantile(values, [0.5, 0.025, 0.975], method="nearest")
    return [value if math.isfinite(value) else math.nan for value in found.tolist()]
