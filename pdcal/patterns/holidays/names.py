"""What the name of a holiday says."""

from __future__ import annotations

import re

_SYNONYMS = dict.fromkeys(
    ["chinese new year", "chinese new years", "korean new year", "spring festival"], "lunar new year"
)
_HALF_DAY = re.compile(
    r"half[- ]day|early clos|\((from \d+(:\d\d)? ?[ap]m|afternoon\)|markets (close|pause) (at|early)|workday short)",
    re.IGNORECASE,
)


def holiday_key(name: str) -> str | None:
    """A name stripped to what identifies the holiday. None for the day on which one is observed instead."""
    text = name.casefold()
    if "observed" in text:
        return None
    text = re.sub(r"\(.*?\)|['\N{RIGHT SINGLE QUOTATION MARK}.]", "", text)
    words = text.replace("-", " ").split()
    if len(words) > 1 and words[-1] == "day":
        words.pop()
    key = " ".join(words)
    return _SYNONYMS.get(key, key)


def is_holiday_for(name: str, key: str) -> bool:
    """Whether a name is that of the days off for a feast, as "Eid al-Fitr Holiday" is."""
    feast, found, rest = name.partition(" Holiday")
    return bool(found) and holiday_key(rest) == "" and holiday_key(feast) == key


def is_half_day(name: str) -> bool:
    """Whether an English name says that only part of the day is off."""
    return _HALF_DAY.search(name) is not None


def is_swap(name: str) -> bool:
    """Whether an English name is that of a day off for which a weekend day is worked."""
    return "substituted from" in name
