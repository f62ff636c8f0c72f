"""An assessment, whatever file it came from."""

from dataclasses import dataclass, field

from fishmse_common.settings import Array


@dataclass(frozen=True, kw_only=True, eq=False)
class FileCurve:
    """The Beverton–Holt curve of the assessment itself, for mean recruitment."""

    steepness: float
    r0: float
    b0: float
    sd: float
    """Of the log deviations."""


@dataclass(frozen=True, kw_only=True, eq=False)
class AssessedStock:
    """One sex, season, area and fleet, in consecutive years up to the last with catch. The last age is a plus group.

    Arrays are [year, age, replicate], finite and not negative. The last axis has length 1 where replicates agree.
    SSB and catch are in units of numbers × weight.
    """

    first_year: int
    first_age: int
    numbers: Array
    """On 1 January."""
    f: Array
    """Of landings and dead discards together, per year."""
    m: Array
    maturity: Array
    """Times `stock_weight`, it is the spawning output of one fish. It can pass 1 where that is not a weight."""
    stock_weight: Array
    catch_weight: Array
    landed_share: Array
    """Of the catch in numbers. 1 where there are no discards, or no catch."""
    landings_weight: Array
    f_before_spawning: Array
    m_before_spawning: Array
    catch_numbers: Array | None = None
    """As observed, if the file has them. NaN where they are missing."""
    reported_catch: Array | None = None
    """The file's own total, [year], landings and discards together. NaN where it is missing."""
    f_ages: tuple[int, int] | None = None
    """The ages over which the file averages F."""
    curve: FileCurve | None = None
    msy: tuple[float, float] | None = None
    """The file's own MSY and SSB at MSY."""
    notes: list[str] = field(default_factory=list)
    """Plain sentences on what was assumed, dropped or folded."""
