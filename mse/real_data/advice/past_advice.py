"""The year that advice on real data is for, and the advice in force before it."""

import re
from dataclasses import replace

from pydantic import Field

from fishmse_common.settings import Settings
from procedures.data import Data
from procedures.review import Review, observed_years
from procedures.settings import ProcedureError
from procedures.tables.cells import quoted
from procedures.tables.options import Year
from procedures.tables.stock_files import Reading

_LIKE_ADVICE = re.compile(r"advi[cs]|quota|(?<![a-z])(tac|abc|acl)s?(?![a-z])", re.IGNORECASE)


class AdviceKeys(Settings):
    """The keys of `mse advise` itself."""

    advice_year: Year | None = Field(
        None, description="The year that the advice is for. Default: the second after the newest observation."
    )


def dated(data: Data, advice_year: int | None) -> tuple[Data, str]:
    """The data as of the year before the advice, and a note that names the year."""
    newest = data.year - 1
    if advice_year is None:
        return data, (
            f"The advice is taken to be for {data.advice_year}, as the newest data are of {newest}. "
            "Set advice_year for another year."
        )
    earliest = max(newest, data.catch_years[-1] + 1 if data.catches else 0)
    if advice_year < earliest:
        raise ProcedureError(
            f"advice_year = {advice_year} is too early for data that run to {newest}. "
            f"Give {earliest} or later, or set last_year to drop the later data"
        )
    if advice_year > newest + 20:
        raise ProcedureError(
            f"advice_year = {advice_year} is over 20 years after the data end, in {newest}. Correct it"
        )
    return replace(data, year=advice_year - 1, advice_year=advice_year), f"The advice is for {advice_year}."


def advice_in_force(data: Data, reading: Reading, review: Review) -> float | None:
    """The files' newest advice for a year before the advice year. The review is told which, or why there is none."""
    advised = data.others.get("advice")
    if advised and (years := observed_years(advised, range(advised.first_year, data.advice_year))):
        review.years["previous_advice"] = years[-1:]
        if years[-1] < data.year - 1:
            review.notes.append(f"The newest advice is for {years[-1]}. Set previous_advice if there is a later one.")
        return float(advised.values[0, years[-1] - advised.first_year])
    columns = [use.column for use in reading.columns if _LIKE_ADVICE.search(f"{use.column} {use.role}")]
    if alike := columns or [name for name in data.others if _LIKE_ADVICE.search(name)]:
        review.notes.append(
            f"No advice for a year before {data.advice_year} was taken from {quoted(dict.fromkeys(alike))}, so the "
            "mean of recent catches stands for previous_advice. Set previous_advice to the advice in force."
        )
    else:
        review.notes.append("No past advice is given, so the mean of recent catches stands for previous_advice.")
    return None
