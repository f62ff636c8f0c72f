"""The loop's clock: when advice falls due, and which years of data have arrived by then."""

import math

from mse.errors import InputError
from mse.loop.scenario import World
from operating_models.biology.stock import locate_in_year


class Calendar:
    """A quota year runs for twelve months from the start of `start_season`. Years count from 1, seasons from 0."""

    def __init__(self, world: World) -> None:
        self.name, self._seasons = world.management.calendar, world.stock.seasons
        self._interval = world.management.advice_interval
        self.index_timing = 0.0 if self.name == "full-population" else world.observation.index_timing
        self.start_season, self.first_year = 0, world.fishery.history_years + 1
        if self.name == "in-year":
            self.start_season, self.first_year = self._season_after(self.index_timing), world.fishery.history_years
            if not 0 < self.start_season < self._seasons:
                raise InputError(
                    f'management.calendar = "in-year" needs a season that starts after January and no earlier than '
                    f"observation.index_timing = {self.index_timing}, but stock.seasons = {self._seasons}. "
                    'Add seasons, move the survey, or use "interim" or "full-population"'
                )
        self.first_advice = self.first_year + len(world.management.agreed_catch)
        """The year in which the procedure's first advice takes effect."""

    def _season_after(self, time: float) -> int:
        season, elapsed = locate_in_year(time, self._seasons)
        return season + math.ceil(elapsed)

    def starts_quota_year(self, year: int, season: int) -> bool:
        """Whether a quota year begins with this season."""
        return season == self.start_season and year >= self.first_year

    def advice_is_due(self, year: int, usual_interval: int) -> bool:
        """Whether the quota year that begins in `year` gets new advice."""
        return year >= self.first_advice and (year - self.first_advice) % (self._interval or usual_interval) == 0

    def assessment_year(self, year: int) -> int:
        """The year in which the advice that takes effect in `year` is formed."""
        return year if self.name == "in-year" else year - 1

    def newest_complete_year(self, year: int) -> int:
        """The last year whose totals, such as catch, are known to that advice, before any lag."""
        return self.assessment_year(year) - 1

    def newest_survey_year(self, year: int, timing: float) -> int:
        """The last year whose survey at `timing` is known to that advice, before any lag."""
        in_time = self.name != "interim" and self._season_after(timing) <= self.start_season
        return year if in_time else year - 1
