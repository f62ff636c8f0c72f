"""The quantities that have a truth to be scored against."""

from typing import NamedTuple

BASELINE = "prior-only"
POOLED = "all"


class Quantity(NamedTuple):
    """What is known of a quantity before any estimate of it."""

    label: str
    year: str
    """The factor of the `estimate-only` rule that dates it."""
    reference: float | None
    """The usual border between healthy and not. None if it is no measure of status."""
    sign: int = 1
    """1 if more is healthier, and otherwise −1."""


SCORED = {
    "b_bmsy": Quantity("B/BMSY", "biomass_year", 1.0),
    "f_fmsy": Quantity("F/FMSY", "fishing_year", 1.0, -1),
    "f_m": Quantity("F/M", "fishing_year", 1.0, -1),
    "spr": Quantity("SPR", "fishing_year", 0.4),
    "b_b0": Quantity("B/B0", "biomass_year", 0.4),
    "msy": Quantity("MSY", "fishing_year", None),
}
