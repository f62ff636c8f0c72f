"""Stock Synthesis's Report.sso, for one season and area.

Arrays are [year, age, morph]. A morph is a sex, or a growth pattern or platoon within one.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fishmse_common.settings import Array
from mse.conditioning.formats.assembly import Contents, assemble, check_size
from mse.conditioning.formats.assessed import AssessedStock, FileCurve
from mse.conditioning.formats.folding import ratio, share_caught
from mse.conditioning.formats.report_sections import RUN_AGAIN, Line, Report
from procedures.settings import ProcedureError

REFUSED_FROM, NOTED_FROM = 1e-2, 1e-4
"""How far what is rebuilt may lie from the file's own totals."""
_AS_TABLE = "Give the assessment as a table by year and age"


@dataclass(frozen=True)
class _Model:
    report: Report
    years: range
    ages: int
    morphs: dict[int, tuple[int, int]]
    """The growth pattern and the sex of each."""
    totals: list[Line]
    """TIME_SERIES, by year."""
    notes: list[str]

    def total(self, column: str) -> Array:
        return np.array([line.number(column) for line in self.totals])

    def gather(self, lines: Iterable[Line], what: str = "") -> Array:
        """A row holds until the next for its morph. A morph with none is 0, unless `what` names it as needed."""
        values = np.full((len(self.years), self.ages, len(self.morphs)), np.nan)
        places = {morph: place for place, morph in enumerate(self.morphs)}
        for line in lines:
            if (year := line.whole("yr")) in self.years and (morph := line.whole("morph")) in places:
                values[year - self.years[0], :, places[morph]] = line.at_age(self.ages)
        for year in range(1, len(values)):
            values[year] = np.where(np.isnan(values[year]), values[year - 1], values[year])
        if what and np.isnan(values).any():
            raise ProcedureError(f"{self.report.path} lacks rows of {what} for {self.years[0]}. {RUN_AGAIN}")
        return np.nan_to_num(values)


def read_report(path: Path, content: bytes, last_year: int | None) -> AssessedStock:
    report = Report(path, content)
    starts = [line for line in report.section("NUMBERS_AT_AGE").rows("beg/mid") if line.word("beg/mid") == "B"]
    model = _model(report, starts)
    numbers = model.gather(starts, "NUMBERS_AT_AGE")
    factors: dict[tuple[str, str], list[Line]] = defaultdict(list)
    for line in report.section("AGE_SELEX").rows("factor"):
        if (factor := line.word("factor")) in ("Asel2", "bodywt", "Fecund"):
            factors[factor, line.word("fleet")].append(line)
    m, weight = _biology(model)
    at_age = {"numbers": numbers, "m": m} | _fishing(model, factors, numbers, m)
    at_age |= _spawning(model, factors["Fecund", "NA"], at_age, weight)
    catch = sum((model.total(f"dead(b):_{fleet}") for fleet in _fleets(model)), np.zeros(len(model.years)))
    _check_history(model, at_age, catch)

    first_age = int(numbers.any((0, 2)).argmax())
    contents = Contents(
        source=path,
        first_year=model.years[0],
        first_age=first_age,
        at_age={name: values[:, first_age:, :, None] for name, values in at_age.items()},
        reported_catch=catch,
        f_ages=_f_ages(model, first_age),
        notes=model.notes,
        lag_is_known=True,
    )
    r0 = sum(line.number(str(first_age)) for line in starts if line.word("era") == "VIRG")
    curve, msy = _curve(model, r0), _msy(model)
    return replace(assemble(contents, last_year), curve=curve, msy=msy)


