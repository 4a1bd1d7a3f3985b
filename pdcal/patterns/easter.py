"""Easter Sunday by the Western and the Orthodox reckoning, and which of them a country keeps."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN
from dateutil.easter import easter as easter_sunday

from pdcal.calendars.days import day_number
from pdcal.core.arrays import Ints
from pdcal.patterns.holidays.combined import Holidays
from pdcal.patterns.holidays.place import Place

FIRST_YEAR = 1583
"""There was no Gregorian Easter before."""
_MAINLY_ORTHODOX = {
    *("BG", "BY", "CY", "EG", "ER", "ET", "GE", "GR", "KG"),
    *("KZ", "MD", "ME", "MK", "RO", "RS", "RU", "SD", "UA"),
}
"""Countries whose Christians mostly keep the Orthodox Easter. Some list no holiday for it, and some list both."""
_EASTER_HOLIDAY = re.compile(r"easter|good friday|holy (friday|saturday)", re.IGNORECASE)
_TELLING_YEARS = (2021, 2024)
"""Years in which the two Easters are at least four weeks apart."""


@dataclass(frozen=True)
class Easter:
    orthodox: bool
    least_gap: ClassVar[int] = 330

    def days(self, first: int, last: int) -> Ints:
        years = range(max(first, FIRST_YEAR), last + 1)
        return np.array([self.sunday(year) for year in years], dtype=np.int64)

    def sunday(self, year: int) -> int:
        return day_number(easter_sunday(year, EASTER_ORTHODOX if self.orthodox else EASTER_WESTERN))


WESTERN = Easter(orthodox=False)
ORTHODOX = Easter(orthodox=True)


def easters_kept(holidays: Holidays) -> list[Easter]:
    """The Easters of the places whose holidays these are: one, or both with the Western first."""
    kept = {easter for place in holidays.places for easter in _easters_of(place)}
    return [easter for easter in (WESTERN, ORTHODOX) if easter in kept] or [WESTERN]


def _easters_of(place: Place) -> list[Easter]:
    listed = [easter for easter in (WESTERN, ORTHODOX) if _lists(place, easter)]
    if len(listed) == 1 or place.code is None:
        return listed
    if place.code in _MAINLY_ORTHODOX:
        return [ORTHODOX]
    return listed or [WESTERN]


def _lists(place: Place, easter: Easter) -> bool:
    """Whether a place has a holiday for this Easter."""
    return any(
        abs(day - easter.sunday(year)) <= 2 and _EASTER_HOLIDAY.search(name)
        for year in _TELLING_YEARS
        for day, name in place.in_english.year(year).names
    )
