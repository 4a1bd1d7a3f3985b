"""`Place`: the holidays of a country, a subdivision or an exchange, as the `holidays` package has them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.holidays.source import Source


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

    @classmethod
    def of(cls, entity: Any, expands: bool = True) -> Self:
        return cls(
            entity_class=type(entity),
            code=getattr(entity, "country", None) or getattr(entity, "market", None),
            subdivision=entity.subdiv,
            categories=tuple(sorted(entity.categories)),
            observed=entity.observed,
            language=entity.language,
            languages=_languages(entity),
            first_year=entity.start_year,
            last_year=entity.end_year,
            only_years=None if expands else tuple(sorted(entity.years)),
        )

    @property
    def places(self) -> tuple[Place, ...]:
        return (self,)

    @cached_property
    def translations(self) -> tuple[Place, ...]:
        """The same place in each of `languages`."""
        return tuple(replace(self, language=language) for language in self.languages)

    def new_entity(self) -> Any:
        return self.entity_class(
            subdiv=self.subdivision, categories=self.categories, observed=self.observed, language=self.language
        )

    def warnings(self, first: int, last: int) -> list[str]:
        """Warnings about those of the years `first` to `last` that the package covers in part, or not at all."""
        if self.code is None:
            return []
        warnings = [
            f"holidays for {self.code}: {message}"
            for year in sorted({first, last})
            for message in self.year(year).warnings
        ]
        missing = [year for year in range(first, last + 1) if not self._covers(year)]
        if missing:
            years = str(missing[0]) if len(missing) == 1 else f"{len(missing)} years from {missing[0]} to {missing[-1]}"
            warnings.append(
                f"holidays has none for {self.code} in {years}, so no day there counts as one. "
                f"Add those dates yourself: holidays=[{self.code!r}, *dates]."
            )
        return warnings

    def _covers(self, year: int) -> bool:
        return self.first_year <= year <= self.last_year and (self.only_years is None or year in self.only_years)


def _languages(entity: Any) -> tuple[str, ...]:
    """English and the country's own language, if it has translations. Left unsaid, the language follows the locale."""
    own = entity.default_language
    if own is None:
        return ()
    if own != "en_US" and "en_US" in entity.supported_languages:
        return ("en_US", own)
    return (own,)


def read_place(code: str, categories: tuple[str, ...] | None) -> Place:
    """The place that a code such as "US", "CA-ON" or "NYSE" stands for."""
    import holidays

    name, _, subdivision = code.strip().partition("-")
    package_name = _package_name(name, code)
    default = getattr(holidays, package_name)()
    subdivisions = {known.upper(): known for known in (*default.subdivisions_aliases, *default.subdivisions)}
    chosen = subdivisions.get(subdivision.strip().upper())
    if subdivision and chosen is None:
        offered = near_matches(subdivision, [*default.subdivisions, *default.subdivisions_aliases])
        raise CalendarizeError(f"holidays={code!r}: {package_name} has no subdivision {subdivision!r}. {offered}")
    for category in categories or ():
        if category not in default.supported_categories:
            offered = near_matches(category, default.supported_categories)
            raise CalendarizeError(f"categories: {package_name} has no category {category!r}. {offered}")
    languages = _languages(default)
    return Place.of(type(default)(subdiv=chosen, categories=categories, language=languages[0] if languages else None))


def _package_name(name: str, code: str) -> str:
    """The package's short name for a country or an exchange, from any of its names."""
    from holidays.registry import COUNTRIES, FINANCIAL

    # An entry lists the full name, the short name, and then any others. A country wins a name that is used twice.
    short_names = {}
    for entry in (*FINANCIAL.values(), *COUNTRIES.values()):
        for alias in reversed(entry):
            short_names[alias.upper()] = entry[1]
    found = short_names.get(re.sub(r"[\s_]", "", name).upper())
    if found is None:
        full_names = dict.fromkeys(entry[0] for entry in (*COUNTRIES.values(), *FINANCIAL.values()))
        codes = [alias for alias in short_names if len(alias) <= 4]
        raise CalendarizeError(
            f"holidays={code!r} is not a country or an exchange that the holidays package knows. "
            f"{near_matches(name, [*full_names, *codes])}"
        )
    return found
