"""`Variant`: the holidays of an entity as they would be with other settings, such as another language."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

from pdcal.patterns.holidays.source import HolidayYear, Source


@dataclass(frozen=True)
class Variant(Source):
    """The settings are changed on a copy, since a user's own class may take any arguments, or none."""

    original: Source
    language: str | None
    observed: bool
    categories: tuple[str, ...]

    def new_entity(self) -> Any:
        entity = self.original.new_entity()
        entity.language, entity.observed, entity.categories = self.language, self.observed, set(self.categories)
        return copy.deepcopy(entity)  # an entity loads its language when it is copied

    def year(self, year: int) -> HolidayYear:
        try:
            return super().year(year)
        except KeyError:  # a user's own class removes a name or a date that these settings do not give
            return self.original.year(year)
