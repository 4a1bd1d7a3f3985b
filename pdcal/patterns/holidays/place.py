"""`Place`: the holidays of a country, a subdivision or an exchange, as the `holidays` package has them."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from pdcal.patterns.holidays.names import is_half_day, is_swap
from pdcal.patterns.holidays.source import Source, has_own_weekend
from pdcal.patterns.holidays.variant import Variant

_HALF_DAY = "half_day"
_SWAP_YEARS = range(2024, 2050)
"""A country that swaps no day in these years has given the practice up."""


@dataclass(frozen=True)
class Place(Source):
    entity_class: type
    code: str | None
    """The country's or the exchange's. A user's own class may have none."""
    subdivision: str | None
    categories: tuple[str, ...]
    observed: bool
    language: str | None
    languages: tuple[str, ...]
    """Those in which its holidays are looked up by name."""
    first_year: int
    last_year: int
    only_years: tuple[int, ...] | None
    """The years of an entity that was made with `expand=False`."""
    _empty: Any = field(compare=False, repr=False)
    """An entity with no dates. It is only ever copied."""

    @classmethod
    def of(cls, entity: Any, only_years: tuple[int, ...] | None = None) -> Self:
        """The place of an entity that has no dates, and that nothing will change."""
        return cls(
            entity_class=type(entity),
            code=_code_of(entity),
            subdivision=entity.subdiv,
            categories=tuple(sorted(entity.categories)),
            observed=entity.observed,
            language=entity.language,
            languages=languages_of(entity),
            first_year=entity.start_year,
            last_year=entity.end_year,
            only_years=only_years,
            _empty=entity,
        )

    def new_entity(self) -> Any:
        entity = copy.deepcopy(self._empty)
        entity.expand = True
        return entity

    def covers(self, year: int) -> bool:
        return self.first_year <= year <= self.last_year and (self.only_years is None or year in self.only_years)

    @property
    def places(self) -> tuple[Place, ...]:
        return (self,)

    @property
    def full_code(self) -> str | None:
        """The code that gives this place when it is passed as `holidays=`."""
        is_optional = self.subdivision in self._empty.subdivisions
        return f"{self.code}-{self.subdivision}" if is_optional else self.code

    @property
    def has_own_weekend(self) -> bool:
        return has_own_weekend(self._empty)

    @property
    def is_exchange(self) -> bool:
        return getattr(self._empty, "market", None) is not None

    @cached_property
    def country(self) -> Place | None:
        """The country on whose holidays an exchange's are built, if there is one."""
        for base in self.entity_class.__mro__:
            if base.__module__.startswith("holidays.countries."):
                return Place.of(base())
        return None

    @cached_property
    def versions(self) -> tuple[Source, ...]:
        """The same place in each of `languages`, and in its own `language`."""
        translations = [self if language == self.language else self._variant(language) for language in self.languages]
        return tuple(translations) if self.language in self.languages else (*translations, self)

    @property
    def in_english(self) -> Source:
        """Or in the only language that the place has."""
        return self.versions[0]

    @cached_property
    def unobserved(self) -> tuple[Source, ...]:
        """`versions`, with no holiday moved off a weekend."""
        languages = dict.fromkeys([*self.languages, self.language])
        return tuple(replace(self._variant(language), observed=False) for language in languages)

    def half_days(self, year: int) -> set[int]:
        """The holidays of a year that take only part of the day, by their category or by their name."""
        whole = {day for day, name in self._without_half_days.year(year).names if not is_half_day(name)}
        return set(self.in_english.year(year).days) - whole

    @cached_property
    def last_swap_year(self) -> int | None:
        """The last year whose swapped days are known, if the place still swaps working days for days off."""
        if not self._empty.has_substituted_holidays:
            return None
        years = [year for year in _SWAP_YEARS if any(is_swap(name) for _, name in self.in_english.year(year).names)]
        return max(years, default=None)

    @cached_property
    def _without_half_days(self) -> Source:
        if _HALF_DAY not in self.categories:
            return self.in_english
        others = tuple(category for category in self.categories if category != _HALF_DAY)
        english = self._variant(self.languages[0] if self.languages else self.language)
        return replace(english, categories=others or (self._empty.default_category,))

    def _variant(self, language: str | None) -> Variant:
        return Variant(self, language, self.observed, self.categories)


def _code_of(entity: Any) -> str | None:
    market = getattr(entity, "market", None)
    if market and entity.subdiv and not entity.subdivisions:
        return entity.subdiv  # one of a group of exchanges, such as Euronext's XOSL
    return market or getattr(entity, "country", None)


def languages_of(entity: Any) -> tuple[str, ...]:
    """English and the country's own language, if it has translations. Left unsaid, the language follows the locale."""
    own = entity.default_language
    if own is None:
        return ()
    if own != "en_US" and "en_US" in entity.supported_languages:
        return ("en_US", own)
    return (own,)
