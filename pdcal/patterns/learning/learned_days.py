"""`LearnedDays`: what `DailyPattern.fit` has found, and the weights that follow from it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdcal.calendars.days import WEEKDAY_NAMES, day_number, weekday_of, year_of
from pdcal.core.arrays import Bools, Floats, Ints
from pdcal.patterns.easter import easters_kept
from pdcal.patterns.holidays.combined import Holidays
from pdcal.patterns.learning.day_terms import (
    CHRISTMAS_DISTANCES,
    EASTER_DISTANCES,
    SEASON_KNOTS,
    SpecialDay,
    Term,
    season_matrix,
    terms,
)


class Coefficient(NamedTuple):
    term: Term
    log_factor: float


@dataclass(frozen=True)
class LearnedDays:
    """A day's weight is its weekday's, times the season, times a factor for each term that applies to it."""

    weekdays: tuple[float, ...]
    holidays: Holidays
    season: tuple[float, ...]
    """Logarithms, one for each column of `season_matrix`."""
    coefficients: tuple[Coefficient, ...]
    closed: tuple[SpecialDay, ...]
    """The special days that weigh 0."""
    history_start: int
    history_stop: int

    def warnings(self, start: int, stop: int) -> list[str]:
        start, stop = min(start, self.history_start), max(stop, self.history_stop)
        return self.holidays.warnings(year_of(start), year_of(stop - 1))

    def weights(self, start: int, stop: int) -> Floats:
        """The weights of a half-open range of day numbers."""
        days = np.arange(start, stop)
        weekend = ~self.holidays.is_weekday(days)
        season = np.exp(season_matrix(days, weekend) @ np.array(self.season))
        return np.array(self.weekdays)[weekday_of(days)] * season * self._special_factors(days, weekend)

    def _special_factors(self, days: Ints, weekend: Bools) -> Floats:
        """What holidays, Easter and Christmas multiply each of the sorted days by."""
        log_factors = dict(self.coefficients)
        logs = np.zeros(len(days))
        for term, at in terms(days, self.holidays, weekend).items():
            logs[at] += -np.inf if term.day in self.closed else log_factors.get(term, 0.0)
        return np.exp(logs)

    def describe(self) -> str:
        """What was learned, as it falls in the history's last year."""
        year = year_of(self.history_stop - 1)
        week = [f"{name[:3].title()} {weight:.2f}" for name, weight in zip(WEEKDAY_NAMES, self.weekdays, strict=True)]
        easter = easters_kept(self.holidays)[0].sunday(year)
        christmas = day_number(dt.date(year, 12, 25))
        curves = {
            "season, from January": np.exp(self.season[:SEASON_KNOTS]).reshape(12, -1).mean(axis=1),
            "Easter, from Palm Sunday": self._factors_around(easter, EASTER_DISTANCES),
            "Christmas, from 15 December": self._factors_around(christmas, CHRISTMAS_DISTANCES),
        }
        lines = ["DailyPattern.fit(...)", f"weekdays: {', '.join(week)}"]
        for name, curve in curves.items():
            if (curve.round(2) != 1).any():
                lines.append(f"{name}: " + " ".join(f"{factor:.2f}" for factor in curve))
        for name, share in self._holiday_shares(year).items():
            lines.append(f"{name}: {share:.2f} of a usual day")
        return "\n  ".join(lines)

    def _factors_around(self, day: int, distances: Iterable[int]) -> Floats:
        days = day + np.array(distances)
        return self._special_factors(days, ~self.holidays.is_weekday(days))

    def _holiday_shares(self, year: int) -> dict[str, float]:
        """What each holiday of a year keeps of the same weekday's weight in the weeks around it."""
        start = day_number(dt.date(year - 1, 12, 1))
        weights = self.weights(start, start + 430)  # the year, and a month on either side
        shares = {}
        for day, name in sorted(self.holidays.named(year, year, native=False)):
            if year_of(day) != year:
                continue
            usual = np.median(weights[day - start + np.array([-21, -14, 14, 21])])
            if usual > 0:
                shares[name] = weights[day - start] / usual
        return shares
