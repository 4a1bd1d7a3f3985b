"""From a code such as "US", "CA-ON" or "NYSE" to the place that it stands for."""

from __future__ import annotations

import re
from typing import Any

from pdcal.core.arguments import near_matches
from pdcal.core.errors import CalendarizeError
from pdcal.patterns.holidays.place import Place, languages_of


def read_place(code: str, categories: tuple[str, ...] | None) -> Place:
    name, _, subdivision = code.strip().partition("-")
    default = _default_entity(name, code)
    package_name = type(default).__name__
    subdivisions = {known.upper(): known for known in (*default.subdivisions_aliases, *default.subdivisions)}
    chosen = subdivisions.get(subdivision.strip().upper())
    if subdivision and chosen is None:
        offered = near_matches(subdivision, [*default.subdivisions, *default.subdivisions_aliases])
        raise CalendarizeError(f"holidays={code!r}: {package_name} has no subdivision {subdivision!r}. {offered}")
    require_categories(default, categories)
    languages = languages_of(default)
    return Place.of(type(default)(subdiv=chosen, categories=categories, language=languages[0] if languages else None))


def require_categories(entity: Any, categories: tuple[str, ...] | None) -> None:
    for category in categories or ():
        if category not in entity.supported_categories:
            offered = near_matches(category, entity.supported_categories)
            raise CalendarizeError(f"categories: {type(entity).__name__} has no category {category!r}. {offered}")


def _default_entity(name: str, code: str) -> Any:
    """A country or an exchange with its default settings, from any of its names."""
    import holidays
    from holidays.registry import COUNTRIES, FINANCIAL

    # An entry lists the full name, the short name, and then any others. A country wins a name that is used twice.
    names = {}
    for entry in (*FINANCIAL.values(), *COUNTRIES.values()):
        for alias in reversed(entry):
            names[alias.upper()] = (alias, entry[1])
    found = names.get(re.sub(r"[\s_]", "", name).upper())
    if found is None:
        full_names = dict.fromkeys(entry[0] for entry in (*COUNTRIES.values(), *FINANCIAL.values()))
        codes = [alias for alias in names if len(alias) <= 4]
        raise CalendarizeError(
            f"holidays={code!r} is not a country or an exchange that the holidays package knows. "
            f"{near_matches(name, [*full_names, *codes])}"
        )
    # Most names in an entry are one place, but each of Euronext's is a subdivision with holidays of its own.
    as_named, by_short_name = (getattr(holidays, each)() for each in found)
    return by_short_name if as_named.subdiv == by_short_name.subdiv else as_named