def _model(report: Report, starts: list[Line]) -> _Model:
    path, series = report.path, report.section("TIME_SERIES")
    for column, what in (("seas", "seasons"), ("area", "areas")):
        if (count := len({line.word(column) for line in starts})) > 1:
            raise ProcedureError(f"{path} has {count} {what}, and only one can be read. {_AS_TABLE}")
    if "pope" in series.text.partition("\n")[0].lower():
        raise ProcedureError(f"{path} has harvest rates by Pope's approximation. Run it again with F_Method 3 or 4")
    totals = [line for line in series.rows("era") if line.word("era") == "TIME"]
    years = [line.whole("yr") for line in totals]
    if not starts or not years or years != list(range(years[0], years[0] + len(years))):
        raise ProcedureError(f"{path} has no unbroken run of years in TIME_SERIES and NUMBERS_AT_AGE. {RUN_AGAIN}")
    morphs = {line.whole("morph"): (line.whole("bio_pattern"), line.whole("sex")) for line in starts}
    ages = sum(map(str.isdecimal, starts[0].columns))
    model = _Model(report, range(years[0], years[-1] + 1), ages, morphs, totals, [])
    fleets, sexes = len(_fleets(model)), len({sex for _, sex in morphs.values()})
    check_size(path, len(years), ages, len(morphs) * max(fleets, 1))
    counts = {"sexes": sexes, "growth patterns or platoons": len(morphs) // sexes, "fleets": fleets}
    if folded := " and ".join(f"{count} {what}" for what, count in counts.items() if count > 1):
        model.notes.append(
            f"Its {folded} were folded into one, with the same total numbers, SSB and catch in every year. "
            "MSY depends on their mix, so it can differ from the file's."
        )
    model.notes.append(
        f"SSB is the file's spawning output, of {'females' if sexes > 1 else 'its one sex'}, which need not be a "
        "weight. Recruits are of both sexes."
    )
    return model


def _fleets(model: _Model) -> list[str]:
    return [name.removeprefix("dead(b):_") for name in model.totals[0].columns if name.startswith("dead(b):_")]


def _biology(model: _Model) -> tuple[Array, Array]:
    """M, and weight on 1 January."""
    places = {morph: place for place, morph in enumerate(model.morphs)}
    last = np.full((2, model.ages, len(places)), np.nan)
    for line in model.report.section("Biology_at_age_in_endyr").rows("wt_beg"):
        if (morph := line.whole("morph")) in places and (age := line.whole("int_age")) < model.ages:
            last[:, age, places[morph]] = line.number("m"), line.number("wt_beg")
    if np.isnan(last).any():
        raise ProcedureError(f"{model.report.path}, section Biology_at_age_in_endyr lacks some ages. {RUN_AGAIN}")
    m, weight = (np.repeat(values[None], len(model.years), axis=0) for values in last)
    if weights := model.report.find("MEAN_BODY_WT"):
        weight = np.where((by_year := model.gather(weights.rows("morph"))) > 0, by_year, weight)
    else:
        model.notes.append(
            "It has no MEAN_BODY_WT, so all years have the last year's stock weights. SSB is not affected."
        )
    # The file derives its last two ages from the plus group. They follow the age before them instead.
    unfished = model.report.find("Z_AT_AGE_Annual_1")
    for line in unfished.rows("bio_pattern") if unfished and model.ages > 2 else ():
        for place, kind in enumerate(model.morphs.values()):
            if kind == (line.whole("bio_pattern"), line.whole("sex")) and line.whole("yr") in model.years:
                own = m[line.whole("yr") - model.years[0], :, place]
                stated = np.array([line.number_or(str(age), own[age]) for age in range(model.ages - 2)])
                own[:] = [*stated, *own[-2:] * ratio(stated[-1:], own[-3:-2], 1.0)]
    return m, weight


def _fishing(model: _Model, factors: dict[tuple[str, str], list[Line]], numbers: Array, m: Array) -> dict[str, Array]:
    """F of the fish that die, and the weights and landed share of that catch, over all fleets."""
    fleets = [fleet for fleet in _fleets(model) if model.total(f"sel(b):_{fleet}").any()]
    if not fleets:
        raise ProcedureError(f"{model.report.path}, section TIME_SERIES: no fleet has any catch. {RUN_AGAIN}")

    def totals(name: str) -> Array:
        return np.array([model.total(f"{name}:_{fleet}") for fleet in fleets])[..., None, None]

    def factor(name: str) -> Array:
        return np.array([model.gather(factors[name, fleet], f"{name} of fleet {fleet}") for fleet in fleets])

    weight, dead, kept = factor("bodywt"), totals("dead(b)"), totals("retain(b)")
    if (totals("sel(b)") > dead * (1 + 1e-5)).any():  # Asel2 counts the fish that survive release.
        caught = _by_fleet(model, model.report.section("CATCH_AT_AGE").rows("fleet"), fleets, "dead")
        f = _f_of_catch(ratio(caught.sum(0), numbers, 0.0), m)
        by_fleet = f * ratio(caught, caught.sum(0), 0.0)
    else:
        by_fleet = totals("f") * factor("Asel2")
        f = by_fleet.sum(0)
    mix = ratio(by_fleet, f, ratio(dead, dead.sum(0), 1 / len(fleets)))
    if not (dead > kept * (1 + 1e-5)).any():
        return {"f": f, "catch_weight": (mix * weight).sum(0)}

    caught = mix * numbers * share_caught(f, m)
    share = np.broadcast_to(ratio(totals("retain(n)"), totals("dead(n)"), 1.0), caught.shape)
    section = model.report.find("DISCARD_AT_AGE")
    retained = _by_fleet(model, section.rows("fleet") if section else [], fleets, "ret")
    by_age = retained.any((1, 2, 3), keepdims=True)
    share = np.minimum(np.where(by_age, ratio(retained, caught, share), share), 1)
    evenly = ((dead > kept * (1 + 1e-5)) & ~by_age).any()
    model.notes.append(
        "F counts landings and dead discards. The weights of each were scaled to the file's totals."
        + " The file does not give discards by age, so a fleet lands the same share at every age." * bool(evenly)
    )
    landed, discarded = (
        mix * part * weight * ratio(total, (caught * part * weight).sum((2, 3), keepdims=True), 1.0)
        for part, total in ((share, kept), (1 - share, np.maximum(dead - kept, 0)))
    )
    landed_share, catch_weight = (mix * share).sum(0), (landed + discarded).sum(0)
    landings_weight = ratio(landed.sum(0), landed_share, catch_weight)
    return {"f": f, "catch_weight": catch_weight, "landed_share": landed_share, "landings_weight": landings_weight}


def _by_fleet(model: _Model, lines: Iterable[Line], fleets: list[str], kind: str) -> Array:
    """[fleet, year, age, morph]. Version 3.24 has no column of kinds, and only the dead."""
    own = [line for line in lines if (line.word("type") if "type" in line.columns else "dead") == kind]
    return np.array([model.gather(line for line in own if line.word("fleet") == fleet) for fleet in fleets])


def _f_of_catch(share: Array, m: Array) -> Array:
    """Baranov's equation solved for F, by bisection of its logarithm."""
    low, high = np.full_like(share, -60.0), np.full_like(share, 4.0)
    for _ in range(50):
        middle = (low + high) / 2
        above = share_caught(np.exp(middle), m) > share
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(share > 0, np.exp(low), 0)


def _spawning(model: _Model, lines: list[Line], at_age: dict[str, Array], weight: Array) -> dict[str, Array]:
    output = model.gather(lines)
    definitions = model.report.find("DEFINITIONS")
    month = definitions.stated("Spawn_month") if definitions else None
    time = np.full_like(output, np.clip(((month or 1) - 1) / 12, 0, 1))
    ssb = (at_age["numbers"] * output * np.exp(-(at_age["f"] + at_age["m"]) * time)).sum((1, 2))
    stated = model.total("spawnbio")
    scale = float(np.median(ratio(stated, ssb, 1.0)))
    if len(model.morphs) == 1 and scale < 1 - REFUSED_FROM:
        model.notes.append(f"The file's SSB counts {scale:.3g} of the fish as female, and so does ours.")
        output, ssb = output * scale, ssb * scale
    _compare(model, "SSB", ssb, stated)
    weight = np.where(weight > 0, weight, output)
    maturity = ratio(output, weight, 0.0)
    return {"stock_weight": weight, "maturity": maturity, "f_before_spawning": time, "m_before_spawning": time}


def _check_history(model: _Model, at_age: dict[str, Array], catch: Array) -> None:
    numbers, f, m = at_age["numbers"], at_age["f"], at_age["m"]
    _compare(model, "catch", (numbers * share_caught(f, m) * at_age["catch_weight"]).sum((1, 2)), catch)
    older = int(numbers.any((0, 2)).argmax()) + 1
    survivors = (numbers * np.exp(-f - m)).sum((1, 2))
    _compare(model, "number of survivors", survivors[:-1], numbers[1:, older:].sum((1, 2)))


def _compare(model: _Model, what: str, rebuilt: Array, stated: Array) -> None:
    apart = ratio(abs(rebuilt - stated), np.maximum(rebuilt, stated), 0.0)
    if apart.max(initial=0) > REFUSED_FROM:
        at = int(apart.argmax())
        raise ProcedureError(
            f"{model.report.path}, year {model.years[at]}: the {what} from its values at age is {rebuilt[at]:.6g}, "
            f"but its own is {stated[at]:.6g}. It is damaged, or uses a feature that is not read. {_AS_TABLE}"
        )
    if apart.max(initial=0) > NOTED_FROM:
        model.notes.append(f"The {what} from its values at age is up to {apart.max():.2%} from the file's own.")


def _f_ages(model: _Model, first_age: int) -> tuple[int, int] | None:
    derived = model.report.find("DERIVED_QUANTITIES")
    basis = re.search(r"(?m)^\s*F_(?:std_)?report_basis:[ \t]*(.*)", derived.text) if derived else None
    said = basis[1].strip() if basis else ""
    ages = re.search(r"for_ages_(unweighted_)?(\d{1,3})_(\d{1,3})", said)
    if not ages or not first_age <= int(ages[2]) <= int(ages[3]) < model.ages:
        model.notes.append("The F that the file reports is not a mean over ages, and differs from ours.")
        return None
    if not ages[1] or len(model.morphs) > 1 or not said.startswith("_abs_F"):
        model.notes.append(
            f"F is the plain mean of the folded stock's ages {ages[2]}–{ages[3]}. The file weights or scales its own "
            f"otherwise ({said[:80]})."
        )
    return int(ages[2]), int(ages[3])


def _curve(model: _Model, r0: float) -> FileCurve | None:
    parameters, derived, pairs = map(model.report.find, ("PARAMETERS", "DERIVED_QUANTITIES", "SPAWN_RECRUIT"))
    function = re.search(r"Function: *(\d+)|(\d+) *# *SR_Function", pairs.text) if pairs else None
    if parameters and derived and (function is None or (function[1] or function[2]) == "3"):
        steepness, sd = parameters.stated("SR_BH_steep"), parameters.stated("SR_sigmaR")
        b0, benchmark = derived.stated("SSB_Virgin|SPB_Virgin"), derived.stated("SSB_unfished")
        if steepness and b0 and sd is not None and 0.2 < steepness <= 1 and min(r0, b0) > 0 and sd >= 0:
            if benchmark and abs(benchmark / b0 - 1) > 1e-3:
                model.notes.append(
                    f"The file's curve has its virgin SSB, {b0:,.6g}, as B0. Its MSY rests on the unfished SSB of its "
                    f"benchmark years, which is {benchmark / b0:.3g} times that."
                )
            if re.search(r"SR_\S*_(BLK|DEV|ENV|Trend)", parameters.text):
                model.notes.append("The file's stock–recruit curve changes with time. Only its base values were read.")
            return FileCurve(steepness=steepness, r0=r0, b0=b0, sd=sd)
    model.notes.append("The file gives no Beverton–Holt curve, so its own stock–recruit curve is not used.")
    return None


def _msy(model: _Model) -> tuple[float, float] | None:
    derived = model.report.find("DERIVED_QUANTITIES")
    catch, ssb = (derived.stated(label) if derived else None for label in ("Dead_Catch_MSY|TotYield_MSY", "SSB_MSY"))
    return (catch, ssb) if catch and ssb and min(catch, ssb) > 0 else None
